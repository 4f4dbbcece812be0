package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// observed is a solution that was given to Inverse.
type observed struct {
	size   float64   // the squared length of it, standardised
	c      []float32 // its coefficients
	x      []float32 // alpha's inputs, of which the known ones are set
	excess float64   // of the known parameters
}

// judge tests whether any parameters make alpha give the solution back, since beta answers
// confidently whatever it is shown. If none do, it sets the status and widens the answer.
func (m *Model) judge(z *normalParameters, u observed, s *scratch) {
	finite := kernel.Finite(z.mean) && kernel.Finite(z.factor.Data)
	switch {
	case z.status == Outside:
		z.widen(u.excess * (0.05 + 0.3*u.excess))
	case !finite:
		z.status = Unexplained
		z.widen(1)
	case m.Tolerance > 0:
		var excess float64
		if z.status, excess = m.explain(*z, u, s); z.status != OK {
			z.widen(excess)
		}
	}
}

func squaredNorm(v []float32) (sum float64) {
	for _, x := range v {
		sum += float64(x) * float64(x)
	}
	return sum
}

// explain looks for the parameters that fit best: at beta's mean, which nearly always serves; then
// by descent from around it, as on a curved ridge; and last beyond the trained range.
func (m *Model) explain(z normalParameters, u observed, s *scratch) (status Status, excess float64) {
	size := u.size
	f := fit{model: m, observed: u, outside: max(size-squaredNorm(u.c), 0), least: m.Tolerance * max(1, math.Sqrt(size)), most: 0.1 * max(1, math.Sqrt(size)), scratch: s}
	if f.moveTo(z.mean, 0); f.explains() {
		return OK, 0
	}
	const starts, beyond, loosely = 6, 3, 0.03
	rng := spec.StreamSamples.Rand(0, 0)
	for start := 0; start < starts && f.outside < loosely*loosely*max(1, size); start++ {
		from := z.mean
		if start > 0 {
			from = z.draw(rng)
		}
		if f.descend(from, 0); f.explains() {
			return OK, 0
		}
	}
	best := f.descend(z.mean, beyond)
	for at, input := range m.Sought {
		low, high := m.CoordinateRange(input)
		excess += max(low-best[at], best[at]-high, 0)
	}
	if excess > 0 && f.misfit < loosely*loosely*max(1, size)*min(excess*excess, 1)+f.least*f.least {
		return Outside, excess
	}
	return Unexplained, 1
}

// CoordinateRange returns the trained range of one of alpha's inputs.
func (m *Model) CoordinateRange(input int) (low, high float64) {
	c, entry := m.Coordinates[input], m.Varying[input]
	return float64(c.Encode(m.low[entry])), float64(c.Encode(m.high[entry]))
}

// fit is the distance between a solution and alpha's answer at some inputs.
type fit struct {
	observed
	model       *Model
	outside     float64 // the squared distance from the basis
	least, most float64 // of the distances that are allowed
	scratch     *scratch

	misfit, errorSize float64 // at x
}

func (f *fit) allowed() float64 {
	return max(f.least, min(8*f.errorSize*f.model.spread().norm, f.most))
}
func (f *fit) explains() bool { return f.misfit <= f.allowed()*f.allowed() }

// moveTo sets the sought inputs, to no farther than margin beyond their range.
func (f *fit) moveTo(sought []float64, margin float64) {
	m := f.model
	for at, input := range m.Sought {
		low, high := m.CoordinateRange(input)
		f.x[input] = float32(min(max(sought[at], low-margin), high+margin))
	}
	outputs, _ := m.Alpha.Apply(kernel.Vector(f.x), &f.scratch.other)
	f.misfit, f.errorSize = f.outside, m.Alpha.Std(outputs.Data[len(f.c)])
	for j, target := range f.c {
		miss := float64(outputs.Data[j] - target)
		f.misfit += miss * miss
	}
}

func (f *fit) sought() []float64 {
	values := make([]float64, len(f.model.Sought))
	for at, input := range f.model.Sought {
		values[at] = float64(f.x[input])
	}
	return values
}

// descend runs the Levenberg-Marquardt method, and returns the sought inputs where it ends.
func (f *fit) descend(from []float64, margin float64) []float64 {
	const iterations = 25
	d, damping := len(from), 1e-3
	f.moveTo(from, margin)
	for iteration := 0; iteration < iterations && d > 0 && (margin > 0 || !f.explains()); iteration++ {
		here, before := f.sought(), f.misfit
		outputs, slopes := f.model.Alpha.Linearize(f.x)
		jacobian, miss := kernel.New[float64](d, len(f.c)), make([]float64, len(f.c))
		for at, input := range f.model.Sought {
			kernel.Copy(jacobian.Row(at), slopes.Row(input)[:len(f.c)])
		}
		for j, target := range f.c {
			miss[j] = float64(target - outputs[j])
		}
		normal, step := kernel.ProductT(jacobian, jacobian), mat.NewVecDense(d, kernel.ProductT(kernel.Vector(miss), jacobian).Data)
		for i := range d {
			normal.Row(i)[i] += damping
		}
		var cholesky mat.Cholesky
		if !cholesky.Factorize(mat.NewSymDense(d, normal.Data)) || cholesky.SolveVecTo(step, step) != nil {
			break
		}
		if f.moveTo(floats.AddTo(slices.Clone(here), here, step.RawVector().Data), margin); f.misfit < before {
			damping /= 5
		} else {
			damping *= 10
			f.moveTo(here, margin)
		}
	}
	return f.sought()
}
