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
	squaredLength float64   // once standardised
	c             []float32 // its coefficients
	x             []float32 // the inputs, of which the known ones are set
	excess        float64   // of the known parameters
}

// judge tests whether any parameters make the forward map give the solution back, since an inverse
// map answers confidently whatever it is shown. If none do, it sets the status and widens the answer.
func (m *Model) judge(z *normalParameters, u observed, s *scratch) {
	const atOnce, growth = 0.05, 0.3 // shares of the prior's spread, for an excess of 1
	switch {
	case z.status == Outside:
		z.widen(u.excess * (atOnce + growth*u.excess))
	case !kernel.Finite(z.mean) || !kernel.Finite(z.factor.Data):
		z.status = Unexplained
		z.widen(1)
	case m.ErrorModel.Tolerance() > 0:
		status, excess := m.explain(*z, u, s)
		z.status = status
		if status != OK {
			z.widen(excess)
		}
	}
}

// explain looks for the parameters that fit best: at the inverse map's mean, which nearly always
// serves; then by descent from around it, as on a curved ridge; and last beyond the trained range.
func (m *Model) explain(z normalParameters, u observed, s *scratch) (status Status, excess float64) {
	const (
		starts   = 6
		beyond   = 3    // how far past the trained range the last descent may go
		loosely  = 0.03 // the share of a solution's length that an extrapolated answer may miss by
		farthest = 0.1  // the share that no error bar excuses
	)
	length := max(1, math.Sqrt(u.squaredLength))
	f := match{
		model: m, observed: u, scratch: s,
		outside: max(u.squaredLength-squaredNorm(u.c), 0),
		least:   m.ErrorModel.Tolerance() * length,
		most:    farthest * length,
	}
	f.moveTo(z.mean, 0)
	if f.explains() {
		return OK, 0
	}
	loose := loosely * loosely * max(1, u.squaredLength)
	rng := spec.StreamSamples.Rand(0, 0)
	for start := 0; start < starts && f.outside < loose; start++ {
		from := z.mean
		if start > 0 {
			from = z.draw(rng)
		}
		f.descend(from, 0)
		if f.explains() {
			return OK, 0
		}
	}
	best := f.descend(z.mean, beyond)
	for at, input := range m.InferredInputs {
		low, high := m.InputRange(input)
		excess += max(low-best[at], best[at]-high, 0)
	}
	if excess > 0 && f.misfit < loose*min(excess*excess, 1)+f.least*f.least {
		return Outside, excess
	}
	return Unexplained, 1
}

// LeastSquares moves the inferred inputs in x to where the forward map comes nearest to some coefficients.
func (m *Model) LeastSquares(x, c []float32) {
	s := m.takeScratch()
	defer m.scratch.Put(s)
	f := match{model: m, observed: observed{c: c, x: x}, scratch: s}
	f.descend(f.inferred(), 0)
}

// match is the distance between a solution and the forward map's answer at some inputs.
type match struct {
	observed
	model       *Model
	outside     float64 // the squared distance from the basis
	least, most float64 // of the distances that are allowed
	scratch     *scratch

	misfit, errorSize float64 // at x
}

func (f *match) explains() bool {
	const deviations = 8
	allowed := max(f.least, min(deviations*f.errorSize*f.model.errorNorm(), f.most))
	return f.misfit <= allowed*allowed
}

// moveTo sets the inferred inputs, to no farther than margin beyond their range.
func (f *match) moveTo(inferred []float64, margin float64) {
	m := f.model
	for at, input := range m.InferredInputs {
		f.x[input] = float32(m.Confine(input, inferred[at], margin))
	}
	sizes := resized(&f.scratch.sizes, 1, m.ForwardMap.Sizes())
	answer := m.ForwardMap.Apply(kernel.Vector(f.x), sizes, &f.scratch.native)
	f.errorSize = sizes.Data[0]
	f.misfit = f.outside
	for j, target := range f.c {
		miss := float64(answer.Data[j] - target)
		f.misfit += miss * miss
	}
}

func (f *match) inferred() []float64 {
	values := make([]float64, len(f.model.InferredInputs))
	for at, input := range f.model.InferredInputs {
		values[at] = float64(f.x[input])
	}
	return values
}

// descend runs the Levenberg-Marquardt method, and returns the inferred inputs where it ends.
func (f *match) descend(from []float64, margin float64) []float64 {
	const iterations = 25
	d, damping := len(from), 1e-3
	f.moveTo(from, margin)
	for iteration := 0; iteration < iterations && d > 0 && (margin > 0 || !f.explains()); iteration++ {
		here, before := f.inferred(), f.misfit
		answer, slopes := f.model.ForwardMap.Linearize(f.x)
		jacobian, miss := kernel.New[float64](d, len(f.c)), make([]float64, len(f.c))
		for at, input := range f.model.InferredInputs {
			kernel.Copy(jacobian.Row(at), slopes.Row(input))
		}
		for j, target := range f.c {
			miss[j] = float64(target - answer[j])
		}
		normal := kernel.ProductT(jacobian, jacobian)
		for i := range d {
			normal.Row(i)[i] += damping
		}
		step := mat.NewVecDense(d, kernel.ProductT(kernel.Vector(miss), jacobian).Data)
		var cholesky mat.Cholesky
		if !cholesky.Factorize(mat.NewSymDense(d, normal.Data)) || cholesky.SolveVecTo(step, step) != nil {
			break
		}
		f.moveTo(floats.AddTo(slices.Clone(here), here, step.RawVector().Data), margin)
		if f.misfit < before {
			damping /= 5
		} else {
			damping *= 10
			f.moveTo(here, margin)
		}
	}
	return f.inferred()
}
