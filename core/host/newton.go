package host

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// Solve returns the converged solution at p, and the Newton iterations that it took. It begins at
// start if that is not nil. Otherwise, or if that fails, it follows the solution from the prior's centre.
func (s *Session) Solve(p, start []float64) (u []float64, iterations int, err error) {
	if s.typical == nil { // Start found the host failing at the centre
		if err := s.measureStart(s.initial(), p); err != nil {
			return nil, 0, err
		}
	}
	s.Work.Solves++
	iterate := func(u, p []float64) error {
		taken, err := s.newton(u, p)
		iterations += taken
		return err
	}
	if start == nil && s.Centre == nil {
		start = s.initial()
	}
	if start != nil {
		u = slices.Clone(start)
		if err = iterate(u, p); !IsFailure(err) || s.Centre == nil {
			return u, iterations, err
		}
	}
	u, err = Continue(s.Centre, s.Problem.Space.Centre(), p, iterate)
	return u, iterations, err
}

// Continue follows a state from the parameters from to the parameters to: in one stride, or where
// that fails to converge, in shorter ones. iterate improves a state in place.
func Continue(state, from, to []float64, iterate func(state, p []float64) error) ([]float64, error) {
	const shortest = 1.0 / 16
	for done, stride := 0.0, 1.0; done < 1; {
		next, p := min(done+stride, 1), slices.Clone(to)
		for i := range p {
			p[i] += (1 - next) * (from[i] - to[i])
		}
		trial := slices.Clone(state)
		switch err := iterate(trial, p); {
		case err == nil:
			state, done = trial, next
		case IsFailure(err) && fault.KindOf(err) == fault.Numerics && stride > shortest:
			stride /= 4
		default:
			return nil, err
		}
	}
	return state, nil
}

// newtonRun is a damped Newton-GMRES iteration. It keeps the session's P for as long as that serves.
type newtonRun struct {
	*Session
	u, p, r []float64
	own     *sparse.Factor // replaces P once GMRES gets slow or a step needs damping
	refresh bool
}

// newton improves u in place, and leaves the last good iterate there if it fails.
func (s *Session) newton(u, p []float64) (iterations int, err error) {
	const limit = 100
	run := newtonRun{Session: s, u: u, p: p, refresh: s.factor == nil}
	defer func() {
		// The error of differences hides a singular matrix from the factorisation, but not from Newton's method.
		if run.own != nil && IsFailure(err) && fault.KindOf(err) == fault.Numerics && !s.ExactDerivatives() {
			if cause := run.own.SingularWithin(math.Sqrt(machinePrecision)); cause != nil {
				err = s.singular(cause)
			}
		}
		run.own.Free()
	}()
	if run.r, err = s.Residual(u, p); err != nil {
		return 0, err
	}
	if s.owners != nil && !s.hasBlock {
		if err := s.takeP(u, p, run.r); err != nil {
			return 0, err
		}
	}
	// Below this, a step that no longer shrinks is taken for rounding error.
	floor := max(1e-5, 1e4*s.precision)
	previous := math.Inf(1)
	for iterations < limit {
		iterations++
		system, step, err := run.direction()
		if err != nil {
			return iterations, err
		}
		size := s.relative(step, s.Magnitudes(u))
		rate := size / previous
		if size < 1e-13 || (size < floor && rate > 0 && (size*rate < 1e-14 || rate > 0.9)) {
			floats.Add(u, step)
			return iterations, nil
		}
		length, left, err := run.search(system, step)
		switch {
		case err == nil && s.Problem.Linear && size*left < 1e-11: // as from a good start: the next step would be that small
			return iterations, nil
		case err == nil:
			previous, run.refresh = size, length < 1
		case !IsFailure(err):
			return iterations, err
		case size < floor && fault.KindOf(err) == fault.Numerics:
			return iterations, nil
		case run.refresh || s.fixedP():
			return iterations, err
		default:
			run.refresh = true
		}
	}
	return iterations, Unconverged("Newton's method did not converge in %d iterations: its last step was %.1e of the solution", limit, previous)
}

// direction returns the Newton step, and the system whose preconditioner measures progress along it.
func (n *newtonRun) direction() (system krylov, step []float64, err error) {
	const patience = 30 // iterations after which a new factorisation is the cheaper way
	tolerance, limit := 1e-7, patience
	if !n.ExactDerivatives() {
		tolerance = max(1e-5, math.Sqrt(n.precision))
	}
	system = krylov{factor: n.factor, scale: n.Fields.Spread(n.Magnitudes(n.u))}
	switch {
	case n.fixedP():
		limit = 3000
		system.jacobian, err = n.Linearize(n.u, n.p, n.r, patience)
	case n.refresh:
		system.jacobian, err = n.refactorize()
	default:
		system.jacobian, err = n.Linearize(n.u, n.p, n.r, patience/2)
	}
	if err != nil {
		return system, nil, err
	}
	if n.own != nil {
		system.factor = n.own
	}
	step, left, err := system.solve(tolerance, limit)
	switch {
	case err != nil || left <= tolerance:
		return system, step, err
	case !n.fixedP() && !n.refresh:
		n.refresh = true
		return n.direction()
	case left > 1e-2:
		return system, nil, Unconverged("GMRES left %.1e of the residual after %d iterations: the Jacobian is singular, or the preconditioner too weak", left, limit)
	}
	return system, step, nil
}

func (n *newtonRun) refactorize() (*Jacobian, error) {
	matrix, err := n.assemble(n.u, n.p, n.r)
	if err != nil {
		return nil, err
	}
	n.own.Free()
	if n.own, err = n.factorize(matrix); err != nil {
		return nil, err
	}
	if n.Problem.Jacobian == nil { // products are true even where the pattern is not
		matrix = nil
	}
	return &Jacobian{Matrix: matrix, session: n.Session, u: n.u, p: n.p, r: n.r}, nil
}

// search halves the step until the preconditioned residual falls, moves there, and returns the
// share of the step that it took, and of the residual that is left.
func (n *newtonRun) search(system krylov, step []float64) (length, left float64, err error) {
	trial := make([]float64, len(step))
	size := n.relative(step, n.Magnitudes(n.u))
	shortest := 1e-9
	if size < 1e-5 { // near the solution only a full step makes sense
		shortest = 0.25
	}
	merit := func(r []float64) (float64, error) {
		r = slices.Clone(r)
		err := system.measure(r)
		return n.owners.Norm(r), err
	}
	before, err := merit(n.r)
	if err != nil {
		return 0, 0, err
	}
	for length := 1.0; length >= shortest; length /= 2 {
		floats.AddScaledTo(trial, n.u, length, step)
		var r []float64
		after := math.Inf(1)
		if r, err = n.Residual(trial, n.p); err == nil {
			after, err = merit(r)
		}
		if err != nil && !IsFailure(err) {
			return 0, 0, err
		}
		if err == nil && after < (1-0.1*length)*before {
			copy(n.u, trial)
			n.r = r
			return length, after / before, nil
		}
	}
	if err != nil {
		return 0, 0, err
	}
	return 0, 0, Unconverged("Newton's method found no step that lowers the residual")
}
