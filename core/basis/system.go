package basis

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// System is a linear host's equations in a basis at one draw: A c = G.
type System struct {
	P []float64
	A host.Vectors
	G []float64
}

// Symmetric reports whether A is, but for rounding.
func (s System) Symmetric() bool {
	const rounding = 1e-9 // of the entries on the diagonal
	for i := range s.A.Rows {
		for j := range i {
			diagonal := math.Abs(s.A.Row(i)[i]) + math.Abs(s.A.Row(j)[j])
			if math.Abs(s.A.Row(i)[j]-s.A.Row(j)[i]) > rounding*diagonal {
				return false
			}
		}
	}
	return true
}

// System returns the equations at p, for a linear host.
func (r *Reduced) System(p []float64) (System, error) {
	residual, err := r.session.Calls.Residual(r.Origin, p)
	if err != nil {
		return System{}, err
	}
	j, err := r.session.Derivatives.Linearize(r.Origin, p, residual, r.Size())
	if err != nil {
		return System{}, err
	}
	system := System{P: p}
	if system.A, err = r.matrix(j); err != nil {
		return system, err
	}
	load, err := r.project(kernel.Vector(floats.ScaleTo(make([]float64, len(residual)), -1, residual)))
	if system.G = load.Data; err == nil && !(kernel.Finite(system.A.Data) && kernel.Finite(system.G)) {
		err = host.Unconverged("the reduced equations overflow")
	}
	return system, err
}

// Starter solves a linear host from its reduced solution, which takes a fraction of the time of a solve from the
// prior's centre. Its solutions are a thousand times nearer to the truth than the reduced ones.
type Starter struct{ reduced *Reduced }

// NewStarter projects on b, by Galerkin's method if that is stable.
func NewStarter(s *host.Session, b *Basis) (Starter, error) {
	reduced, _ := Reduce(s, b, true) // calls no host, so it cannot fail
	definite, err := reduced.definite()
	if err != nil && !host.IsFailure(err) {
		return Starter{}, err
	}
	if s.Problem.Peers().Any(!definite) {
		reduced, err = Reduce(s, b, false)
		return Starter{reduced}, err
	}
	return Starter{reduced}, nil
}

// Solve returns the solution at p.
func (s Starter) Solve(p []float64) ([]float64, error) {
	r := s.reduced
	x, err := r.at(make([]float64, r.Size()), p)
	if err != nil {
		return nil, err
	}
	l, err := r.linearize(x, p)
	if err != nil {
		return nil, err
	}
	c, err := l.step(x.r)
	if err != nil {
		return nil, err
	}
	left, err := l.residualAfter(x, c)
	if err != nil {
		return nil, err
	}
	rest, err := l.jacobian.Complete(left, r.Scale)
	if err != nil {
		return nil, err
	}
	return floats.AddTo(rest, rest, r.Expand(c)), nil
}
