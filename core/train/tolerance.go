package train

import (
	"cmp"
	"math"
)

// A run stops once it measures this share of its tolerance, so that fresh cases meet the whole.
const toleranceShare = 0.7

// toleranceWatch is what a checkpoint keeps of the way to a tolerance.
type toleranceWatch struct {
	// Gate is the watched error from which a measurement, which is dear, may succeed.
	Gate float64
	// PlanError is the watched error with which the previous plan ended, or 0.
	PlanError float64 `json:"Before"`
}

// reached reports whether the measured forward_error meets the tolerance.
func (c *Conductor) reached(task Task) (bool, error) {
	const longestFall, shortestFall = 0.03, 0.8 // of the watched error, between two measurements
	goal, watched, watch := toleranceShare*c.terms.Tolerance, c.State.ForwardError, &c.State.Tolerance
	if goal == 0 || watched > cmp.Or(watch.Gate, c.terms.FirstGate*goal) {
		return false, nil
	}
	measured, err := task.Measure()
	if err != nil || measured <= goal {
		return err == nil, err
	}
	if math.IsNaN(measured) {
		watch.Gate = watched / 2
	} else {
		watch.Gate = watched * min(max(goal/measured, longestFall), shortestFall)
	}
	return false, nil
}

// prolong gives an automatic run with a tolerance another plan, which triples its time, for as long as
// each plan halves the error.
func (c *Conductor) prolong() bool {
	now, s := c.Clock.Seconds(), &c.State
	pays := s.Tolerance.PlanError == 0 || s.ForwardError <= s.Tolerance.PlanError/2
	if c.terms.Tolerance == 0 || !c.terms.Automatic() || now > longestRun/2 || !pays {
		return false
	}
	s.Tolerance.PlanError, s.Stall = s.ForwardError, stall{}
	s.Plan = plan{From: now, End: min(3*now, longestRun), FirstStep: c.steps}
	return true
}
