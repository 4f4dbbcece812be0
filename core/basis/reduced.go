package basis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Reduced is the host's equations in a basis Phi: g(c) = W' r(u(c)), with the Jacobian A = W' J Phi.
//
// The test space W is either P^-T Phi, which does not care how the host scales its rows, or
// Galerkin's Phi with the rows balanced, which stays stable at any contrast on a definite problem.
type Reduced struct {
	*Basis
	Galerkin bool
	// Symmetric says that A is known to be so, which saves work.
	Symmetric bool
	// Signs counts the solutions at which the determinant of A was positive, and negative. A mix shows
	// that A is singular somewhere inside the prior.
	Signs [2]int
	// Last is the A of the newest linearisation.
	Last host.Vectors

	session   *host.Session
	test      host.Vectors // W'; empty if the host's preconditioner cannot transpose
	tolerance float64      // on the coefficients
	lastSign  float64      // of the determinant of Last
	workspace
}

// workspace holds large arrays that are made on first use.
type workspace struct {
	trial                host.Vectors // Phi, one unknown a row
	directions, products host.Vectors // Phi and J Phi, one vector a row
}

// Reduce projects the host's equations on b, which must not change afterwards.
func Reduce(s *host.Session, b *Basis, galerkin bool) (*Reduced, error) {
	const finest = 3e-6 // the tolerance, unless the host's rounding error is larger
	r := &Reduced{Basis: b, Galerkin: galerkin, session: s}
	r.tolerance = max(finest, 3*math.Sqrt(noiseVariance(s, b.Scale)))
	switch {
	case galerkin && s.P.Balance == nil:
		r.directions = b.Directions()
		r.test = r.directions
	case galerkin:
		r.test = b.Directions()
		for j := range b.Size() {
			floats.Mul(r.test.Row(j), s.P.Balance)
		}
	case s.P.Transposable():
		r.test = kernel.Convert[float64](b.Vectors)
		for j := range b.Size() {
			floats.Div(r.test.Row(j), b.Scale)
		}
		return r, s.P.Apply(r.test, true)
	}
	return r, nil
}

// RehearseStep does the work of one reduced Newton step at the centre, in a basis of the usual size, so that it
// can be timed.
func RehearseStep(s *host.Session) error {
	const usualSize = 40
	p := s.Problem.Space.Centre()
	r, err := s.Calls.Residual(s.Centre, p)
	if err != nil {
		return err
	}
	j, err := s.Derivatives.Linearize(s.Centre, p, r, usualSize)
	if err != nil {
		return err
	}
	directions := kernel.New[float64](min(usualSize, len(r)), len(r))
	sizes := s.Fields.Spread(s.Scales.Magnitudes(s.Centre))
	for i := range directions.Rows {
		copy(directions.Row(i), sizes)
	}
	products := kernel.New[float64](directions.Rows, len(r))
	if err := j.Apply(products, directions); err != nil {
		return err
	}
	kernel.ProductT(directions, products)
	return nil
}

// noiseVariance returns the squared error that rounding in the host puts on scaled solutions.
func noiseVariance(s *host.Session, scale []float64) (variance float64) {
	for field, size := range s.Fields.Largest(scale) {
		noise := s.Scales.Noise[field] / size
		variance += noise * noise
	}
	return variance
}

// project returns W' v for each row v, one a column. It may overwrite v.
func (r *Reduced) project(v host.Vectors) (host.Vectors, error) {
	if r.test.Rows > 0 {
		return r.Owners.ProductT(r.test, v), nil
	}
	if err := r.precondition(v); err != nil {
		return v, err
	}
	return r.Owners.ProductT(r.Vectors, v), nil
}

// precondition turns residuals into scaled changes of the solution.
func (r *Reduced) precondition(v host.Vectors) error {
	err := r.session.P.Apply(v, false)
	for i := range v.Rows {
		floats.Div(v.Row(i), r.Scale)
	}
	return err
}

// matrix returns A.
func (r *Reduced) matrix(j *host.Jacobian) (host.Vectors, error) {
	if j.Whole() && r.test.Rows > 0 {
		if r.trial.Rows == 0 {
			r.trial = r.Directions().Transposed()
		}
		if r.Symmetric {
			return j.Matrix.ProjectSymmetric(r.test, r.trial), nil
		}
		return j.Matrix.Project(r.test, r.trial), nil
	}
	if r.directions.Rows == 0 {
		r.directions = r.Directions()
	}
	if r.products.Rows == 0 {
		r.products = kernel.New[float64](r.Size(), len(r.Scale))
	}
	if err := j.Apply(r.products, r.directions); err != nil {
		return r.products, err
	}
	return r.project(r.products)
}

// point is a state in the basis, with its full residual.
type point struct{ c, u, r []float64 }

func (r *Reduced) at(c, p []float64) (point, error) {
	u := r.Expand(c)
	residual, err := r.session.Calls.Residual(u, p)
	return point{c, u, residual}, err
}

// linearization is A at one point, factorised.
type linearization struct {
	*Reduced
	jacobian *host.Jacobian
	lu       mat.LU
}

func (r *Reduced) linearize(x point, p []float64) (*linearization, error) {
	j, err := r.session.Derivatives.Linearize(x.u, p, x.r, r.Size())
	if err != nil {
		return nil, err
	}
	a, err := r.matrix(j)
	if err != nil {
		return nil, err
	}
	l := &linearization{Reduced: r, jacobian: j}
	if !kernel.Finite(a.Data) {
		return nil, errSingular
	}
	r.Last = a
	l.lu.Factorize(mat.NewDense(a.Rows, a.Cols, a.Data))
	_, r.lastSign = l.lu.LogDet()
	return l, nil
}

var errSingular = host.Unconverged("the reduced Jacobian is singular")

// step returns -A^-1 g. It fails if A is singular, as at a fold of the solution branch.
func (l *linearization) step(residual []float64) ([]float64, error) {
	g, err := l.project(kernel.Vector(slices.Clone(residual)))
	if err != nil {
		return nil, err
	}
	step := make([]float64, l.Size())
	err = l.lu.SolveVecTo(mat.NewVecDense(len(step), step), false, mat.NewVecDense(len(step), g.Data))
	if err != nil || !kernel.Finite(step) {
		return nil, errSingular
	}
	floats.Scale(-1, step)
	return step, nil
}

// residualAfter returns r + J Phi step, which is exact on a linear problem.
func (l *linearization) residualAfter(x point, step []float64) ([]float64, error) {
	change := kernel.Product(kernel.Vector(step), l.Vectors)
	floats.Mul(change.Data, l.Scale)
	residual := make([]float64, len(x.r))
	err := l.jacobian.Apply(kernel.Vector(residual), change)
	floats.Add(residual, x.r)
	return residual, err
}

// definite reports whether A at the prior's centre is definite, as Galerkin projection needs.
func (r *Reduced) definite() (bool, error) {
	s := r.session
	p := s.Problem.Space.Centre()
	residual, err := s.Calls.Residual(s.Centre, p)
	if err != nil {
		return false, err
	}
	j, err := s.Derivatives.Linearize(s.Centre, p, residual, r.Size())
	if err != nil {
		return false, err
	}
	a, err := r.matrix(j)
	if err != nil {
		return false, err
	}
	floats.Add(a.Data, a.Transposed().Data)
	floats.Scale(1/a.Data[0], a.Data)
	const singular = 1e12 // a condition number at which rounding may decide
	var cholesky mat.Cholesky
	factorized := kernel.Finite(a.Data) && cholesky.Factorize(mat.NewSymDense(a.Rows, a.Data))
	return factorized && cholesky.Cond() < singular, nil
}
