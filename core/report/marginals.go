package report

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
)

// marginal is the posterior of one value, beside its prior.
type marginal struct {
	spec.Entry
	prior                string
	draws                []float64 // in chains
	chains               int
	mean, std, low, high float64
	effective, rHat      float64
	// These are on the scale where the prior is standard normal: the posterior's spread, and its middle.
	widthLeft, shift float64
}

// inferredField is the posterior of a random field.
type inferredField struct {
	spec.Span
	points []marginal
}

// informed reports whether the posterior differs from the prior by more than a few hundred draws would by chance.
func (v marginal) informed() bool {
	const narrower, moved = 0.8, 0.35
	return v.widthLeft < narrower || math.Abs(v.shift) > moved
}

// score returns where a value lies in the prior, as a standard normal number.
func score(e spec.Entry, value float64) (z float64) {
	for step := 3.0; step > 1e-12; step /= 2 {
		z += math.Copysign(step, value-e.Quantile(distuv.UnitNormal.CDF(z)))
	}
	return z
}

// marginalsOf returns those of the values that vary, in one case.
func marginalsOf(p infer.Posterior, index int) (values []marginal, fields []inferredField) {
	for _, part := range []*model.Distributions{p.Parameters, p.Noise} {
		if part == nil {
			continue
		}
		space := &p.View.Whole().Space
		if part == p.Noise {
			space = p.Sensors.Prior
		}
		all := measure(p, part, index, space)
		for _, span := range space.Part(spec.Inferred).Spans {
			own := all[span.Value : span.Value+span.Len()]
			if span.IsField() {
				fields = append(fields, inferredField{span, own})
				continue
			}
			for _, v := range own {
				if v.prior = priorText(span.Block, v.Entry); !v.Constant() {
					values = append(values, v)
				}
			}
		}
	}
	return values, fields
}

// measure returns a marginal for each inferred value of a space, whose posterior is that part.
func measure(p infer.Posterior, part *model.Distributions, index int, space *spec.Space) []marginal {
	const level = 0.95
	c, diagnostics := part.Cases[index], p.Diagnose(part, index)
	quantiles := func(q float64) []float64 {
		values := make([]float64, part.Width)
		c.Quantile(q, values)
		return values
	}
	mean, std := make([]float64, part.Width), make([]float64, part.Width)
	c.Moments(mean, std)
	low, high := quantiles((1-level)/2), quantiles((1+level)/2)
	below, above := quantiles(distuv.UnitNormal.CDF(-1)), quantiles(distuv.UnitNormal.CDF(1))
	draws, chains := p.Values(part, index)
	columns := draws.Transposed()
	var all []marginal
	for j, at := range space.Declared().Select(spec.Inferred) {
		v := marginal{
			Entry: space.Declared().Entries[at], draws: columns.Row(j), chains: chains,
			mean: mean[j], std: std[j], low: low[j], high: high[j],
			effective: diagnostics.Effective[j], rHat: diagnostics.RHat[j],
		}
		var turn float64 // brings an angle's mean to the middle of its prior
		if v.Periodic {
			turn = (v.A+v.B)/2 - v.mean
		}
		from, to := score(v.Entry, below[j]+turn), score(v.Entry, above[j]+turn)
		v.widthLeft, v.shift = (to-from)/2, (to+from)/2
		all = append(all, v)
	}
	return all
}

// foremostValues returns up to that many of the values, the best informed ones if there are more.
func (p *PosteriorPage) foremostValues(most int) []marginal {
	if len(p.values) <= most {
		return p.values
	}
	byWidth := func(a, b marginal) int { return cmp.Compare(a.widthLeft, b.widthLeft) }
	return slices.SortedStableFunc(slices.Values(p.values), byWidth)[:most]
}

func (p *PosteriorPage) marginalSection() section {
	const most = 12
	s := section{ID: "marginals", Title: "Prior against posterior"}
	s.Text = "The posterior is filled, and the prior is dashed. A narrow posterior is shown close up."
	if len(p.values) > most {
		s.Text += fmt.Sprintf(" These are the %d that the readings inform best; the table has all.", most)
	}
	for _, v := range p.foremostValues(most) {
		s.Figures = append(s.Figures, v.histogram())
	}
	return s
}

// edges returns those of a histogram's bins, and whether they are evenly spaced in the logarithm.
func (v marginal) edges() (edges []float64, logarithmic bool) {
	const bins, wide, decades = 32, 0.15, 50
	low, high := slices.Min(v.draws), slices.Max(v.draws)
	if v.widthLeft > wide && !v.Periodic {
		low, high = min(low, v.Quantile(0.002)), max(high, v.Quantile(0.998))
	}
	if low > 0 && high > decades*low && spansDecades(v.Entry) {
		return floats.LogSpan(make([]float64, bins+1), low, high), true
	}
	return floats.Span(make([]float64, bins+1), low, high), false
}

func (v marginal) histogram() figure {
	edges, logarithmic := v.edges()
	shares := make([]float64, len(edges)-1)
	for _, draw := range v.draws {
		bin, _ := slices.BinarySearch(edges, draw)
		shares[min(max(bin-1, 0), len(shares)-1)] += 1 / float64(len(v.draws))
	}
	var posterior, prior plotter.XYs
	for bin, share := range shares {
		from, to := edges[bin], edges[bin+1]
		posterior = append(posterior, plotter.XY{X: from, Y: share}, plotter.XY{X: to, Y: share})
		mass := distuv.UnitNormal.CDF(score(v.Entry, to)) - distuv.UnitNormal.CDF(score(v.Entry, from))
		if v.Periodic {
			mass = (to - from) / (v.B - v.A)
		}
		prior = append(prior, plotter.XY{X: (from + to) / 2, Y: mass})
	}
	c := newChart(v.Name, "", logarithmic, false)
	c.band(plotter.XYs{{X: edges[0]}, {X: edges[len(shares)]}}, posterior, colours[0])
	c.line(posterior, colours[0], "")
	c.line(prior, grey, "", 4, 3)
	c.Y.Tick.Marker, c.Y.Color = plot.ConstantTicks(nil), color.Transparent
	caption := fmt.Sprintf("%s = %s ± %s", v.Name, within(v.mean, 10*v.std), within(v.std, 10*v.std))
	if !v.informed() {
		caption += ", not informed"
	}
	return c.figure(caption)
}

func (p *PosteriorPage) pairSection() section {
	const candidates, most, dots = 64, 6, 400
	type pair struct {
		a, b        marginal
		correlation float64
	}
	var pairs []pair
	values := p.foremostValues(candidates)
	for i, a := range values {
		for _, b := range values[i+1:] {
			if len(a.draws) == len(b.draws) {
				pairs = append(pairs, pair{a, b, stat.Correlation(a.draws, b.draws, nil)})
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int {
		return cmp.Compare(math.Abs(b.correlation), math.Abs(a.correlation))
	})
	s := section{ID: "pairs", Title: "Pairs"}
	s.Text = "Draws of the most strongly correlated pairs. " +
		"Along a ridge, the readings tell only a combination of the two."
	for _, pair := range pairs[:min(len(pairs), most)] {
		_, logX := pair.a.edges()
		_, logY := pair.b.edges()
		c, count := newChart(pair.a.Name, pair.b.Name, logX, logY), min(dots, len(pair.a.draws))
		points := make(plotter.XYs, count)
		for i := range points {
			at := i * len(pair.a.draws) / count
			points[i] = plotter.XY{X: pair.a.draws[at], Y: pair.b.draws[at]}
		}
		c.dots(points, colours[0])
		s.Figures = append(s.Figures, c.figure(fmt.Sprintf("A correlation of %.2f", pair.correlation)))
	}
	return s
}

func (p *PosteriorPage) fieldSection() section {
	s := section{ID: "random-fields", Title: "Random fields"}
	s.Text = "Where the width left is near 1, the readings say nothing, and the answer is the prior's."
	for _, field := range p.fields[:min(len(p.fields), mostQuantities)] {
		layers := []layer{
			{words: "a draw"}, {words: "the mean"}, {words: "the standard deviation"},
			{words: "the share of the prior's width that is left"},
		}
		for _, v := range field.points {
			for i, value := range []float64{v.draws[len(v.draws)-1], v.mean, v.std, v.widthLeft} {
				layers[i].values = append(layers[i].values, value)
			}
		}
		if points := field.Joint.Points; points.Cols == 1 {
			s.Figures = append(s.Figures, fieldCurves(field.Name, points.Data, layers)...)
			s.Figures = append(s.Figures, widthCurve(field.Name, points.Data, layers[3]))
			continue
		}
		scene := fieldScene(p.View.Whole(), field.Joint.Points)
		for _, l := range append(layers[1:], layers[0]) {
			s.Figures = append(s.Figures, scene.figure(field.Name+": "+l.words, l.values))
		}
	}
	return s
}

func widthCurve(name string, x []float64, widths layer) figure {
	var points plotter.XYs
	for i := 0; i < len(x); i += 1 + len(x)/mostCurvePoints {
		points = append(points, plotter.XY{X: x[i], Y: widths.values[i]})
	}
	slices.SortFunc(points, func(a, b plotter.XY) int { return cmp.Compare(a.X, b.X) })
	c := newChart("x", "width left", false, false)
	c.line(points, colours[0], "")
	c.Y.Min, c.Y.Max = 0, max(c.Y.Max, 1)
	return c.figure(name + ": " + widths.words)
}

func (p *PosteriorPage) chainSection() section {
	const most, length = 3, 100
	s := section{ID: "chains", Title: "The chains"}
	s.Text = "The values with the fewest effective draws, with a line for each chain. " +
		"The lines should overlap, and not drift."
	values := slices.DeleteFunc(p.all(), func(v marginal) bool { return math.IsNaN(v.effective) })
	slices.SortStableFunc(values, func(a, b marginal) int { return cmp.Compare(a.effective, b.effective) })
	for _, v := range values[:min(len(values), most)] {
		_, logarithmic := v.edges()
		c, each := newChart("draw", v.Name, false, logarithmic), len(v.draws)/v.chains
		for chain := range v.chains {
			var points plotter.XYs
			for i := 0; i < each; i += 1 + each/length {
				points = append(points, plotter.XY{X: float64(i), Y: v.draws[chain*each+i]})
			}
			colour := colours[chain%len(colours)]
			colour.A = 130
			c.line(points, colour, "")
		}
		caption := fmt.Sprintf("%s: %s effective draws, R-hat %.3f", v.Name, whole(math.Floor(v.effective)), v.rHat)
		s.Figures = append(s.Figures, c.figure(caption))
	}
	return s
}
