// Package basis builds the short basis in which the networks see a solution, and takes Newton
// steps in it.
//
// It is part of pddlvm's implementation, not of its interface.
package basis

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Basis writes a solution as u = Origin + Scale * (c Vectors), entry by entry. The rows of
// Vectors are orthonormal. Scale gives each field an equal share of a total variance near 1, so
// a squared distance between coefficients is an error relative to the solution's variation.
type Basis struct {
	Origin, Scale []float64
	Vectors       host.Vectors
	Owners        *ranks.Group // hold the other unknowns, if there are any
}

// Size returns the number of coefficients.
func (b *Basis) Size() int { return b.Vectors.Rows }

// Leading returns the basis of the first few vectors, or of all if there are no more.
func (b *Basis) Leading(size int) *Basis {
	short := *b
	short.Vectors = b.Vectors.Slice(0, min(size, b.Size()))
	return &short
}

// Expand returns the solution with the coefficients c.
func (b *Basis) Expand(c []float64) []float64 {
	u := kernel.Product(kernel.Vector(c), b.Vectors).Data
	for i, x := range u {
		u[i] = b.Origin[i] + b.Scale[i]*x
	}
	return u
}

// Project returns the coefficients of the nearest solution to u.
func (b *Basis) Project(u []float64) []float64 {
	x := floats.SubTo(make([]float64, len(u)), u, b.Origin)
	floats.Div(x, b.Scale)
	return b.Owners.ProductT(kernel.Vector(x), b.Vectors).Data
}

// SquaredDistance returns that of the solution with the coefficients c from u, in the units of the coefficients.
func (b *Basis) SquaredDistance(c, u []float64) float64 {
	miss := b.Expand(c)
	floats.Sub(miss, u)
	floats.Div(miss, b.Scale)
	return b.Owners.Dot(miss, miss)
}

// Directions returns the vectors in the host's units.
func (b *Basis) Directions() host.Vectors {
	v := kernel.Convert[float64](b.Vectors)
	for j := range v.Rows {
		floats.Mul(v.Row(j), b.Scale)
	}
	return v
}

// ErrConstant refuses a problem whose solution is the same everywhere.
var ErrConstant = fault.Argument.Errorf("its solution does not change with the parameters, beyond rounding error. " +
	"Check that the residual or the solver uses them, or widen the priors")

// fieldScales returns Scale, given each field's variance summed over its unknowns. A field that
// varies by little more than rounding error is not blown up to the size of the others.
func fieldScales(s *host.Session, variance []float64) ([]float64, error) {
	scales := make([]float64, len(variance))
	sizes := s.Scales.Magnitudes(s.Centre)
	var total float64
	varies := false
	for field, v := range variance {
		varies = varies || math.Sqrt(v) > detectable*s.Scales.Noise[field]
		scales[field] = max(math.Sqrt(v), leastScale*s.Scales.Noise[field])
		if scales[field] == 0 {
			scales[field] = sizes[field]
		}
		total += v / scales[field] / scales[field]
	}
	if !varies {
		return nil, ErrConstant
	}
	floats.Scale(math.Sqrt(total), scales)
	return s.Fields.Spread(scales), nil
}

func principalAxes(gram host.Vectors) (values []float64, axes host.Vectors, err error) {
	values, axes, ok := kernel.PrincipalAxes(gram)
	if !ok {
		return nil, axes, fault.Numerics.Errorf("the solutions vary too wildly to find a basis for them. " +
			"Narrow the priors")
	}
	return values, axes, nil
}

// Zero returns the coefficients nearest to u = 0, and their squared distance from it. The size of a
// solution follows from these without expanding it.
func (b *Basis) Zero() (c []float64, squaredDistance float64) {
	offset := floats.DivTo(make([]float64, len(b.Origin)), b.Origin, b.Scale)
	c = b.Project(make([]float64, len(offset)))
	return c, max(b.Owners.Dot(offset, offset)-floats.Dot(c, c), 0)
}
