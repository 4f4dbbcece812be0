package train

import (
	"fmt"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
)

// worstForward is the measured error, or that on the held-out entries, which being many more catch
// a small region where the model fails.
func (r *run) worstForward(s *model.Summary) float64 {
	worst := r.state.ForwardError
	for _, measure := range []model.Number{s.ForwardError, s.BasisError} {
		if float64(measure) > worst {
			worst = float64(measure)
		}
	}
	return worst
}

func (r *run) poor(s *model.Summary) bool { return r.worstForward(s) > calibrate.PoorForward }

// warnings says what a user must know of any run before trusting its model, and what to try.
func (l *loop) warnings(s *model.Summary, rollbacks int, saveErr error) (w model.Warnings) {
	w.Add(s.Stop == stopInterrupted, "training was interrupted after %d steps. Resume it, or train again, for the full accuracy", s.Steps)
	w.Add(s.Stop == stopDiverged, "training diverged, and the last good state, from step %d, was kept. Lower learning_rate", s.Steps)
	w.Add(s.Stop != stopDiverged && rollbacks > 0,
		"training diverged %d times, and went back to the last good state with a lower rate. Lower learning_rate", rollbacks)
	w.Add(s.Options.Seconds > 0 && l.seconds() > 1.5*s.Options.Seconds+2,
		"training took %.0f s, not %g, since the least work that it needs takes longer. Raise seconds", l.seconds(), s.Options.Seconds)
	w.Add(s.Options.Tolerance > 0 && float64(s.ForwardError) > s.Options.Tolerance && s.Stop != stopInterrupted,
		"the tolerance of %g was not reached: forward_error is %.2g. Give a larger budget, width or tolerance", s.Options.Tolerance, s.ForwardError)
	w.Add(saveErr != nil, "the checkpoint was not saved: %v", saveErr)
	return w
}

func (r *run) allWarnings(s *model.Summary, saveErr error) model.Warnings {
	w, tally := r.warnings(s, r.state.Rollbacks, saveErr), r.state.Tally
	w = append(w, calibrate.Warnings(s, r.parts.Space.Names(spec.Inferred), r.worstForward(s), func() string { return r.advice(s) })...)
	w.Add(tally.Failed > 0, "%s. Those draws were dropped, and answers near them are not to be trusted", tally.Failures())
	w.Add(tally.Unconverged > tally.Tried/500, "%s", tally.Divergences())
	return w
}

// advice names the likeliest cause of a poor model.
func (r *run) advice(s *model.Summary) string {
	basisIsToBlame := float64(s.BasisError) > min(r.worstForward(s)/10, calibrate.PoorForward)
	switch {
	case r.state.Resonant && !basisIsToBlame:
		return "Its Jacobian turns singular inside the prior, where the solution resonates, buckles or folds: " +
			"narrow the priors to one side of that, add damping, or train a model on each side"
	case basisIsToBlame && r.options.Basis == "chebyshev":
		return "The polynomials cannot follow the solution: raise chebyshev_terms, or use the grown basis"
	case basisIsToBlame && r.state.BasisHurried:
		return fmt.Sprintf("The time for the basis ran out at %d vectors: raise seconds", r.basis.Size())
	case basisIsToBlame:
		return fmt.Sprintf("No basis of %d vectors fits the solutions, as when a sharp front moves with the parameters: "+
			"raise basis_size, narrow the priors, or use coordinates that move with the front", r.basis.Size())
	case !r.options.Direct() && r.forwardError(r.parts.Alpha, r.pool.training.first(mostHeldOut)).mean < r.state.ForwardError/10:
		return fmt.Sprintf("The pool's %d entries are too few: raise seconds or pool, or give the Jacobian to make entries cheaper. "+
			"If the solution jumps or resonates inside the prior, narrow the priors", s.Pool)
	}
	return "Train for longer (seconds or steps), or with a larger width. If the solution jumps, folds or resonates inside the prior, narrow the priors"
}
