package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
)

// mostPanels bounds the parameters that get a plot of their own in a section.
const mostPanels = 12

const noRecord = "This plot needs solved cases, and the model keeps none. Give the report a table of them."

// historySection is empty for a forward map that takes no steps.
func historySection(m *model.Model) section {
	if m.ForwardMap.Form() != spec.Network {
		return section{}
	}
	s := section{ID: "history", Title: "Training"}
	s.Text = "The error on held-out draws, as a share of the variance. " +
		"If it still falls at the end, more time will help."
	var forward, inverse plotter.XYs
	for _, moment := range m.History {
		if moment.Solves > 0 {
			continue
		}
		forward = append(forward, plotter.XY{X: float64(moment.Steps), Y: float64(moment.Forward)})
		inverse = append(inverse, plotter.XY{X: float64(moment.Steps), Y: float64(moment.Inverse)})
	}
	c := newChart("steps", "mean squared error", false, true)
	if m.Grid != nil {
		s.Text = "The scaled residual at held-out points. If it still falls at the end, more time will help."
		c.Y.Label.Text = "mean squared residual"
	}
	if m.FromSolves() {
		s.Text = "The networks learn from the kernel's answers. This is their error against those, " +
			"as a share of the variance. If it still falls at the end, more time will help."
	}
	if len(c.visible(forward)) == 0 {
		s.Text = "This model keeps no history: its training held nothing out."
		return s
	}
	c.line(forward, colours[0], "forward")
	c.line(inverse, colours[1], "inverse")
	c.dots(forward[len(forward)-1:], colours[0])
	c.X.Min = 0
	s.Figures = []figure{c.figure(fmt.Sprintf("%s steps; stop: %s", whole(float64(m.Summary.Steps)), m.Summary.Stop))}
	return s
}

// foremost returns the inputs with the highest scores, in their own order, and a sentence if some are left out.
func foremost(inputs []int, score func(input int) float64, what string) ([]int, string) {
	if len(inputs) <= mostPanels {
		return inputs, ""
	}
	byScore := func(a, b int) int { return cmp.Compare(score(b), score(a)) }
	ranked := slices.SortedStableFunc(slices.Values(inputs), byScore)
	note := fmt.Sprintf(" Of %d parameters, these %d have the largest %s.", len(inputs), mostPanels, what)
	return slices.Sorted(slices.Values(ranked[:mostPanels])), note
}

func spansDecades(e spec.Entry) bool {
	return e.Coordinate(false).Log && e.Quantile(0.99) > 50*e.Quantile(0.01)
}

func inverseSection(m *model.Model, summary model.Summary) section {
	s, record := section{ID: "inverse", Title: "Inferred against true parameters", Text: noRecord}, summary.Record
	if len(m.InferredInputs) == 0 {
		s.Text = "No parameter is to be inferred."
	}
	if len(m.InferredInputs) == 0 || record == nil {
		return s
	}
	scatters := scattersOf(m, record)
	if len(scatters) == 0 { // random fields have a section of their own
		return section{}
	}
	miss := func(at int) float64 { return float64(summary.InverseError[scatters[at].Name]) }
	shown := make([]int, len(scatters))
	for at := range shown {
		shown[at] = at
	}
	shown, more := bestToWorst(shown, miss)
	s.Text = "Each dot is an inverse query on one case's " + nounsOf(m).one +
		", with a bar of two standard deviations. A right answer lies on the dashed line." + more
	for _, at := range shown {
		e := scatters[at]
		c := newChart("true", "inferred", spansDecades(e.Entry), spansDecades(e.Entry))
		low, high := e.Bounds()
		for i, std := range e.stds {
			if p := e.points[i]; std*std > 1e-4*e.Variance() { // a shorter bar hides behind its dot
				pale := colours[0]
				pale.A = 50
				c.line(plotter.XYs{{X: p.X, Y: max(p.Y-2*std, low)}, {X: p.X, Y: min(p.Y+2*std, high)}}, pale, "")
			}
		}
		c.dots(e.points, colours[0])
		c.line(plotter.XYs{{X: c.X.Min, Y: c.X.Min}, {X: c.X.Max, Y: c.X.Max}}, grey, "", 4, 3)
		caption := fmt.Sprintf("%s: a typical miss is %s of its spread", e.Name, percent(math.Sqrt(miss(at))))
		s.Figures = append(s.Figures, c.figure(caption))
	}
	return s
}

// bestToWorst is foremost by the misses. Of many parameters, though, the worst are all alike, so it takes them
// evenly from the best to the worst.
func bestToWorst(all []int, miss func(int) float64) (shown []int, note string) {
	const many = 4 * mostPanels
	if len(all) <= many {
		return foremost(all, miss, "misses")
	}
	ranked := slices.SortedStableFunc(slices.Values(all), func(a, b int) int { return cmp.Compare(miss(a), miss(b)) })
	for i := range mostPanels {
		shown = append(shown, ranked[i*(len(all)-1)/(mostPanels-1)])
	}
	return shown, fmt.Sprintf(" Of %d parameters, these %d run from the best to the worst.", len(all), mostPanels)
}

// scatter is the answers for one value against its truth. A record has no stds of correlated values.
type scatter struct {
	spec.Entry
	points plotter.XYs
	stds   []float64
}

// scattersOf returns one for each inferred value that varies, but for those of random fields.
func scattersOf(m *model.Model, record *model.Record) (scatters []scatter) {
	answers := m.Space.Part(spec.Inferred).Spans
	for _, span := range m.Space.Part(spec.All).Spans {
		at := slices.IndexFunc(answers, func(answer spec.Span) bool { return answer.Name == span.Name })
		if at < 0 || span.IsField() {
			continue
		}
		own, block := make([]scatter, span.Len()), spec.Part{Spans: []spec.Span{{Block: span.Block}}}
		truth, z := make([]float64, span.Len()), make([]float64, span.Len())
		for i := range record.P.Rows {
			block.Expand(truth, span.EntriesIn(record.P.Row(i)), nil)
			block.Expand(z, answers[at].EntriesIn(record.Z.Row(i)), nil)
			for j := range own {
				e := &own[j]
				if e.Entry = m.Space.Declared().Entries[span.Value+j]; e.Periodic {
					z[j] = truth[j] - e.Miss(truth[j], z[j])
				}
				e.points = append(e.points, plotter.XY{X: truth[j], Y: z[j]})
				if span.Joint == nil {
					e.stds = append(e.stds, answers[at].EntriesIn(record.ZStd.Row(i))[j])
				}
			}
		}
		scatters = append(scatters, slices.DeleteFunc(own, scatter.Constant)...)
	}
	return scatters
}

func calibrationSection(m *model.Model, summary model.Summary) section {
	s := section{ID: "calibration", Title: "Calibration", Text: noRecord}
	if summary.Record == nil {
		return s
	}
	s.Text = "How often a band holds the truth, against how often it should. " +
		"Below the dashed line, error bars are too narrow."
	c := newChart("promised, %", "held, %", false, false)
	c.line(plotter.XYs{{}, {X: 100, Y: 100}}, grey, "", 4, 3)
	for kind, name := range []string{nounsOf(m).many, "parameters"}[:1+min(len(m.InferredInputs), 1)] {
		curve := plotter.XYs{{}}
		for band, share := range summary.Record.Within.Row(kind) {
			nominal := 100 * math.Erf(float64(band+1)*model.BandStep/math.Sqrt2)
			curve = append(curve, plotter.XY{X: nominal, Y: 100 * share})
		}
		c.line(curve, colours[kind], name)
		c.dots(curve, colours[kind])
	}
	c.Legend.Top = false
	s.Figures = []figure{c.figure("Bands of up to three standard deviations")}
	return s
}

func rangeSection(m *model.Model, summary model.Summary, shares []float64) section {
	s, record := section{ID: "range", Title: "The error across each parameter's range", Text: noRecord}, summary.Record
	if record == nil {
		return s
	}
	inputs := slices.Sorted(slices.Values(slices.Concat(m.KnownInputs, m.InferredInputs)))
	inputs = slices.DeleteFunc(inputs, func(input int) bool { return m.Space.Entries[m.Varying[input]].Mode })
	if len(inputs) == 0 {
		return section{}
	}
	inputs, more := foremost(inputs, func(input int) float64 { return shares[input] }, "shares of the variance")
	s.Text = "Each dot is one case's miss, as a share of the " + nounsOf(m).owner + " variation. " +
		"The line is the miss that the error bars promise there." + more
	for _, input := range inputs {
		entry := m.Varying[input]
		e := m.Space.Entries[entry]
		var misses, promised plotter.XYs
		for i := range record.P.Rows {
			value := record.P.Row(i)[entry]
			misses = append(misses, plotter.XY{X: value, Y: 100 * math.Sqrt(record.Errors.Row(i)[0])})
			promised = append(promised, plotter.XY{X: value, Y: 100 * math.Sqrt(record.Errors.Row(i)[1])})
		}
		c := newChart(e.Name, "miss, %", spansDecades(e), true)
		c.dots(misses, colours[0])
		c.line(smoothed(promised), colours[1], "")
		s.Figures = append(s.Figures, c.figure(e.Name))
	}
	return s
}

// smoothed returns the mean of each tenth of the points, from left to right.
func smoothed(points plotter.XYs) (means plotter.XYs) {
	slices.SortFunc(points, func(a, b plotter.XY) int { return cmp.Compare(a.X, b.X) })
	for group := range slices.Chunk(points, (len(points)+9)/10) {
		var mean plotter.XY
		for _, p := range group {
			mean.X, mean.Y = mean.X+p.X/float64(len(group)), mean.Y+p.Y/float64(len(group))
		}
		means = append(means, mean)
	}
	return means
}
