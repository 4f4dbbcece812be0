package fit

import (
	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
)

// aroundCircles mends the misses of the inputs that are angles, for which beta gives a point in the plane: its sine
// in the place of the mean, and its cosine among the last outputs. That point's miss along the circle becomes the
// input's. Its miss across the circle is returned apart, and is 0 for any other input.
func (e *elbo) aroundCircles(miss, truth, outputs *graph.Node) (along, across *graph.Node) {
	places, d, width := e.Directions(), len(e.InferredInputs), outputs.Shape().Dim(1)
	sin, cos := device.SinCos(graph.MulScalar(device.Pick(truth, places), model.RadiansPerInput))
	ownSin, ownCos := device.Pick(outputs, places), device.Columns(outputs, width-len(places), width)
	along = graph.Sub(graph.Mul(sin, ownCos), graph.Mul(cos, ownSin))
	across = graph.AddScalar(graph.Add(graph.Mul(cos, ownCos), graph.Mul(sin, ownSin)), -1)
	change := device.SumInto(graph.Sub(along, device.Pick(miss, places)), places, d)
	return graph.Add(miss, change), device.SumInto(across, places, d)
}
