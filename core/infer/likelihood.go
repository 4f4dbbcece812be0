package infer

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// likelihood compares coefficients with readings in a few directions, however many sensors there
// are: chi^2 = |c response - target|^2 + rest. The noise includes the model's own error.
type likelihood struct {
	response model.Floats
	target   []float32 // negated, to serve as a bias
	rest     float64
	readings int
}

// newLikelihood takes all readings, the missing ones too, and the sizes of the model's error. It is raised to
// a power.
func newLikelihood(g *gauges, y, sizes []float64, power float64) likelihood {
	size := g.view.Size()
	if len(g.present) == 0 {
		return likelihood{response: kernel.New[float32](size, 0)}
	}
	rows := kernel.Convert[float64](g.response)
	rows.Append(g.offsets(y))
	g.scatter(sizes).whiten(rows)
	floats.Scale(math.Sqrt(power), rows.Data)

	response, offset := rows.Slice(0, size), rows.Row(size)
	span := kernel.Orthonormalize(kernel.Convert[float64](response), 1e-10)
	target := kernel.ProductT(kernel.Vector(offset), span)
	floats.Scale(-1, target.Data)
	rest := kernel.Orthogonalize(offset, span)
	return likelihood{
		response: kernel.Convert[float32](kernel.ProductT(response, span)),
		target:   kernel.Convert[float32](target).Data, rest: rest * rest, readings: len(g.present),
	}
}

// differsFrom reports whether another size of the model's error changes the weight of the readings noticeably.
func (l likelihood) differsFrom(other likelihood) bool {
	weight := func(l likelihood) float64 { return kernel.Norm(kernel.Convert[float64](l.response).Data) }
	return math.Abs(weight(l)-weight(other)) > 0.05*weight(l)
}

// misfits sets out to chi^2 without the rest, for each row of coefficients.
func (l likelihood) misfits(out []float64, c, scratch model.Floats) {
	const largest = 1e80 // stands for a misfit that is not finite
	misses := kernel.View(scratch.Data, c.Rows, l.response.Cols)
	kernel.Dense(misses, c, l.response, l.target, false)
	for i := range c.Rows {
		var sum float64
		for _, miss := range misses.Row(i) {
			sum += float64(miss) * float64(miss)
		}
		out[i] = sum
		if !(sum < largest) {
			out[i] = largest
		}
	}
}
