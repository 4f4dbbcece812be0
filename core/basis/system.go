package basis

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// System is a linear host's equations in a basis at one draw: A c = G.
type System struct {
	P []float64
	A host.Vectors
	G []float64
	// Local are the diagonal entries and the loads of some of the host's own equations. Each shows the material or
	// the source at one place.
	Local []float64
}

// Projector makes systems.
type Projector struct {
	reduced *Reduced
	watched []int // the unknowns of System.Local
	// combs are changes of a few watched unknowns each, mostly far apart, so that their products with the Jacobian
	// show its diagonal even where the host gives no matrix. The last row is the origin.
	combs host.Vectors
}

// NewProjector projects on b with one of the test spaces of Reduced.
func NewProjector(s *host.Session, b *Basis, galerkin bool, rng *rand.Rand) (*Projector, error) {
	const mostWatched, combs = 1024, 16
	reduced, err := Reduce(s, b, galerkin)
	if err != nil {
		return nil, err
	}
	dofs := len(b.Origin)
	watched := min(dofs, (mostWatched*dofs+s.Fields.Dofs()-1)/s.Fields.Dofs())
	p := &Projector{reduced: reduced, watched: rng.Perm(dofs)[:watched], combs: kernel.New[float64](combs, dofs)}
	for at, i := range p.watched {
		p.combs.Row(at % combs)[i] = b.Scale[i]
	}
	p.combs.Append(b.Origin)
	return p, nil
}

// At returns the system at some parameters.
func (p *Projector) At(parameters []float64) (System, error) {
	r := p.reduced
	residual, err := r.session.Calls.Residual(r.Origin, parameters)
	if err != nil {
		return System{}, err
	}
	j, err := r.session.Derivatives.Linearize(r.Origin, parameters, residual, r.Size()+p.combs.Rows)
	if err != nil {
		return System{}, err
	}
	system := System{P: parameters}
	if system.A, err = r.matrix(j); err != nil {
		return system, err
	}
	if system.Local, err = p.local(j, residual); err != nil {
		return system, err
	}
	load, err := r.project(kernel.Vector(floats.ScaleTo(make([]float64, len(residual)), -1, residual)))
	if system.G = load.Data; err == nil && !(kernel.Finite(system.A.Data) && kernel.Finite(system.G)) {
		err = host.Unconverged("the reduced equations overflow")
	}
	return system, err
}

func (p *Projector) local(j *host.Jacobian, residual []float64) ([]float64, error) {
	products, combs := kernel.New[float64](p.combs.Rows, p.combs.Cols), p.combs.Rows-1
	if err := j.Apply(products, p.combs); err != nil {
		return nil, err
	}
	var local []float64
	for at, i := range p.watched {
		local = append(local, products.Row(at % combs)[i], products.Row(combs)[i]-residual[i])
	}
	return slices.Concat(ranks.Gather(p.reduced.Owners, local)...), nil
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
