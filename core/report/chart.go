package report

import (
	"html/template"
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// The colours of the series, which the colour-blind can tell apart, and of what they are compared with.
var (
	colours = []color.NRGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}}
	grey    = color.NRGBA{110, 118, 130, 255}
)

// chart is a plot that leaves out the points that its axes cannot show.
type chart struct {
	*plot.Plot
	logX, logY bool
	ownX       bool // its ticks suit any range
}

func newChart(x, y string, logX, logY bool) chart {
	c := chart{Plot: plot.New(), logX: logX, logY: logY}
	face := font.Font{Typeface: "Liberation", Variant: "Sans", Size: 10}
	for _, axis := range []*plot.Axis{&c.X, &c.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = face, face
		axis.Tick.Length = 4
		axis.Tick.Marker = plot.TickerFunc(evenTicks)
		axis.Color, axis.Tick.Color = grey, grey
	}
	c.X.Label.Text, c.Y.Label.Text, c.Legend.TextStyle.Font, c.Legend.Top = shortened(x), shortened(y), face, true
	if logX {
		c.X.Scale, c.X.Tick.Marker = plot.LogScale{}, plot.TickerFunc(decadeTicks)
	}
	if logY {
		c.Y.Scale, c.Y.Tick.Marker = plot.LogScale{}, plot.TickerFunc(decadeTicks)
	}
	return c
}

func shortened(name string) string {
	const longest = 28
	if letters := []rune(strings.Join(strings.Fields(name), " ")); len(letters) > longest {
		return string(letters[:longest-8]) + "…" + string(letters[len(letters)-7:])
	}
	return strings.Join(strings.Fields(name), " ")
}

// evenTicks are at round numbers. Those of the library spell out every digit of 2e11.
func evenTicks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/2.5)))
	for _, factor := range []float64{5, 2} {
		if (high-low)/(factor*step) >= 2.5 {
			step *= factor
			break
		}
	}
	for i := range 8 {
		if at := (math.Ceil(low/step) + float64(i)) * step; at <= high {
			ticks = append(ticks, plot.Tick{Value: at, Label: within(at, high-low)})
		}
	}
	return ticks
}

func decadeTicks(low, high float64) (ticks []plot.Tick) {
	first, last := math.Ceil(math.Log10(low)-1e-9), math.Floor(math.Log10(high)+1e-9)
	for power := first; power <= last; power += math.Ceil((last - first + 1) / 6) {
		label := "1e" + strconv.Itoa(int(power))
		if math.Abs(power) <= 3 {
			label = decimal(math.Pow(10, power), 1)
		}
		ticks = append(ticks, plot.Tick{Value: min(max(math.Pow(10, power), low), high), Label: label})
	}
	return ticks
}

func (c chart) visible(points plotter.XYs) plotter.XYs {
	return slices.DeleteFunc(slices.Clone(points), func(p plotter.XY) bool {
		return !(math.Abs(p.X) < 1e300 && math.Abs(p.Y) < 1e300) || (c.logX && p.X <= 0) || (c.logY && p.Y <= 0)
	})
}

func (c chart) line(points plotter.XYs, colour color.Color, name string, dashes ...vg.Length) {
	style := draw.LineStyle{Color: colour, Width: 1.3, Dashes: dashes}
	if line := (&plotter.Line{XYs: c.visible(points), LineStyle: style}); len(line.XYs) > 0 {
		if c.Add(line); name != "" {
			c.Legend.Add(name+"  ", line)
		}
	}
}

func (c chart) dots(points plotter.XYs, colour color.NRGBA) {
	if points = c.visible(points); len(points) > 0 {
		colour.A = 170
		style := draw.GlyphStyle{Color: colour, Radius: 1.6, Shape: draw.CircleGlyph{}}
		c.Add(&plotter.Scatter{XYs: points, GlyphStyle: style})
	}
}

func (c chart) crosses(points plotter.XYs) {
	if points = c.visible(points); len(points) > 0 {
		style := draw.GlyphStyle{Color: color.Black, Radius: 3, Shape: draw.CrossGlyph{}}
		c.Add(&plotter.Scatter{XYs: points, GlyphStyle: style})
	}
}

// band fills the space between two lines.
func (c chart) band(low, high plotter.XYs, colour color.NRGBA) {
	back := c.visible(high)
	slices.Reverse(back)
	if outline := append(c.visible(low), back...); len(outline) > 0 {
		colour.A = 55
		c.Add(&plotter.Polygon{XYs: []plotter.XYs{outline}, Color: colour})
	}
}

// widen gives an axis a range that has ticks, whatever its data.
func widen(axis *plot.Axis, logarithmic bool) {
	size := max(math.Abs(axis.Min), math.Abs(axis.Max))
	switch {
	case axis.Min > axis.Max:
		axis.Min, axis.Max = 1, 10
	case logarithmic && axis.Max < 100*axis.Min:
		axis.Min = math.Pow(10, math.Floor(math.Log10(axis.Min)))
		axis.Max = math.Pow(10, math.Floor(math.Log10(axis.Max))+1)
	case !logarithmic && axis.Max-axis.Min <= 1e-12*size:
		axis.Min, axis.Max = axis.Min-max(size, 1e-30)/10, axis.Max+max(size, 1e-30)/10
	}
}

func (c chart) figure(caption string) figure {
	widen(&c.X, c.logX && !c.ownX)
	widen(&c.Y, c.logY)
	canvas := vgsvg.New(280, 195)
	c.Draw(draw.Crop(draw.New(canvas), 1, -4, 1, -4))
	var text strings.Builder
	_, _ = canvas.WriteTo(&text) // it is in memory
	_, svg, _ := strings.Cut(text.String(), "<svg")
	return figure{Caption: caption, Chart: template.HTML("<svg" + svg)} // the canvas escapes its labels
}
