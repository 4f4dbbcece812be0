package host

import (
	"fmt"
	"strings"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
)

// Tally counts the draws from the prior that were tried, and those that had to be dropped.
type Tally struct {
	Tried       int `json:"tried"`
	Failed      int `json:"failed"`      // the host failed, or returned what is not finite
	Unconverged int `json:"unconverged"` // the host answered, but no solution was found
	// The parameters and the cause of the first few of each.
	FailedAt      []string `json:"failed_at,omitempty"`
	UnconvergedAt []string `json:"unconverged_at,omitempty"`
}

// Record counts the outcome of one draw. It returns the error that must end the work: outcome
// itself unless it concerns that draw alone, or a new one once most draws have been dropped.
func (t *Tally) Record(space *spec.Space, p []float64, outcome error) error {
	const fewestTried = 48 // before the work ends for having dropped more than two thirds
	if outcome != nil && !IsFailure(outcome) {
		return outcome
	}
	t.Tried++
	if outcome == nil {
		return nil
	}
	t.Drop(space, p, outcome)
	if t.Tried < fewestTried || 3*(t.Failed+t.Unconverged) <= 2*t.Tried {
		return nil
	}
	if t.Failed >= t.Unconverged {
		return fault.Host.Errorf("too many draws fail: %s", t.Failures())
	}
	return fault.Numerics.Errorf("too many draws fail: %s", t.Divergences())
}

// Drop counts as lost a draw that was recorded already.
func (t *Tally) Drop(space *spec.Space, p []float64, outcome error) {
	const examples = 3
	count, at := &t.Unconverged, &t.UnconvergedAt
	if fault.KindOf(outcome) == fault.Host {
		count, at = &t.Failed, &t.FailedAt
	}
	*count++
	if len(*at) < examples {
		*at = append(*at, fmt.Sprintf("%s (%v)", space.Describe(p), outcome))
	}
}

// Failures words the draws at which the host failed.
func (t *Tally) Failures() string {
	return fmt.Sprintf("the host failed at %d of %d draws, such as %s. "+
		"Narrow the priors to where the host works, or mend it there",
		t.Failed, t.Tried, strings.Join(t.FailedAt, "; "))
}

// Divergences words the draws at which no solution was found.
func (t *Tally) Divergences() string {
	return fmt.Sprintf("no solution was found at %d of %d draws, such as %s. "+
		"The solution may fold or resonate inside the prior: narrow the priors, or train a model on each side",
		t.Unconverged, t.Tried, strings.Join(t.UnconvergedAt, "; "))
}
