package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/pddlvm/pddlvm/core/model"
)

// How the trend of the error is read.
const (
	moreSolves   = 10
	fewestPoints = 5     // in the last half of the solves, for a trend
	levelSlope   = -0.25 // above which twice the solves would gain less than a sixth
	vagueSlope   = 1     // a doubt of the slope beyond which not even a level can be told
	mostGain     = 0.99  // that is named, lest it be rounded to all of the error
	roundedError = 1e-12 // below which the model's single precision hides any gain
)

// trend is a power law, error ~ solves^slope. doubt is two standard errors of the slope.
type trend struct{ slope, doubt float64 }

// lastTrend fits the points in the last half of the solves, if there are enough.
func lastTrend(points plotter.XYs) (t trend, enough bool) {
	var x, y []float64
	for _, p := range points {
		if p.X >= points[len(points)-1].X/2 {
			x, y = append(x, math.Log(p.X)), append(y, math.Log(p.Y))
		}
	}
	if len(x) < fewestPoints {
		return t, false
	}
	intercept, slope := stat.LinearRegression(x, y, nil, false)
	var squares float64
	for i := range x {
		miss := y[i] - intercept - slope*x[i]
		squares += miss * miss
	}
	count := float64(len(x))
	return trend{slope, 2 * math.Sqrt(squares/(count-2)/(stat.Variance(x, nil)*(count-1)))}, true
}

// outlook says what more solves would buy. If the error falls, it also returns the point that they would reach.
func outlook(points plotter.XYs) (text string, reached *plotter.XY) {
	last := points[len(points)-1]
	t, enough := lastTrend(points)
	switch {
	case last.Y < roundedError:
		return "The error is down to the model's rounding, so more solves would buy nothing.", nil
	case !enough:
		return "The error was measured too few times to tell what more solves would buy.", nil
	case t.slope > levelSlope && t.doubt < vagueSlope:
		return "Over the last half of the solves the error has not fallen to speak of, " +
			"so ten more would probably buy little.", nil
	case t.slope > levelSlope || t.slope+t.doubt >= 0:
		return "Over the last half of the solves the error is too noisy to tell what ten more would buy.", nil
	}
	solves := last.X + moreSolves
	factor := math.Pow(solves/last.X, t.slope)
	reached = &plotter.XY{X: solves, Y: factor * last.Y}
	return fmt.Sprintf("If the trend of the last half holds, ten more solves would cut the error by about %s, "+
		"from %.1e to %.1e.", percent(min(1-factor, mostGain)), last.Y, reached.Y), reached
}

// solvesSection is empty unless the model's history counts solves.
func solvesSection(m *model.Model) section {
	var points plotter.XYs
	for _, moment := range m.History {
		if moment.Solves > 0 {
			points = append(points, plotter.XY{X: float64(moment.Solves), Y: float64(moment.Forward)})
		}
	}
	c := newChart("full solves", "mean squared error", true, true)
	if points = c.visible(points); len(points) == 0 {
		return section{}
	}
	s := section{ID: "solves", Title: "What more solves would buy"}
	if len(points) == 1 {
		s.Text = fmt.Sprintf("The error was measured once, on all %s solves, so there is no trend to tell.",
			whole(points[0].X))
		return s
	}
	text, reached := outlook(points)
	s.Text = "The kernel's cross-validated error, as a share of the variance, while the solves came in. " + text
	c.line(points, colours[0], "")
	c.dots(points, colours[0])
	caption := "The error against the solves"
	if reached != nil {
		c.line(plotter.XYs{points[len(points)-1], *reached}, colours[1], "", 3, 2)
		caption += "; dashed, ten more"
	}
	c.X.Tick.Marker, c.ownX = plot.TickerFunc(countTicks), true
	s.Figures = []figure{c.figure(caption)}
	return s
}

// countTicks are at 1, 2 and 5 times a power of ten, or at the ends of a range that has too few of those.
func countTicks(low, high float64) (ticks []plot.Tick) {
	for power := 1.0; power <= high; power *= 10 {
		for _, at := range []float64{power, 2 * power, 5 * power} {
			ticks = append(ticks, plot.Tick{Value: at, Label: whole(at)})
		}
	}
	ticks = slices.DeleteFunc(ticks, func(t plot.Tick) bool { return t.Value < low || t.Value > high })
	if len(ticks) < 2 {
		return []plot.Tick{{Value: low, Label: whole(low)}, {Value: high, Label: whole(high)}}
	}
	return ticks
}
