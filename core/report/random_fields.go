package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// fieldCase is the values of one case, with what an inverse query makes of its solution.
type fieldCase struct {
	values   []float64
	inferred model.Answer
}

// newFieldCase takes the first solved case, or else a draw with the model's own solution.
func newFieldCase(m *model.Model, solved calibrate.Cases) (c fieldCase, err error) {
	if solved.Len() == 0 {
		solved.P = kernel.Vector(m.Space.WholeValues(unlikeDraws(m).Row(0)))
		solved.U = kernel.New[float64](1, m.Dofs())
		if err := m.Forward(solved.P, model.Answer{Mean: solved.U}); err != nil {
			return c, err
		}
	}
	c = fieldCase{solved.P.Row(0), model.NewAnswer(1, m.InferredValues())}
	if m.InverseMap == nil {
		return c, nil
	}
	var known []float64
	for _, at := range m.Space.Declared().Select(spec.Known) {
		known = append(known, c.values[at])
	}
	return c, m.Inverse(solved.U.Slice(0, 1), kernel.Vector(known), c.inferred)
}

// layer is one picture of a field.
type layer struct {
	words  string
	values []float64
}

// layers returns the truth, and then a mean and a standard deviation: the answer's, or for a known field the prior's.
func (c fieldCase) layers(m *model.Model, field spec.Span) []layer {
	truth := layer{"the case", field.ValuesIn(c.values)}
	for _, span := range m.Space.Part(spec.Inferred).Spans {
		if span.Name == field.Name {
			return []layer{truth, {"the inferred mean", span.ValuesIn(c.inferred.Mean.Data)},
				{"the inferred standard deviation", span.ValuesIn(c.inferred.Std.Data)}}
		}
	}
	mean, std := make([]float64, field.Len()), make([]float64, field.Len())
	for i := range mean {
		mean[i], std[i] = spec.Coordinate{Log: field.Prior == spec.LogNormal, Scale: 1}.Decode(field.Moments(i))
	}
	return []layer{truth, {"the prior's mean", mean}, {"the prior's standard deviation", std}}
}

// randomFieldSection is empty for a model with no random field.
func randomFieldSection(m *model.Model, solved calibrate.Cases) (section, error) {
	fields := slices.DeleteFunc(m.Space.Part(spec.All).Spans, func(s spec.Span) bool { return !s.IsField() })
	if len(fields) == 0 {
		return section{}, nil
	}
	s := section{ID: "random-fields", Title: "Random fields"}
	s.Text = "The first solved case, and what an inverse query tells of it."
	if solved.Len() == 0 {
		s.Text = "A draw from the priors, and what an inverse query tells of it from the model's own answer."
	}
	c, err := newFieldCase(m, solved)
	if err != nil {
		return s, err
	}
	if len(fields) > mostQuantities {
		fields, s.Text = fields[:mostQuantities], s.Text+" Further fields are left out."
	}
	for _, field := range fields {
		s.Text += fmt.Sprintf(" %s has %s points, and its %d modes keep %.2f%% of its variance.",
			field.Name, whole(float64(field.Len())), field.Joint.Modes, 100*field.Joint.VarianceKept)
		layers, points := c.layers(m, field), field.Joint.Points
		if points.Cols == 1 {
			s.Figures = append(s.Figures, fieldCurves(field.Name, points.Data, layers)...)
			continue
		}
		scene := fieldScene(m, points)
		for _, l := range layers {
			s.Figures = append(s.Figures, scene.figure(field.Name+": "+l.words, l.values))
		}
	}
	return s, nil
}

// fieldScene has the model's mesh if a field's points are its nodes.
func fieldScene(m *model.Model, points model.Batch) *scene {
	mesh := m.Nodal()
	if mesh.Points.Cols != points.Cols || !slices.Equal(mesh.Points.Data, points.Data) {
		mesh = model.Nodal{Points: points}
	}
	return newScene(mesh, false)
}

// fieldCurves draws the layers of a field along a line.
func fieldCurves(name string, x []float64, layers []layer) []figure {
	order := make([]int, len(x))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(x[a], x[b]) })
	truth, mean, std := layers[0], layers[1], layers[2]
	along := func(values []float64, deviations float64) (points plotter.XYs) {
		count := min(len(x), mostCurvePoints)
		for at := range count {
			i := order[int(math.Round(float64(at*(len(x)-1))/float64(max(count-1, 1))))]
			points = append(points, plotter.XY{X: x[i], Y: values[i] + deviations*std.values[i]})
		}
		return points
	}
	both, spread := newChart("x", name, false, false), newChart("x", "standard deviation", false, false)
	both.band(along(mean.values, -2), along(mean.values, 2), colours[0])
	both.line(along(mean.values, 0), colours[0], "")
	both.line(along(truth.values, 0), colours[1], "", 4, 3)
	spread.line(along(std.values, 0), colours[0], "")
	return []figure{
		both.figure(fmt.Sprintf("%s: %s ± 2 std, and %s dashed", name, mean.words, truth.words)),
		spread.figure(name + ": " + std.words),
	}
}
