package host

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// Newton is a damped Newton-GMRES method. It keeps P for as long as that serves, and then factorises anew.
type Newton struct {
	layout
	calls          *Calls
	scales         *Scales
	preconditioner *Preconditioner
	derivatives    *Derivatives
}

// Sizes of a Newton step, relative to the solution.
const (
	convergedStep       = 1e-13
	convergedNextStep   = 1e-14 // as the rate of convergence predicts it
	convergedLinearStep = 1e-11 // as the remaining residual of a linear problem predicts it
	smallStep           = 1e-5  // near the solution, where damping does not help
)

// takePreconditioner makes P the Jacobian at u, unless the host has a preconditioner of its own.
func (n *Newton) takePreconditioner(u, p, r []float64) error {
	if n.problem.Preconditioner != nil || (n.preconditioner.hasBlock && n.problem.Linear) {
		return nil
	}
	assemble, set := n.derivatives.assemble, n.preconditioner.setWhole
	if n.owners != nil {
		assemble, set = n.derivatives.assembleBlock, n.preconditioner.setBlock
	}
	matrix, err := assemble(u, p, r)
	if err != nil {
		return err
	}
	return set(matrix)
}

// newtonRun is the state of one solve.
type newtonRun struct {
	*Newton
	u, p, r []float64
	own     *sparse.Factor // replaces P once GMRES gets slow or a step needs damping
	refresh bool           // the next step factorises anew
}

// solve improves u in place, and leaves the last good iterate there if it fails.
func (n *Newton) solve(u, p []float64) (iterations int, err error) {
	const limit = 100
	const stalled = 0.9 // the ratio of two steps that shows no convergence
	run := newtonRun{Newton: n, u: u, p: p, refresh: n.preconditioner.factor == nil}
	defer func() {
		// The error of differences hides a singular matrix from the factorisation, but not from Newton's method.
		if run.own != nil && IsFailure(err) && fault.KindOf(err) == fault.Numerics && !n.derivatives.Exact() {
			if cause := run.own.SingularWithin(math.Sqrt(machinePrecision)); cause != nil {
				err = n.preconditioner.singular(cause)
			}
		}
		run.own.Free()
	}()
	if run.r, err = n.calls.Residual(u, p); err != nil {
		return 0, err
	}
	if n.owners != nil && !n.preconditioner.hasBlock {
		if err := n.takePreconditioner(u, p, run.r); err != nil {
			return 0, err
		}
	}
	// Below this, a step that no longer shrinks is taken for rounding error.
	floor := max(smallStep, 1e4*n.scales.precision)
	previous := math.Inf(1)
	for iterations < limit {
		iterations++
		system, step, err := run.direction()
		if err != nil {
			return iterations, err
		}
		size := n.scales.relative(step, n.scales.Magnitudes(u))
		rate := size / previous
		if size < convergedStep || (size < floor && rate > 0 && (size*rate < convergedNextStep || rate > stalled)) {
			floats.Add(u, step)
			return iterations, nil
		}
		length, left, err := run.lineSearch(system, step)
		switch {
		case err == nil && n.problem.Linear && size*left < convergedLinearStep:
			return iterations, nil
		case err == nil:
			previous = size
			run.refresh = length < 1
		case !IsFailure(err):
			return iterations, err
		case size < floor && fault.KindOf(err) == fault.Numerics:
			return iterations, nil
		case run.refresh || n.preconditioner.fixed():
			return iterations, err
		default:
			run.refresh = true
		}
	}
	return iterations, Unconverged("Newton's method did not converge in %d iterations: "+
		"its last step was %.1e of the solution", limit, previous)
}

// patience is the GMRES iterations after which a new factorisation is the cheaper way.
const patience = 30

func (n *Newton) iterationLimit() int {
	const onlyWay = 3000
	if n.preconditioner.fixed() {
		return onlyWay
	}
	return patience
}

// tolerance returns the share of the residual that GMRES may leave.
func (n *Newton) tolerance() float64 {
	if n.derivatives.Exact() {
		return 1e-7
	}
	return max(1e-5, math.Sqrt(n.scales.precision))
}

// direction returns the Newton step, and the system whose preconditioner measures progress along it.
func (n *newtonRun) direction() (system krylov, step []float64, err error) {
	const usable = 1e-2 // the share of the residual that a step may leave
	tolerance, limit := n.tolerance(), n.iterationLimit()
	system = krylov{factor: n.preconditioner.factor, scale: n.scales.ofUnknowns(n.u)}
	switch {
	case n.preconditioner.fixed():
		system.jacobian, err = n.derivatives.Linearize(n.u, n.p, n.r, patience)
	case n.refresh:
		system.jacobian, err = n.refactorize()
	default:
		system.jacobian, err = n.derivatives.Linearize(n.u, n.p, n.r, patience/2)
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
	case !n.preconditioner.fixed() && !n.refresh:
		n.refresh = true
		return n.direction()
	case left > usable:
		return system, nil, Unconverged("GMRES left %.1e of the residual after %d iterations: "+
			"the Jacobian is singular, or the preconditioner too weak", left, limit)
	}
	return system, step, nil
}

func (n *newtonRun) refactorize() (*Jacobian, error) {
	matrix, err := n.derivatives.assemble(n.u, n.p, n.r)
	if err != nil {
		return nil, err
	}
	n.own.Free()
	if n.own, err = n.preconditioner.factorize(matrix); err != nil {
		return nil, err
	}
	j := n.derivatives.at(n.u, n.p, n.r)
	if n.problem.Jacobian != nil { // otherwise products are used, which are true even where the pattern is not
		j.Matrix = matrix
	}
	return j, nil
}

// lineSearch halves the step until the preconditioned residual falls, moves there, and returns the
// share of the step that it took, and of the residual that is left.
func (n *newtonRun) lineSearch(system krylov, step []float64) (length, left float64, err error) {
	const armijo = 0.1 // the share of the predicted decrease that a step must achieve
	trial := make([]float64, len(step))
	size := n.scales.relative(step, n.scales.Magnitudes(n.u))
	shortest := 1e-9
	if size < smallStep {
		shortest = 0.25
	}
	merit := func(r []float64) (float64, error) {
		r = slices.Clone(r)
		err := system.precondition(r)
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
		if r, err = n.calls.Residual(trial, n.p); err == nil {
			after, err = merit(r)
		}
		if err != nil && !IsFailure(err) {
			return 0, 0, err
		}
		if err == nil && after < (1-armijo*length)*before {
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
