// Package chebyshev evaluates tensor products of Chebyshev polynomials on a box.
//
// It is part of pddlvm's implementation, not of its interface.
package chebyshev

import (
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Box has the first Terms polynomials along each axis whose bounds differ.
type Box struct {
	Terms int       `json:"terms"`
	Low   []float64 `json:"low"`
	High  []float64 `json:"high"`
}

// Around returns the smallest box around some points, one a row.
func Around(points kernel.Matrix[float64], terms int) Box {
	b, axes := Box{Terms: terms}, points.Transposed()
	for d := range axes.Rows {
		b.Low, b.High = append(b.Low, slices.Min(axes.Row(d))), append(b.High, slices.Max(axes.Row(d)))
	}
	return b
}

// Count returns the number of products, which may be too large for an int.
func (b Box) Count() float64 {
	axes := 0
	for d, low := range b.Low {
		if low != b.High[d] {
			axes++
		}
	}
	return math.Pow(float64(b.Terms), float64(axes))
}

// Values returns a row of all products for each point. The degree along the first axis runs fastest.
func (b Box) Values(points kernel.Matrix[float64]) kernel.Matrix[float64] {
	values := kernel.New[float64](points.Rows, int(b.Count()))
	for i := range points.Rows {
		row, done := values.Row(i), 1
		row[0] = 1
		for d, x := range points.Row(i) {
			if b.Low[d] == b.High[d] {
				continue
			}
			x = 2*(x-b.Low[d])/(b.High[d]-b.Low[d]) - 1
			for degree, before, t := 1, 1.0, x; degree < b.Terms; degree, before, t = degree+1, t, 2*x*t-before {
				for j, product := range row[:done] {
					row[degree*done+j] = t * product
				}
			}
			done *= b.Terms
		}
	}
	return values
}
