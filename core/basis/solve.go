package basis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// HarmlessMisfit is one for which no solution is doubted.
const HarmlessMisfit = 0.1

// Solve moves c, in place, to where the reduced equations hold at p. It returns the norm of the
// preconditioned residual there, which is large where the basis or the test space fails. That costs
// as much as the rest, so it is left at 0 if c moves by less than trusted.
func (r *Reduced) Solve(c, p []float64, trusted float64) (misfit float64, err error) {
	start := slices.Clone(c)
	last, err := r.iterate(c, p)
	if err != nil {
		return 0, err
	}
	if r.lastSign > 0 {
		r.Signs[0]++
	} else {
		r.Signs[1]++
	}
	if floats.Distance(c, start, 2) < trusted {
		return 0, nil
	}
	residual, err := last()
	if err == nil {
		err = r.precondition(kernel.Vector(residual))
	}
	if misfit = r.Owners.Norm(residual); err != nil || misfit <= HarmlessMisfit || r.session.Problem.Linear {
		return misfit, err
	}
	// Where the host is far stiffer than at the centre, P makes much of a small error.
	step, err := r.session.NewtonStep(r.Expand(c), p)
	if err != nil {
		return 0, err
	}
	floats.Div(step, r.Scale)
	return min(misfit, r.Owners.Norm(step)), nil
}

// SolveFromCentre is Solve where no better start is known. It follows the solution from the
// prior's centre, in short strides if it must.
func (r *Reduced) SolveFromCentre(p []float64) (c []float64, misfit float64, err error) {
	const mostFailures = 2
	solve := func(c, p []float64) (err error) {
		misfit, err = r.Solve(c, p, 0)
		return err
	}
	c = r.Project(r.session.Centre)
	if err = solve(c, p); host.IsFailure(err) && fault.KindOf(err) == fault.Numerics && !r.session.Problem.Linear {
		c, err = host.Continue(r.Project(r.session.Centre), r.session.Problem.Space.Centre(), p, mostFailures, solve)
	}
	return c, misfit, err
}

// MaySolveInFull reports whether a draw at which reduced steps fail gets a full solve.
func MaySolveInFull(s *host.Session, o spec.Options, tally *host.Tally) bool {
	return !s.Problem.Linear && o.MaxSolves == 0 && tally.FewLost()
}

// SolveInFull returns the coefficients nearest to the full solution at p. guess may be nil.
func (r *Reduced) SolveInFull(p, guess []float64) ([]float64, error) {
	if guess != nil {
		guess = r.Expand(guess)
	}
	u, err := r.session.SolveDraw(p, guess)
	if err != nil {
		return nil, err
	}
	return r.Project(u), nil
}

// iterate takes damped Newton steps to a stable solution. It returns a function for the residual at the end, or at the
// point one small step before.
func (r *Reduced) iterate(c, p []float64) (residual func() ([]float64, error), err error) {
	if residual, err = r.converge(c, p); err != nil {
		return residual, err
	}
	var trace float64
	for i := range r.Size() {
		trace += r.Last.Row(i)[i]
	}
	if definite := math.Pow(math.Copysign(1, trace), float64(r.Size())); r.lastSign == definite {
		return residual, nil
	}
	unstable, err := r.session.WantsDefinite(r.Expand(c), p)
	if err == nil && unstable {
		err = host.Unconverged("reduced Newton steps ended where their Jacobian is indefinite")
	}
	return residual, err
}

// converge linearises until the steps are negligible.
func (r *Reduced) converge(c, p []float64) (residual func() ([]float64, error), err error) {
	const linearizations = 24
	x, err := r.at(slices.Clone(c), p)
	if err != nil {
		return nil, err
	}
	known := func() ([]float64, error) { return x.r, nil }
	// A stiff contact opens by a tiny step, which its own A cannot tell from the last. So after a kink, or a step
	// that A has not predicted, the end takes two tiny steps, each with a new A.
	doubtful, confirming := r.session.Kinked(), false
	lifting := r.session.Derivatives.Lifted() // until a whole step has set the Dirichlet values
	for range linearizations {
		l, err := r.linearize(x, p)
		if err != nil {
			return nil, err
		}
		step, err := l.step(x.r)
		if err != nil {
			return nil, err
		}
		if r.session.Problem.Linear && r.session.Derivatives.Exact() {
			floats.Add(c, step)
			return func() ([]float64, error) { return l.residualAfter(x, step) }, nil
		}
		tiny := kernel.Norm(step) < r.roundingStep()
		if tiny && confirming {
			floats.Add(c, step)
			return known, nil
		}
		if !tiny || !doubtful {
			run, err := l.follow(stepped{x, step}, p, lifting)
			if err != nil {
				return nil, err
			}
			x = run.point
			copy(c, x.c)
			switch {
			case run.converged && !doubtful:
				floats.Add(c, run.step)
				return known, nil
			case run.length == 0 && !tiny:
				return nil, host.Unconverged("no reduced Newton step lowers the residual")
			}
			doubtful = doubtful || run.length < 1
			lifting = lifting && run.length < 1
			confirming = false
			if run.length > 0 {
				continue
			}
		}
		floats.Add(c, step)
		if x, err = r.at(slices.Clone(c), p); err != nil {
			return nil, err
		}
		confirming = true
	}
	return nil, host.Unconverged("reduced Newton steps did not converge")
}

// followed is where the steps with one A have led.
type followed struct {
	stepped
	length    float64 // the share that was taken of the first
	converged bool    // as far as that A can tell
}

// follow takes steps for as long as they shrink fast.
func (l *linearization) follow(from stepped, p []float64, lifting bool) (followed, error) {
	const (
		slow    = 0.2 // the contraction above which A is renewed
		telling = 0.3 // a larger one hardly bounds the error, since the steps may grow again
		caution = 100
	)
	run := followed{stepped: from}
	for fresh := true; ; fresh = false {
		t, err := l.advance(run.point, run.step, p, fresh, lifting)
		if err != nil || t.Length == 0 {
			return run, err
		}
		run.stepped = t.State
		if fresh {
			run.length = t.Length
		}
		left := 2 * t.Left * kernel.Norm(run.step)
		if t.Left > telling {
			left *= caution
		}
		run.converged = t.Length == 1 && left < l.tolerance
		if run.converged || t.Length < 1 || t.Left > slow {
			return run, nil
		}
	}
}

// smallStep is the norm of a step so near the solution that damping does not help.
const smallStep = 1e-3

// roundingStep returns the norm below which a step that gains nothing is taken for rounding error. Beyond a
// small one, that of a nonlinear host may have met a kink.
func (r *Reduced) roundingStep() float64 {
	const margin = 30
	if r.session.Problem.Linear {
		return max(smallStep, margin*r.tolerance)
	}
	return margin * r.tolerance
}

// stepped is a point with the step from it, by the A of an earlier point.
type stepped struct {
	point
	step []float64
}

// advance goes along step for as far as A predicts the next. Only a fresh A is worth damping.
func (l *linearization) advance(x point, step, p []float64, fresh, lifting bool) (host.Trial[stepped], error) {
	const shortest = 1.0 / 256
	at := func(length float64) (next stepped, nextStep []float64, err error) {
		if next.point, err = l.at(floats.AddScaledTo(make([]float64, len(step)), x.c, length, step), p); err == nil {
			next.step, err = l.step(next.r)
		}
		return next, next.step, err
	}
	line := host.Line[stepped]{Misfit: step, At: at, Shortest: 1, Longest: 1}
	if fresh && kernel.Norm(step) > smallStep {
		line.Shortest = shortest
		if lifting {
			return line.SearchLifted()
		}
	}
	return line.Search()
}
