package host

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// Newton is a Newton-GMRES method. It keeps P for as long as that serves, and then factorises anew.
type Newton struct {
	layout
	calls          *Calls
	scales         *Scales
	preconditioner *Preconditioner
	derivatives    *Derivatives
}

// method is how much of each step Newton's method takes.
type method int

const (
	// guarded steps stay on the branch where they start. Held up by anything but a fold, they become one of the others.
	guarded method = iota
	// undamped steps are shortened only where the host fails. They cross kinks and folds, to any branch.
	undamped
	// monotone steps need only lower the residual, which is all that an approximate Jacobian can do.
	monotone
)

// farFromLinear is a bend beyond which the solution that is found need not be the nearest.
const farFromLinear = 0.25

// state is a point with its residual. Neither is changed once it is made.
type state struct{ u, r []float64 }

// newtonRun is one attempt to solve.
type newtonRun struct {
	*Newton
	state
	p        []float64
	method   method
	withheld []float64 // the part of the load that is left off, or nil

	own     *sparse.Factor // replaces P once GMRES gets slow or a step needs damping
	refresh bool           // the next step factorises anew
	system  krylov         // of the last step
	matrix  *sparse.Matrix // the Jacobian of a linear host, which is asked for it once

	lastGuarded []float64 // the state after the last guarded step

	beganSingular bool // as far as differences could tell

	iterations int
	previous   []float64 // the last step, before damping
	length     float64   // and the share of it that was taken
	leastSize  float64   // of the steps so far
	worsenings int       // guarded steps that were very short, and shorter than the one before
	reversals  int       // undamped steps that turned back without getting shorter
	stalls     int       // small steps in a row that turned back and gained nothing
	bent       bool      // some step was far from what the Jacobian predicted
}

// begin returns a run at u, which the caller closes. It reports a failure of the host there.
func (n *Newton) begin(u, p []float64, m method) (*newtonRun, error) {
	r, err := n.calls.Residual(u, p)
	run := &newtonRun{Newton: n, state: state{slices.Clone(u), r}, p: p, method: m, leastSize: math.Inf(1)}
	if n.problem.Linear { // it has no branches
		run.method = monotone
	}
	run.refresh = n.preconditioner.factor == nil || m == undamped
	if err == nil && n.owners != nil && !n.preconditioner.hasBlock {
		err = n.takePreconditioner(u, p, r)
	}
	return run, err
}

func (n *newtonRun) close() { n.own.Free() }

// solve iterates until the state solves the problem. If it fails, the state is the last good one.
func (n *newtonRun) solve() error {
	// A contact that opens may take an undamped step for each node.
	const mostIterations, mostUndamped = 150, 1000
	for n.iterations < mostIterations || (n.method == undamped && n.iterations < mostUndamped) {
		n.iterations++
		if done, err := n.advance(); done || err != nil {
			return err
		}
	}
	return n.stuck("did not converge")
}

// advance takes one step, and reports whether that has solved the problem.
func (n *newtonRun) advance() (done bool, err error) {
	var step []float64
	if n.system, step, err = n.direction(); err != nil {
		return false, err
	}
	if n.iterations == 1 {
		n.beganSingular = n.hiddenSingularity() != nil
	}
	size := n.scales.relative(step, n.scales.ownSizes(n.u))
	line, err := n.line(step)
	if err != nil {
		return false, err
	}
	turned := n.previous != nil && n.owners.Dot(n.scaled(step), n.scaled(n.previous)) <= 0
	var t Trial[state]
	if size < n.leastSize/2 || size >= n.scales.smallStep() {
		n.stalls = 0
	}
	if size < n.scales.smallStep() {
		t, done, err = n.refine(line, size, turned)
	} else {
		t, done, err = n.stride(line, step, size, turned)
	}
	if done || err != nil || t.Length == 0 {
		return done, err
	}
	n.state, n.previous, n.length = t.State, step, t.Length
	n.leastSize = min(n.leastSize, size)
	if n.method == guarded {
		n.lastGuarded = n.u
		n.scales.followBend(n.u, step, t.Length)
	}
	return n.converged(t, size)
}

func (n *newtonRun) scaled(v []float64) []float64 {
	return floats.DivTo(make([]float64, len(v)), v, n.system.scale)
}

// besidePrevious returns the ratio of a step's norm to that of the one before.
func (n *newtonRun) besidePrevious(step []float64) float64 {
	return n.owners.Norm(n.scaled(step)) / n.owners.Norm(n.scaled(n.previous))
}

func (n *newtonRun) line(step []float64) (Line[state], error) {
	const leastMove = 1e-13 // of the solution
	misfitOf := func(r []float64) ([]float64, error) {
		misfit := n.imbalance(r)
		return misfit, n.system.precondition(misfit)
	}
	at := func(length float64) (next state, misfit []float64, err error) {
		next.u = floats.AddScaledTo(make([]float64, len(step)), n.u, length, step)
		if next.r, err = n.calls.Residual(next.u, n.p); err == nil {
			misfit, err = misfitOf(next.r)
		}
		return next, misfit, err
	}
	misfit, err := misfitOf(n.r)
	size := n.scales.relative(step, n.scales.Magnitudes(n.u))
	shortest := min(max(leastMove, 100*n.scales.precision)/size, 0.25)
	return Line[state]{Misfit: misfit, At: at, Shortest: max(shortest, 1e-30), Longest: 1, Owners: n.owners}, err
}

// stride chooses the share of a large step. A Length of 0 asks for another step from the same state.
func (n *newtonRun) stride(line Line[state], step []float64, size float64, turned bool) (Trial[state], bool, error) {
	const (
		mostReversals = 20   // of undamped steps
		veryShort     = 0.02 // a share of a guarded step
		lengthening   = 8
		hardlyShorter = 0.9 // than the step before; steps up a stiffening law get much shorter
		mostWorsened  = 3
	)
	var t Trial[state]
	var err error
	switch {
	case n.method == guarded && n.lifting(step):
		t, err = line.SearchLifted()
	case n.method == guarded:
		if n.stale() { // another Jacobian's measure is not worth a long search
			line.Shortest = max(line.Shortest, 1.0/8)
		}
		if n.previous != nil && n.length < veryShort { // nor will this one be much longer
			move := n.length / n.besidePrevious(step)
			line.Longest = max(min(lengthening*move, 1), line.Shortest)
		}
		t, err = line.Search()
	case n.method == monotone:
		t, err = line.backtrack(1, lowered)
	default:
		if turned && size > n.leastSize/2 {
			n.reversals++
		}
		if n.reversals > mostReversals {
			return t, false, n.stuck("did not converge")
		}
		t, err = line.backtrack(1, anything)
	}
	if err != nil && !IsFailure(err) {
		return t, false, err
	}
	n.bent = n.bent || t.Length < 1 || t.Bend > farFromLinear
	if t.Length == 0 && n.stale() {
		n.refresh = true
		return t, false, nil
	}
	n.refresh = t.Length < 1 || n.method == undamped
	if n.method != undamped && t.Length < min(veryShort, n.length) && n.besidePrevious(step) > hardlyShorter {
		n.worsenings++
	}
	if t.Length > 0 && n.worsenings < mostWorsened {
		return t, false, nil
	}
	done, err := n.heldUp(step, size, t, err)
	return Trial[state]{}, done, err
}

// heldUp finds out why steps get no further, when t is the best that a search has found. It goes on by another
// method if the cause may be a kink or an approximate Jacobian.
func (n *newtonRun) heldUp(step []float64, size float64, t Trial[state], hostFailure error) (done bool, err error) {
	const singular = 3                                                            // times the shortest step so far
	if n.scales.relative(step, n.scales.Magnitudes(n.u)) < n.scales.smallStep() { // as in a field of zeros
		if done, err := n.balanced(n.scales.roundingBalance()); done || err != nil {
			return done, err
		}
	}
	switch {
	case hostFailure != nil:
		return false, hostFailure
	case n.method == undamped || n.problem.Linear:
		return false, n.stuck("found no step that lowers the residual")
	case n.method == guarded && t.Length == 0: // the Jacobian does not predict even the shortest step
		n.method, n.worsenings = monotone, 0
		return false, nil
	case n.method == guarded && size > singular*n.leastSize && t.Bend > slightBend:
		return false, foldFailure{Unconverged("Newton's steps grew %.0f times longer while the residual stayed, "+
			"so the Jacobian turns singular on the way, and the solution may fold there", size/n.leastSize)}
	}
	n.method, n.refresh, n.worsenings = undamped, true, 0
	return false, nil
}

// stuck returns the failure of a run, with how far its state is from a solution.
func (n *newtonRun) stuck(how string) error {
	if err := n.hiddenSingularity(); err != nil && n.beganSingular {
		return err
	}
	r := n.imbalance(n.r)
	worst := n.owners.Largest(floats.Norm(r, math.Inf(1)))
	return Unconverged("Newton's method %s: after %d iterations, the largest residual is %.2g",
		how, n.iterations, worst)
}

// foldFailure is that of steps which have run up against a singular Jacobian.
type foldFailure struct{ error }

func (f foldFailure) Unwrap() error { return f.error }

// isNumerical reports whether err is the failure of an iteration, in a case that the host could evaluate.
func isNumerical(err error) bool { return IsFailure(err) && fault.KindOf(err) == fault.Numerics }
