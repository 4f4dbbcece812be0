package device

import (
	"math"

	"github.com/gomlx/gomlx/pkg/core/graph"
)

// SinCos returns both, within 2e-7 for arguments up to some hundreds. On the CPU, XLA's own are
// calls to the C library, one value at a time; these polynomials are vectorised.
func SinCos(z *graph.Node) (sin, cos *graph.Node) {
	halfTurns := graph.Floor(graph.AddScalar(graph.MulScalar(z, 1/math.Pi), 0.5))
	const roundPi = 3.140625 // its multiples are exact
	r := graph.Sub(graph.Sub(z, graph.MulScalar(halfTurns, roundPi)), graph.MulScalar(halfTurns, math.Pi-roundPi))
	odd := graph.Sub(halfTurns, graph.MulScalar(graph.Floor(graph.MulScalar(halfTurns, 0.5)), 2))
	sign, square := graph.OneMinus(graph.MulScalar(odd, 2)), graph.Square(r)
	series := func(highest int) *graph.Node { // Taylor's, from the term of that degree down
		sum := graph.OnesLike(r)
		for n := highest; n > 1; n -= 2 {
			sum = graph.OneMinus(graph.Mul(graph.MulScalar(square, 1/float64(n*(n-1))), sum))
		}
		return graph.Mul(sum, sign)
	}
	sin, cos = graph.StopGradient(graph.Mul(series(11), r)), graph.StopGradient(series(12))
	return withSlope(z, sin, cos), withSlope(z, cos, graph.StopGradient(graph.Neg(sin)))
}

// withSlope returns value, with slope for its derivative by z.
func withSlope(z, value, slope *graph.Node) *graph.Node {
	return graph.Add(value, graph.Mul(slope, graph.Sub(z, graph.StopGradient(z))))
}
