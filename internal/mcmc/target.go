// Package mcmc samples the posterior of a nonlinear least-squares problem with Markov chains that use its derivatives.
//
// Gauss-Newton descents find the modes. Chains then move by Hamiltonian dynamics, either in coordinates that one
// metric whitens, or along a ridge that is too thin and curved for any one metric. They jump between modes.
//
// It is part of pddlvm's implementation, not of its interface.
package mcmc

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Batch holds a point in each row.
type Batch = kernel.Matrix[float64]

// Target is the density exp(-energy), where energy = (|z|^2 + |r(z)|^2) / 2 + penalty(z). So the prior of the
// unknowns z is standard normal, and so is the noise in the residuals r. One goroutine uses it at a time.
type Target interface {
	Shape() Shape
	// Bounded returns the unknowns that stand for something with two bounds, which is about linear in Phi(z).
	Bounded() []int
	// Residuals sets each row of r for that row of z.
	Residuals(r, z Batch)
	// Pull passes the residuals to weigh, which may overwrite them. It then sets each row of gradient to the
	// derivatives by z of the inner product of the residuals with what weigh left.
	Pull(gradient, z Batch, weigh func(r Batch))
	// Linearize returns the residuals, and their derivatives in a row for each unknown. Both are the caller's.
	Linearize(z []float64) (r []float64, slopes Batch)
	// Penalty returns the penalty, which depends on the scales alone. It adds its derivatives to gradient, if any.
	Penalty(gradient, z []float64) float64
	// FitScales sets the scales in z to those that best explain the residuals r there. A leverage is the share of a
	// residual's noise that the other unknowns have absorbed.
	FitScales(z, r, leverages []float64)
}

// Shape holds the sizes of a Target. The last Scales unknowns set the size of the noise.
type Shape struct{ Unknowns, Residuals, Scales int }

// Work is counted in gradients, which are rows of Pull. These are the usual costs of the other calls.
const (
	residualWork  = 0.5
	linearizeWork = 7
)

// worker is a goroutine's target and random numbers, and the count of its work.
type worker struct {
	Shape
	target       Target
	bounded, box box // all that could be in the box, and those that are
	rng          *rand.Rand
	work         float64
}

func (w *worker) residuals(z Batch) Batch {
	r := kernel.New[float64](z.Rows, w.Residuals)
	if z.Rows > 0 {
		w.target.Residuals(r, z)
	}
	w.work += residualWork * float64(z.Rows)
	return r
}

func (w *worker) pull(gradient, z Batch, weigh func(r Batch)) {
	w.target.Pull(gradient, z, weigh)
	w.work += float64(z.Rows)
}

func (w *worker) slopes(z []float64) (r []float64, slopes Batch) {
	w.work += linearizeWork
	return w.target.Linearize(z)
}

// energy returns that at z, where the residuals are r. It is infinite where they are not finite.
func (w *worker) energy(z, r []float64) float64 {
	energy := (squared(z)+squared(r))/2 + w.target.Penalty(nil, z)
	if math.IsNaN(energy) {
		return math.Inf(1)
	}
	return energy
}

// normals returns that many standard normal numbers.
func (w *worker) normals(count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = w.rng.NormFloat64()
	}
	return values
}

// chance returns Metropolis's probability for a rise in energy.
func chance(rise float64) float64 {
	if math.IsNaN(rise) {
		return 0
	}
	return math.Exp(-max(rise, 0))
}

func squared(v []float64) float64 { return floats.Dot(v, v) }

// plus returns a + factor b.
func plus(a []float64, factor float64, b []float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(a)), a, factor, b)
}

// times returns the row v times a matrix.
func times(v []float64, m Batch) []float64 { return kernel.Product(kernel.Vector(v), m).Data }

// dots returns the inner products of v with the rows of a matrix.
func dots(v []float64, m Batch) []float64 { return kernel.ProductT(kernel.Vector(v), m).Data }
