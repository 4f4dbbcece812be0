package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot/plotter"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// region is where a model's answers are failing, as seen on draws from the prior.
type region struct {
	model   *model.Model
	x       model.Floats // the draws' inputs
	failing []float64    // 1 or 0, for each
	work    model.Workspace
}

func newRegion(m *model.Model) *region {
	const draws = 2048
	r := &region{model: m, x: kernel.New[float32](draws, len(m.Varying))}
	for i := range draws {
		m.Encode(r.x.Row(i), m.Space.Draw(spec.StreamSamples.Rand(0, i)))
		r.failing = append(r.failing, r.at(r.x.Row(i)))
	}
	return r
}

func (r *region) at(x []float32) float64 {
	if r.model.Failures.Near(x, &r.work) {
		return 1
	}
	return 0
}

// finding says how much of the prior is failing.
func (r *region) finding() string {
	share := "less than 0.1%"
	if mean := stat.Mean(r.failing, nil); mean >= 1e-3 {
		share = "about " + percent(mean)
	}
	return fmt.Sprintf("%s of the solver's cases failed. In %s of the prior, "+
		"an answer is a guess and has the status failing.", whole(float64(r.model.Failures.X.Rows)), share)
}

// influence returns the variance of the failing share among equally likely slices of an input's range.
func (r *region) influence(input int) float64 {
	const sliceCount = 8
	order := make([]int, r.x.Rows)
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(r.x.Row(a)[input], r.x.Row(b)[input]) })
	shares := make([]float64, sliceCount)
	for rank, i := range order {
		shares[rank*sliceCount/len(order)] += r.failing[i] * sliceCount / float64(len(order))
	}
	return stat.Variance(shares, nil)
}

// tellingInputs returns the two that tell most of where the solver fails, the better first, or the only one.
func (r *region) tellingInputs() []int {
	var inputs []int
	var influences []float64
	for input := range r.x.Cols {
		inputs = append(inputs, input)
		influences = append(influences, r.influence(input))
	}
	slices.SortStableFunc(inputs, func(a, b int) int { return cmp.Compare(influences[b], influences[a]) })
	return inputs[:min(len(inputs), 2)]
}

// inputAxis is the range of an input, cut into cells.
type inputAxis struct {
	spec.Entry
	coordinate spec.Coordinate
	input      int
	low, step  float64
}

const axisCells = 40

// axisOf spans the draws and the failed cases.
func (r *region) axisOf(input int) inputAxis {
	m := r.model
	low, high := math.Inf(1), math.Inf(-1)
	for _, x := range []model.Floats{r.x, m.Failures.X} {
		for i := range x.Rows {
			low, high = min(low, float64(x.Row(i)[input])), max(high, float64(x.Row(i)[input]))
		}
	}
	return inputAxis{m.Space.Entries[m.Varying[input]], m.Coordinate(input), input, low, (high - low) / axisCells}
}

// edge returns the parameter's value at the start of a cell.
func (a inputAxis) edge(cell int) float64 { return a.coordinate.Value(a.low + float64(cell)*a.step) }

func (a inputAxis) middle(cell int) float32 { return float32(a.low + (float64(cell)+0.5)*a.step) }

func (a inputAxis) valueIn(x []float32) float64 { return a.coordinate.Value(float64(x[a.input])) }

// shareIn returns the failing share of a cell, over some draws of the inputs that have no axis.
func (r *region) shareIn(axes []inputAxis, cell ...int) (share float64) {
	const mostDraws = 16
	draws := mostDraws
	if len(axes) == r.x.Cols {
		draws = 1
	}
	for i := range draws {
		x := slices.Clone(r.x.Row(i))
		for at, a := range axes {
			x[a.input] = a.middle(cell[at])
		}
		share += r.at(x) / float64(draws)
	}
	return share
}

// shadeRow shades the cells of a row between two heights. Equal neighbours are joined, to keep the page small.
func shadeRow(c chart, across inputAxis, bottom, top float64, shareAt func(cell int) float64) {
	const darkest = 110
	var shares []float64
	for cell := range axisCells {
		shares = append(shares, shareAt(cell))
	}
	for from, to := 0, 1; from < axisCells; to++ {
		if to < axisCells && shares[to] == shares[from] {
			continue
		}
		if shares[from] > 0 {
			colour, left, right := colours[1], across.edge(from), across.edge(to)
			colour.A = uint8(darkest * shares[from])
			outline := plotter.XYs{{X: left, Y: bottom}, {X: right, Y: bottom}, {X: right, Y: top}, {X: left, Y: top}}
			c.Add(&plotter.Polygon{XYs: []plotter.XYs{outline}, Color: colour})
		}
		from = to
	}
}

// mapOver draws the region over two inputs. record has the cases that were solved, or is nil.
func (r *region) mapOver(across, up inputAxis, record *model.Record) figure {
	m := r.model
	c := newChart(across.Name, up.Name, spansDecades(across.Entry), spansDecades(up.Entry))
	for row := range axisCells {
		shareAt := func(cell int) float64 { return r.shareIn([]inputAxis{across, up}, cell, row) }
		shadeRow(c, across, up.edge(row), up.edge(row+1), shareAt)
	}
	var solved, failed plotter.XYs
	for i := 0; record != nil && i < record.P.Rows; i++ {
		p := record.P.Row(i)
		solved = append(solved, plotter.XY{X: p[m.Varying[across.input]], Y: p[m.Varying[up.input]]})
	}
	for i := range m.Failures.X.Rows {
		x := m.Failures.X.Row(i)
		failed = append(failed, plotter.XY{X: across.valueIn(x), Y: up.valueIn(x)})
	}
	c.dots(solved, colours[0])
	c.crosses(failed)
	c.X.Min, c.X.Max = min(c.X.Min, across.edge(0)), max(c.X.Max, across.edge(axisCells))
	c.Y.Min, c.Y.Max = min(c.Y.Min, up.edge(0)), max(c.Y.Max, up.edge(axisCells))
	return c.figure(fmt.Sprintf("The failing region over %s and %s", across.Name, up.Name))
}

// stripOver is mapOver for a model with one input.
func (r *region) stripOver(across inputAxis, record *model.Record) figure {
	m := r.model
	c := newChart(across.Name, "", spansDecades(across.Entry), false)
	shadeRow(c, across, -0.5, 1.5, func(cell int) float64 { return r.shareIn([]inputAxis{across}, cell) })
	var solved, failed plotter.XYs
	for i := 0; record != nil && i < record.P.Rows; i++ {
		solved = append(solved, plotter.XY{X: record.P.Row(i)[m.Varying[across.input]]})
	}
	for i := range m.Failures.X.Rows {
		failed = append(failed, plotter.XY{X: across.valueIn(m.Failures.X.Row(i)), Y: 1})
	}
	c.dots(solved, colours[0])
	c.crosses(failed)
	c.NominalY("solved", "failed")
	c.X.Min, c.X.Max = min(c.X.Min, across.edge(0)), max(c.X.Max, across.edge(axisCells))
	return c.figure("The failing region over " + across.Name)
}

// failureSection is empty for a solver that never failed.
func failureSection(m *model.Model, record *model.Record) section {
	if m.Failures == nil {
		return section{}
	}
	r := newRegion(m)
	s := section{ID: "failures", Title: "Where the solver fails"}
	s.Text = r.finding() + " That part is shaded. Crosses are the failed cases, and dots are solved ones."
	inputs := r.tellingInputs()
	if len(inputs) == 1 {
		s.Figures = []figure{r.stripOver(r.axisOf(inputs[0]), record)}
		return s
	}
	if len(m.Varying) > len(inputs) {
		s.Text += fmt.Sprintf(" Of %d parameters, these two tell most. "+
			"Where the shade is pale, it depends on the others.", len(m.Varying))
	}
	s.Figures = []figure{r.mapOver(r.axisOf(inputs[0]), r.axisOf(inputs[1]), record)}
	return s
}
