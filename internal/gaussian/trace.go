package gaussian

import (
	"math"

	"github.com/pddlvm/pddlvm/internal/graph"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Trace is Modes.Project and then Excess, as a graph.
func (t Test) Trace(g *graph.Node) (weights, excess *graph.Node) {
	products := g.Times(graph.Constant(t.modes.Vectors.Transposed()))
	weights = products.Div(graph.Row(t.modes.Sizes))
	squares := weights.Squared().Mul(graph.Row(t.shrink))
	excess = squares.Largest().Sqrt().Plus(-t.largest).AtLeast(0)

	var limits []float64
	sums := kernel.Reserve[float32](0, len(t.limits)) // a row for each limit, with a 1 for each mode of its sum
	ones := make([]float32, len(t.limits))
	for j, limit := range t.limits {
		if ones[j] = 1; !math.IsInf(limit, 1) {
			limits = append(limits, limit)
			sums.Append(ones)
		}
	}
	excess = excess.Max(squares.Times(graph.Constant(sums.Transposed())).Sqrt().Sub(graph.Row(limits)).Largest())

	rest := g.Squared().Sum().Scaled(1 - restRounding).Sub(products.Squared().Sum()).Scaled(1 / float64(g.Cols))
	beyond := rest.AtLeast(0).Sqrt().Plus(-math.Sqrt(t.rest))
	return weights, excess.Add(rest.IfAbove(graph.Scalar(t.rest+restFloor), beyond, graph.Scalar(0)))
}
