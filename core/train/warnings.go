package train

import (
	"fmt"
	"strings"

	"github.com/pddlvm/pddlvm/core/model"
)

// The errors beyond which a model is called poor: a typical miss of 3% of the solution's
// variation, and of 22% of a parameter's.
const (
	poorForward = 1e-3
	poorInverse = 0.05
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

func (r *run) poor(s *model.Summary) bool { return r.worstForward(s) > poorForward }

// warnings says what a user must know before trusting the model, and what to try.
func (r *run) warnings(s *model.Summary, saveErr error) []string {
	warnings := []string{}
	warn := func(when bool, format string, args ...any) {
		if when {
			text := fmt.Sprintf(format, args...)
			warnings = append(warnings, strings.ToUpper(text[:1])+text[1:])
		}
	}
	tally := r.state.Tally
	warn(s.Stop == stopInterrupted, "training was interrupted after %d steps. Resume it, or train again, for the full accuracy", s.Steps)
	warn(s.Stop == stopDiverged, "training diverged, and the last good state, from step %d, was kept. Lower learning_rate", s.Steps)
	warn(s.Stop != stopDiverged && r.state.Rollbacks > 0,
		"training diverged %d times, and went back to the last good state with a lower rate. Lower learning_rate", r.state.Rollbacks)
	warn(r.poor(s), "the model is poor: its forward error is %.2g of the solution's variance. %s", r.worstForward(s), r.advice(s))

	var untold []string
	for _, entry := range r.layout.Inferred {
		if name := r.parts.Space.Entries[entry].Name; s.InverseError[name] > poorInverse {
			untold = append(untold, fmt.Sprintf("%s (%.2g)", name, s.InverseError[name]))
		}
	}
	warn(untold != nil && !r.poor(s), "the inverse error, relative to the prior's variance, is large for %s. The solution may hardly depend on these, "+
		"or only on a combination of them: trust their error bars, declare some as known, or train for longer", strings.Join(untold, ", "))

	warn(tally.Failed > 0, "%s. Those draws were dropped, and answers near them are not to be trusted", tally.Failures())
	warn(tally.Unconverged > tally.Tried/500, "%s", tally.Divergences())
	warn(s.MeasuredOn == "nothing", "the accuracy was not measured. Score the model on solved cases with pddlvm-query validate")
	warn(s.MeasuredOn != "solves" && r.options.Calibration != "none", "no held-out solves were made, so the error bars are not calibrated")
	warn(s.MeasuredOn == "solves" && s.Cases < 32 && r.options.Solves == 0,
		"only %d held-out solves were made, so the accuracy and the error bars are rough. Raise seconds, or set solves", s.Cases)
	warn(r.options.Seconds > 0 && r.seconds() > 1.5*r.options.Seconds+2,
		"training took %.0f s, not %g, since the least that it needs of the host takes longer. Raise seconds", r.seconds(), r.options.Seconds)
	warn(saveErr != nil, "the checkpoint was not saved: %v", saveErr)
	return warnings
}

// advice names the likeliest cause of a poor model.
func (r *run) advice(s *model.Summary) string {
	basisIsToBlame := float64(s.BasisError) > min(r.worstForward(s)/10, poorForward)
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
