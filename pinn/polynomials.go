package pinn

import (
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
)

// series holds some functions of one coordinate at one point: their values, and their first and second derivatives.
type series [highestOrder + 1][]float64

// smoothSeries returns Chebyshev polynomials at x, or on a periodic axis sines and cosines.
func smoothSeries(periodic bool, x float64, degree int) (f series) {
	for order := range f {
		f[order] = make([]float64, degree+2)
		for n := range f[order] {
			switch wave := math.Pi * float64((n+1)/2); {
			case periodic:
				f[order][n] = math.Pow(wave, float64(order)) * math.Cos(wave*x+float64(order-n%2)*math.Pi/2)
			case n < 2:
				f[order][n] = [][]float64{{1, x}, {0, 1}, {0, 0}}[order][n]
			default:
				f[order][n] = 2*x*f[order][n-1] - f[order][n-2] + 2*float64(order)*f[max(order-1, 0)][n-1]
			}
		}
	}
	return f
}

// pieces returns the ends of the intervals into which its kinks cut an axis.
func (p *Problem) pieces(axis int) []float64 {
	return slices.Compact(slices.Concat([]float64{-1}, p.kinksAlong(axis), []float64{1}))
}

// functionsAlong returns one derivative of the first 1 + degree spectral functions of an axis, at a unit coordinate.
// With kinks they are a 1 and then, for each degree and piece, a polynomial on that piece that is constant beyond it.
func (p *Problem) functionsAlong(axis int, x float64, degree, order int) []float64 {
	periodic := p.Grid[axis].Periodic
	if p.kinksAlong(axis) == nil {
		if order == spec.Across {
			return make([]float64, degree+1)
		}
		return smoothSeries(periodic, x, degree)[order][:degree+1]
	}
	ends := p.pieces(axis)
	count := len(ends) - 1
	highest := degree/count + 1
	values := make([]float64, 1+highest*count)
	for piece := range count {
		for n, value := range onPiece(ends[piece], ends[piece+1], periodic, x, highest, order)[1 : highest+1] {
			values[1+n*count+piece] = value
		}
	}
	if periodic { // the straight lines of all pieces sum to nothing
		values = values[1:]
	}
	if values[0] = 0; order == 0 {
		values[0] = 1
	}
	return values[:degree+1]
}

// onPiece returns one derivative of the Chebyshev polynomials of an interval. On a periodic axis, each is tilted so
// that the axis's two ends meet.
func onPiece(low, high float64, periodic bool, x float64, degree, order int) []float64 {
	stretch := 2 / (high - low)
	within := func(x float64, order int, share float64) []float64 {
		values := smoothSeries(false, min(max((x-low)*stretch-1, -1), 1), degree)[order]
		for n := range values {
			values[n] *= share * math.Pow(stretch, float64(order))
		}
		return values
	}
	before := x // the seam's left side is the axis's high end
	if periodic && x == -1 {
		before = 1
	}
	var left, right float64 // whether each side of x lies in the interval
	if low < before && before <= high {
		left = 1
	}
	if low <= x && x < high {
		right = 1
	}
	var values, others []float64
	switch {
	case order == 0:
		values, others = within(x, 0, 1), within(x, 0, 0)
	case order == spec.Across:
		values, others = within(x, 1, right), within(before, 1, -left)
	case !periodic && math.Abs(x) == 1:
		values, others = within(x, order, right), within(x, order, left)
	default:
		values, others = within(x, order, right/2), within(before, order, left/2)
	}
	for n := range values {
		values[n] += others[n]
		if periodic && n%2 == 1 && order != spec.Across {
			values[n] -= []float64{x, 1, 0}[order]
		}
	}
	return values
}

// quadrature returns about that many unit coordinates on an axis, crowded at the ends of each piece, with weights.
func (p *Problem) quadrature(axis, count int) (nodes, weights []float64) {
	ends, even := p.pieces(axis), p.Grid[axis].Periodic && p.kinksAlong(axis) == nil
	if pieces := len(ends) - 1; pieces > 1 {
		count = count/pieces + 3
	}
	for piece, low := range ends[:len(ends)-1] {
		half := (ends[piece+1] - low) / 2
		for i := range count {
			x, weight := (2*float64(i)+1)/float64(count)-1, 1.0
			if !even {
				x = math.Sin(x * math.Pi / 2)
				weight = math.Sqrt(1 - x*x)
			}
			nodes, weights = append(nodes, (low+half)+half*x), append(weights, half*weight)
		}
	}
	return nodes, weights
}
