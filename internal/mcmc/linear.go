package mcmc

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// linearization is the Jacobian J of the residuals at a point, with Kalman's gain K = J' (I + J J')^-1.
type linearization struct {
	slopes Batch // J'
	// K = directions' weights. Both have a row for each unknown or for each residual, whichever are fewer.
	directions, weights Batch
	logVolume           float64 // log det(I + J J') / 2
}

// newLinearization fails if the slopes are not finite.
func newLinearization(slopes Batch) (l linearization, ok bool) {
	l.slopes = slopes
	if slopes.Rows <= slopes.Cols {
		l.directions, l.logVolume, ok = inverseFactor(hessian(slopes))
		l.weights = kernel.Product(l.directions, slopes)
		return l, ok
	}
	jacobian := slopes.Transposed()
	l.weights, l.logVolume, ok = inverseFactor(hessian(jacobian))
	l.directions = kernel.Product(l.weights, jacobian)
	return l, ok
}

// change returns J dz.
func (l linearization) change(dz []float64) []float64 { return times(dz, l.slopes) }

// gain returns K e: the change of the unknowns that best accounts for a change e of the residuals.
func (l linearization) gain(e []float64) []float64 { return times(dots(e, l.weights), l.directions) }

// leverages returns the diagonal of J K.
func (l linearization) leverages() []float64 {
	changes, leverages := kernel.Product(l.directions, l.slopes), make([]float64, l.slopes.Cols)
	floats.Mul(changes.Data, l.weights.Data)
	for k := range changes.Rows {
		floats.Add(leverages, changes.Row(k))
	}
	return leverages
}

// hessian returns I + slopes slopes', which is Gauss-Newton's Hessian of the energy.
func hessian(slopes Batch) Batch {
	const rounding = 1e-14 // keeps it definite where the slopes dwarf the identity
	h := kernel.ProductT(slopes, slopes)
	for j := range h.Rows {
		h.Row(j)[j] += 1 + rounding*h.Row(j)[j]
	}
	return h
}

// factorize overwrites a definite matrix with L, where L L' is that matrix, and returns log det L.
func factorize(a Batch) (logDet float64, ok bool) {
	if !kernel.Finite(a.Data) {
		return 0, false
	}
	_, ok = lapack64.Potrf(blas64.Symmetric{N: a.Rows, Stride: max(a.Stride, 1), Data: a.Data, Uplo: blas.Lower})
	for j := range a.Rows {
		clear(a.Row(j)[j+1:])
		logDet += math.Log(a.Row(j)[j])
	}
	return logDet, ok
}

// inverted returns the inverse of a lower triangular matrix.
func inverted(lower Batch) Batch {
	inverse := kernel.New[float64](lower.Rows, lower.Rows)
	for j := range lower.Rows {
		row := inverse.Row(j)
		if j > 0 {
			kernel.Mul(kernel.Vector(row[:j]), kernel.Vector(lower.Row(j)[:j]), inverse.Slice(0, j).Columns(0, j))
		}
		row[j] = -1
		floats.Scale(-1/lower.Row(j)[j], row[:j+1])
	}
	return inverse
}

// inverseFactor returns L^-1 and log det L, where L L' = a. It overwrites a with L.
func inverseFactor(a Batch) (inverse Batch, logDet float64, ok bool) {
	logDet, ok = factorize(a)
	return inverted(a), logDet, ok
}

// frame is a linear change of coordinates: a change of z is white root, and white is that change times inverse.
type frame struct {
	root, inverse Batch
	logDet        float64 // of inverse
}

// newFrame returns the frame that whitens the normal distribution of a precision matrix, which it overwrites.
func newFrame(precision Batch) (f frame, ok bool) {
	f.root, f.logDet, ok = inverseFactor(precision)
	f.inverse = precision
	return f, ok
}
