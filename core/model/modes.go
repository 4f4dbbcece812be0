package model

import (
	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// mostModes is how many modes of a covariance a model with times keeps. Each costs it as much as a whole solution.
const mostModes = 64

// ModesOf returns rows whose outer products sum to the covariance of some centred coefficients. A model with times
// may have a thousand of those, so it seeks only the modes that it keeps, by subspace iteration.
func (m *Model) ModesOf(centred Batch) Batch {
	const sought, iterations, dependent = mostModes + 16, 2, 1e-10
	if m.Times() == nil || centred.Cols <= 2*sought {
		return kernel.Root(kernel.Covariance(centred))
	}
	axes := kernel.Reserve[float64](sought, centred.Cols)
	for i := range sought {
		axes.Append(centred.Row(i * centred.Rows / sought))
	}
	axes = kernel.Orthonormalize(axes, dependent)
	if axes.Rows == 0 {
		return axes
	}
	for range iterations {
		axes = kernel.Orthonormalize(kernel.Product(kernel.ProductT(axes, centred), centred), dependent)
	}
	return kernel.Product(kernel.Root(kernel.Covariance(kernel.ProductT(centred, axes))), axes)
}

// leadingModes returns the first few of a covariance's principal modes, which hold nearly all of it.
func leadingModes(modes Batch) Batch {
	const negligible = 1e-5
	left := floats.Dot(modes.Data, modes.Data)
	count, enough := 0, negligible*left
	for ; count < min(modes.Rows, mostModes) && left > enough; count++ {
		left -= floats.Dot(modes.Row(count), modes.Row(count))
	}
	return modes.Slice(0, count)
}
