package pinn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// mode is a change to a solution, with a row of spectral coefficients for each unknown. Measured in the unknowns'
// sizes, its root mean square is 1.
type mode struct {
	change model.Batch
	// stiffness is the root mean square of what it does to the residuals, in their units.
	stiffness float64
}

// softestModes returns the changes to u that the formulas resist least, softest first: the last singular vectors of
// the linearised problem. It finds them by inverse iteration.
func (s *scales) softestModes(p []float64, u state, units []float64, count int) []mode {
	const iterations, spare, shift = 8, 2, 1e-12
	terms := len(s.coarse.terms)
	size := terms * len(s.Unknowns)
	mass := kernel.New[float64](size, size)
	for k, sizes := range s.sizes {
		for i := range terms {
			floats.ScaleTo(mass.Row(k*terms + i)[k*terms:(k+1)*terms], 1/sizes[0]/sizes[0], s.coarse.gram().Row(i))
		}
	}
	normal := s.coarse.normal(p, u, units)
	stiffness := kernel.Convert[float64](normal.Slice(0, size).Columns(0, size))
	for i := range size {
		floats.AddScaled(normal.Row(i)[:size], shift, mass.Row(i))
	}
	solve, ok := s.coarse.factor(normal)
	if !ok {
		return nil
	}
	vectors, rng := kernel.New[float64](min(count+spare, size), size), spec.StreamProbes.Rand(0, 3)
	for i := range vectors.Data {
		vectors.Data[i] = rng.NormFloat64() * s.sizes[i%size/terms][0]
	}
	for range iterations {
		vectors = kernel.Product(vectors, mass)
		for i := range vectors.Rows {
			solve(vectors.Row(i))
		}
		orthonormalize(vectors, mass)
	}
	squares, axes, ok := kernel.PrincipalAxes(kernel.ProductT(kernel.Product(vectors, stiffness), vectors))
	if !ok {
		return nil
	}
	vectors = kernel.Product(axes, vectors)
	var modes []mode
	for i, square := range slices.Backward(squares) {
		modes = append(modes, mode{kernel.View(vectors.Row(i), len(s.Unknowns), terms), math.Sqrt(square)})
	}
	return modes[:min(count, len(modes))]
}

// orthonormalize is the method of Gram and Schmidt, in place, with the inner product that mass gives.
func orthonormalize(vectors, mass model.Batch) {
	const passes = 2
	weighted := kernel.New[float64](0, mass.Cols)
	for i := range vectors.Rows {
		v := vectors.Row(i)
		for j := range passes * i {
			floats.AddScaled(v, -floats.Dot(v, weighted.Row(j%i)), vectors.Row(j%i))
		}
		weighted.Append(kernel.Product(kernel.Vector(v), mass).Data)
		length := math.Sqrt(floats.Dot(v, weighted.Row(i)))
		floats.Scale(1/length, v)
		floats.Scale(1/length, weighted.Row(i))
	}
}
