package host

import (
	"fmt"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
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
	// Failures has the parameters of the first draws that failed in either way.
	Failures [][]float64 `json:"failures,omitempty"`
}

// Record counts the outcome of one draw. It returns the error that must end the work: outcome
// itself unless it concerns that draw alone, or a new one once most draws have been dropped.
func (t *Tally) Record(space *spec.Space, p []float64, outcome error) error {
	const fewestTried = 48 // before the work ends for having dropped more than two thirds
	if outcome != nil && !IsFailure(outcome) {
		return outcome
	}
	t.Count(space, p, outcome)
	if outcome == nil || t.Tried < fewestTried || 3*(t.Failed+t.Unconverged) <= 2*t.Tried {
		return nil
	}
	kind := fault.Numerics
	if t.Failed >= t.Unconverged {
		kind = fault.Host
	}
	return kind.Errorf("too many draws fail: %s", t.Finding())
}

// Count counts a draw that succeeded, or failed by itself.
func (t *Tally) Count(space *spec.Space, p []float64, outcome error) {
	const mostKept = 256
	t.Tried++
	if outcome == nil {
		return
	}
	t.Drop(space, p, outcome)
	if len(t.Failures) < mostKept {
		t.Failures = append(t.Failures, p)
	}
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

// FewLost reports whether so few draws have been dropped that the next is still worth a search at full size.
func (t *Tally) FewLost() bool {
	const few = 32
	return t.Failed+t.Unconverged < few
}

// Warnings returns those about the draws that were dropped.
func (t *Tally) Warnings() (w warning.List) {
	const tolerated = 500 // draws for each that finds no solution
	w.Add(t.Failed > 0, t.failures())
	w.Add(t.Unconverged > t.Tried/tolerated, t.divergences())
	return w
}

// Finding says how most of the dropped draws failed.
func (t *Tally) Finding() string {
	if t.Failed >= t.Unconverged {
		return t.failures().Finding()
	}
	return t.divergences().Text()
}

func (t *Tally) failures() warning.FailedDraws {
	return warning.FailedDraws{Failed: t.Failed, Tried: t.Tried, Examples: t.FailedAt}
}

func (t *Tally) divergences() warning.UnconvergedDraws {
	return warning.UnconvergedDraws{Unconverged: t.Unconverged, Tried: t.Tried, Examples: t.UnconvergedAt}
}
