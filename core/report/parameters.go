package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// varianceShares returns Sobol's total index of each of alpha's inputs, by Jansen's estimator on
// alpha's own answers. The basis is orthonormal, so the coefficients stand for the scaled solution.
func varianceShares(m *model.Model) []float64 {
	inputs := len(m.Varying)
	count := min(max((1<<17)/inputs, 128), 8192)
	draws := func(seed int64) model.Floats {
		x := kernel.New[float32](count, inputs)
		for i := range count {
			m.Encode(x.Row(i), m.Space.Draw(spec.StreamSamples.Rand(seed, i)))
		}
		return x
	}
	a, b := draws(0), draws(1)
	base := model.Coefficients(m.ForwardMap, a)
	distance := func(x model.Floats) (sum float64) {
		moved := model.Coefficients(m.ForwardMap, x)
		for i := range count {
			for j, c := range moved.Row(i) {
				difference := float64(c - base.Row(i)[j])
				sum += difference * difference
			}
		}
		return sum
	}
	total, shares := distance(b), make([]float64, inputs)
	for input := 0; total > 0 && input < inputs; input++ {
		mixed := kernel.Convert[float32](a)
		for i := range count {
			mixed.Row(i)[input] = b.Row(i)[input]
		}
		shares[input] = min(distance(mixed)/total, 1)
	}
	return shares
}

func shareSection(m *model.Model, shares []float64) section {
	inputs := slices.Sorted(slices.Values(slices.Concat(m.KnownInputs, m.InferredInputs)))
	inputs, more := foremost(inputs, func(input int) float64 { return shares[input] }, "shares")
	var names []string
	c := newChart("share of the variance, %", "", false, false)
	for _, input := range slices.Backward(inputs) {
		at, width := float64(len(names)), 100*shares[input]
		names = append(names, shortened(m.Space.Entries[m.Varying[input]].Name))
		if kernel.Finite([]float64{width}) {
			bar := plotter.XYs{{Y: at - 0.35}, {X: width, Y: at - 0.35}, {X: width, Y: at + 0.35}, {Y: at + 0.35}}
			c.Add(&plotter.Polygon{XYs: []plotter.XYs{bar}, Color: colours[0]})
		}
	}
	c.NominalY(names...)
	c.Y.Padding = 5
	return section{
		ID: "shares", Title: "What moves the " + nounsOf(m).one,
		Figures: []figure{c.figure("Sobol's total indices, from the model's answers")},
		Text: "Each parameter's share of the " + nounsOf(m).owner + " variance. " +
			"What several cause together counts for each, so the sum may pass 100%." + more,
	}
}

// parameterRows returns the cells of the table of parameters.
func parameterRows(m *model.Model, s model.Summary, shares []float64) (rows [][]string) {
	for entry, e := range m.Space.Entries {
		role, miss, share := "constant", "", ""
		if input := slices.Index(m.Varying, entry); input >= 0 {
			role, share = "inferred", fmt.Sprintf("%.1f%%", 100*shares[input])
			if inverse := float64(s.InverseError[e.Name]); e.Known {
				role = "known"
			} else if inverse > 0 {
				miss = percent(math.Sqrt(inverse))
			}
		}
		rows = append(rows, []string{e.Name, fmt.Sprintf("%s(%g, %g)", e.Prior, e.A, e.B), role, miss, share})
	}
	return rows
}
