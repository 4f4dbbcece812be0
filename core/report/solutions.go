package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot/plotter"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/table"
)

const (
	shownCases      = 3
	mostQuantities  = 6
	mostCurvePoints = 400
)

// quantity is what one plot shows: a component of a field, or the length of a vector of them.
type quantity struct {
	name       string
	components [][]int // the unknown at each node, or -1
}

// of returns the quantity at each node, or NaN where it has no unknown.
func (q quantity) of(u []float64) []float64 {
	values := make([]float64, len(q.components[0]))
	for _, unknowns := range q.components {
		for node, i := range unknowns {
			switch {
			case i < 0:
				values[node] = math.NaN()
			case len(q.components) == 1:
				values[node] = u[i]
			default:
				values[node] = math.Hypot(values[node], u[i])
			}
		}
	}
	return values
}

// quantitiesOf takes as many components as there are dimensions for a vector. Of others,
// it shows the first, the middle and the last.
func quantitiesOf(names []string, mesh model.Nodal) (quantities []quantity) {
	for field, components := range mesh.Fields {
		switch count := len(components); {
		case count == 1:
			quantities = append(quantities, quantity{names[field], components})
		case count == mesh.Points.Cols:
			quantities = append(quantities, quantity{"|" + names[field] + "|", components})
		case count > 1:
			for _, j := range slices.Compact([]int{0, count / 2, count - 1}) {
				title := fmt.Sprintf("%s, component %d", names[field], j)
				quantities = append(quantities, quantity{title, components[j : j+1]})
			}
		}
	}
	return quantities
}

// inParts returns the real and the imaginary part of each complex quantity. A vector's length covers both.
func inParts(quantities []quantity) (parts []quantity) {
	for _, q := range quantities {
		var imaginary [][]int
		for _, unknowns := range q.components {
			next := slices.Clone(unknowns)
			for node, i := range next {
				if i >= 0 {
					next[node]++
				}
			}
			imaginary = append(imaginary, next)
		}
		if len(q.components) > 1 {
			parts = append(parts, quantity{q.name, slices.Concat(q.components, imaginary)})
		} else {
			parts = append(parts, quantity{"Re " + q.name, q.components}, quantity{"Im " + q.name, imaginary})
		}
	}
	return parts
}

// byNumber lays out the unknowns of a model with no coordinates along a line.
func byNumber(m *model.Model) model.Nodal {
	unknowns, parts := m.Fields.Unknowns(), m.Fields.Parts()
	line := model.Nodal{Points: kernel.New[float64](unknowns, 1), Fields: make([][][]int, m.Fields.Len())}
	for field := range min(len(line.Fields), mostQuantities) {
		line.Fields[field] = [][]int{slices.Repeat([]int{-1}, unknowns)}
	}
	for i := range unknowns {
		field := m.Fields.Of[i*parts]
		if line.Points.Data[i] = float64(i); field < mostQuantities {
			line.Fields[field][0][i] = i * parts
		}
	}
	return line
}

// samples are the cases that are shown. misses has no rows unless they were solved.
type samples struct {
	model.Answer
	misses model.Batch
}

// unlikeDraws picks from a few entries, each time the one that is farthest from those picked. It shuns failing ones.
func unlikeDraws(m *model.Model) model.Batch {
	picked, draws := kernel.New[float64](0, len(m.Space.Entries)), make([][]float64, 4*shownCases)
	for i := range draws {
		draws[i] = m.Space.Draw(spec.StreamSamples.Rand(0, i))
	}
	fails := func(p []float64) bool { return m.FailsAt(m.Space.Values(p)) }
	if working := slices.DeleteFunc(slices.Clone(draws), fails); len(working) >= shownCases {
		draws = working
	}
	distance := func(p []float64) float64 {
		least := math.Inf(1)
		for i := range picked.Rows {
			var sum float64
			for _, j := range m.Varying {
				sum += math.Pow(p[j]-picked.Row(i)[j], 2) / m.Space.Entries[j].Variance()
			}
			least = min(least, sum)
		}
		return least
	}
	for range shownCases {
		picked.Append(slices.MaxFunc(draws, func(a, b []float64) int { return cmp.Compare(distance(a), distance(b)) }))
	}
	return picked
}

// solutionSection is empty for a model with outputs alone.
func solutionSection(m *model.Model, solved calibrate.Cases) (section, error) {
	if m.Summary.OutputsAlone {
		return section{}, nil
	}
	s, p := section{ID: "solutions", Title: "Sample solutions", Text: "The first solved cases."}, solved.P
	if solved.Len() == 0 {
		s.Text, p = "Draws from the priors.", m.Space.ValuesOf(unlikeDraws(m))
	}
	cases := samples{model.NewAnswer(p.Rows, m.Dofs()), kernel.Convert[float64](solved.U)}
	if err := m.Forward(p, cases.Answer); err != nil {
		return s, err
	}
	for at := range cases.misses.Data {
		cases.misses.Data[at] -= cases.Mean.Data[at]
	}
	for i := range p.Rows {
		s.Text += fmt.Sprintf(" Case %d: %s.", i+1, table.List(caseWords(m, p.Row(i))))
	}

	mesh, axes := m.Nodal(), []string{"x", "y", "z"}
	if m.Grid != nil {
		axes = m.Grid.Names()
	} else if mesh.Points.Rows == 0 {
		mesh, axes = byNumber(m), []string{"number of the unknown"}
		s.Text += " Give the problem its coordinates to see these in space."
	}
	quantities := quantitiesOf(m.Fields.Names, mesh)
	if m.Fields.Complex {
		quantities = inParts(quantities)
	}
	if len(quantities) > mostQuantities || m.Fields.Len() > mostQuantities {
		quantities, s.Text = quantities[:min(len(quantities), mostQuantities)], s.Text+" Further fields are left out."
	}
	if mesh.Points.Cols == 1 {
		for _, q := range quantities {
			s.Figures = append(s.Figures, cases.curves(q, mesh.Points.Data, axes[0])...)
		}
		return s, nil
	}
	scene := newScene(mesh, m.Grid != nil)
	s.Text += " " + scene.describe(axes)
	for _, q := range quantities {
		s.Figures = append(s.Figures, cases.pictures(q, scene, len(quantities) == 1)...)
	}
	return s, nil
}

// caseWords returns those for each parameter that varies, and the range of each random field.
func caseWords(m *model.Model, p []float64) (words []string) {
	for _, span := range m.Space.Part(spec.All).Spans {
		values := span.ValuesIn(p)
		if span.IsField() {
			low, high := slices.Min(values), slices.Max(values)
			words = append(words, fmt.Sprintf("%s from %.3g to %.3g", span.Name, low, high))
			continue
		}
		for i, value := range values {
			if e := m.Space.Declared().Entries[span.Value+i]; !e.Constant() {
				size := min(math.Sqrt(e.Variance()), math.Abs(value))
				words = append(words, e.Name+" = "+within(value, size*10))
			}
		}
	}
	return words
}

// curves returns the answers with their bands, and the bands alone, as those are mostly too thin to see.
func (s samples) curves(q quantity, x []float64, axis string) []figure {
	var nodes []int
	for node, i := range q.components[0] {
		if i >= 0 {
			nodes = append(nodes, node)
		}
	}
	slices.SortStableFunc(nodes, func(a, b int) int { return cmp.Compare(x[a], x[b]) })
	along := func(y func(node int) float64) (points plotter.XYs) {
		count := min(len(nodes), mostCurvePoints)
		for at := range count {
			node := nodes[at*(len(nodes)-1)/max(count-1, 1)]
			points = append(points, plotter.XY{X: x[node], Y: y(node)})
		}
		return points
	}
	answers := newChart(axis, q.name, false, false)
	bands := newChart(axis, "from the mean", false, false)
	caption := ": the bands alone"
	for i := range s.Mean.Rows {
		mean, std := q.of(s.Mean.Row(i)), q.of(s.Std.Row(i))
		answers.band(along(func(n int) float64 { return mean[n] - 2*std[n] }),
			along(func(n int) float64 { return mean[n] + 2*std[n] }), colours[i])
		answers.line(along(func(n int) float64 { return mean[n] }), colours[i], "")
		bands.band(along(func(n int) float64 { return -2 * std[n] }),
			along(func(n int) float64 { return 2 * std[n] }), colours[i])
		if len(nodes) < 20 {
			answers.dots(along(func(n int) float64 { return mean[n] }), colours[i])
		}
		if s.misses.Rows > 0 {
			miss := q.of(s.misses.Row(i))
			bands.line(along(func(n int) float64 { return miss[n] }), colours[i], "")
			caption = ": the bands alone, and the truth as lines"
		}
	}
	key := strings.Join([]string{"1 in blue", "2 in orange", "3 in green"}[:s.Mean.Rows], ", ")
	return []figure{answers.figure(q.name + " ± 2 std: case " + key), bands.figure(q.name + caption)}
}

// pictures returns the mean and the band of one case, or of all; and the miss, if the truth is known.
func (s samples) pictures(q quantity, scene *scene, all bool) (figures []figure) {
	count := 1
	if all {
		count = s.Mean.Rows
	}
	for _, kind := range []struct {
		words  string
		values model.Batch
		factor float64
	}{{"the mean", s.Mean, 1}, {"two standard deviations", s.Std, 2}, {"the truth less the mean", s.misses, 1}} {
		for i := range min(count, kind.values.Rows) {
			values := q.of(kind.values.Row(i))
			for node := range values {
				values[node] *= kind.factor
			}
			figures = append(figures, scene.figure(fmt.Sprintf("%s in case %d: %s", q.name, i+1, kind.words), values))
		}
	}
	return figures
}
