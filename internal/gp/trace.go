package gp

import (
	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/graph"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Each function here is the twin of one that computes, and a test holds the two together.

// Trace is Predict as a graph.
func (p *Process) Trace(x *graph.Node) (y, size *graph.Node) {
	for i, m := range p.members {
		shape, amplitude := m.shape.trace(x), graph.Scalar(1)
		if m.logAmplitude != nil {
			amplitude = m.logAmplitude.trace(x).value.Clamp(m.limits[0], m.limits[1]).Exp()
		}
		if i == 0 {
			y = shape.value.Mul(amplitude).Add(graph.Row(p.offset))
			size = p.sizer.trace(shape).Mul(amplitude).Plus(p.sizer.leastSize)
		} else {
			y = y.Add(shape.value.Mul(amplitude))
		}
	}
	return y, size
}

// traced is a term's value, with half the squared distance to each case and the correlation with it.
type traced struct{ value, squares, correlations *graph.Node }

func (t *term) trace(x *graph.Node) traced {
	z := graph.Change(x, t.warps, func(w warp) bool { return w.power != w.rate }, traceWarps)
	offsets := z.Times(graph.Constant(t.axes.Transposed())).Sub(graph.Constant(t.points.Transposed()))
	squares := offsets.Squared().Sum().Scaled(0.5).Transpose()
	correlations, descents := t.order.trace(squares)

	n := t.equations()
	ofValues, ofSlopes := kernel.Reserve[float64](t.cases, t.weights.Cols), kernel.Reserve[float64](n, t.weights.Cols)
	for i := range t.cases {
		ofValues.Append(t.weights.Row(t.first(i)))
		for e := t.first(i) + 1; e < t.first(i+1); e++ {
			ofSlopes.Append(t.weights.Row(e))
		}
	}
	value := correlations.Times(graph.Constant(ofValues))
	if t.sloped > 0 {
		features := offsets.Slice(0, t.sloped).Mul(descents.Columns(0, t.sloped).Transpose())
		value = value.Add(features.Reshape(1).Times(graph.Constant(ofSlopes)))
	}
	trend := z.Times(graph.Constant(t.weights.Slice(n+1, t.weights.Rows))).Add(graph.Row(t.weights.Row(n)))
	return traced{value.Add(trend), squares, correlations}
}

func traceWarps(x *graph.Node, warps []warp) *graph.Node {
	low := graph.RowOf(warps, func(w warp) float64 { return w.low })
	high := graph.RowOf(warps, func(w warp) float64 { return w.high })
	rate := func(w warp) float64 { return w.rate }
	power := func(w warp) float64 { return w.power }
	// over returns function(factor t) / factor, or t where the factor is zero.
	over := func(t *graph.Node, factor func(warp) float64, function func(*graph.Node) *graph.Node) *graph.Node {
		nonzero := func(w warp) bool { return factor(w) != 0 }
		return graph.Change(t, warps, nonzero, func(t *graph.Node, own []warp) *graph.Node {
			return function(t.Mul(graph.RowOf(own, factor))).Div(graph.RowOf(own, factor))
		})
	}
	inside := x.Max(low).Min(high)
	z := over(over(inside, rate, (*graph.Node).Log1p), power, (*graph.Node).Expm1)
	slope := z.Mul(graph.RowOf(warps, power)).Plus(1).Div(inside.Mul(graph.RowOf(warps, rate)).Plus(1))
	return z.Add(slope.Mul(x.Sub(inside)))
}

// trace returns the correlation, and minus its derivative.
func (o order) trace(s *graph.Node) (correlation, descent *graph.Node) {
	if o == squaredExponential {
		e := s.AtMost(farthestExponent).Scaled(-1).Exp()
		return e, e
	}
	c := float64(2*o - 1)
	t := s.Scaled(2 * c).Sqrt().AtMost(farthestExponent)
	b0, b1 := []float64{1, 1}, []float64{1} // the coefficients of the polynomials, from the constant up
	for j := order(2); j <= o; j++ {
		next := append([]float64{0, 0}, b1...)
		floats.AddScaled(next[:len(b0)], float64(2*j-1), b0)
		b0, b1 = next, b0
	}
	decay := t.Scaled(-1).Exp()
	damped := func(factor float64, coefficients []float64) *graph.Node {
		sum := graph.Scalar(factor * coefficients[len(coefficients)-1])
		for i := len(coefficients) - 2; i >= 0; i-- {
			sum = t.Mul(sum).Plus(factor * coefficients[i])
		}
		return decay.Mul(sum)
	}
	return damped(besselScale[o], b0), damped(c*besselScale[o], b1)
}

// trace returns level * variance^variancePower.
func (s *sizer) trace(at traced) *graph.Node {
	const smallest = 1e-300
	explained := at.correlations.Columns(0, s.root.Rows).Times(graph.Constant(s.root)).Squared().Sum()
	variance := graph.Scalar(1).Sub(explained).AtLeast(0).Plus(s.nugget)
	weights := graph.Scalar(1).Div(at.squares.Plus(tiny).Squared())
	local := weights.Mul(graph.Row(s.levels)).Sum().Div(weights.Sum().AtLeast(smallest))
	level := local.Scaled(1 - globalShare).Plus(globalShare * floats.Sum(s.levels) / float64(len(s.levels)))
	return level.Mul(variance.Log().Scaled(variancePower).Exp())
}
