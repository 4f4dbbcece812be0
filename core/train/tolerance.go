package train

import (
	"cmp"
	"math"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
)

// A run stops once it measures this share of its tolerance, so that fresh cases meet the whole.
const toleranceShare = 0.7

// pursuit is what a checkpoint keeps of the way to a tolerance.
type pursuit struct {
	// Gate is the course's ForwardError from which a measurement, which is dear, may succeed.
	Gate float64
	// Before is that error at the end of the plan before, or 0.
	Before float64
}

// reached reports whether the measured forward_error meets the tolerance.
func (l *loop) reached() (bool, error) {
	goal, watched := toleranceShare*l.options.Tolerance, l.course.ForwardError
	if goal == 0 || watched > cmp.Or(l.course.Pursuit.Gate, l.firstGate*goal) {
		return false, nil
	}
	measured, err := l.measure()
	if err != nil || measured <= goal {
		return err == nil, err
	}
	if l.course.Pursuit.Gate = watched / 2; !math.IsNaN(measured) {
		l.course.Pursuit.Gate = watched * min(max(goal/measured, 0.03), 0.8)
	}
	return false, nil
}

// prolong gives a run with a tolerance and no budget another plan, as long as all before it twice
// over, while that pays.
func (l *loop) prolong() bool {
	now, before := l.seconds(), l.course.Pursuit.Before
	if l.options.Tolerance == 0 || !l.automatic() || now > longestRun/2 || (before > 0 && l.course.ForwardError > before/2) {
		return false
	}
	l.course.Pursuit.Before, l.course.Stall = l.course.ForwardError, stall{}
	l.course.Plan = plan{From: now, End: min(3*now, longestRun), FirstStep: l.steps()}
	return true
}

// measureForward makes the held-out solves that a measurement needs, and returns the summary's
// forward_error as it would now be.
func (r *run) measureForward() (float64, error) {
	guide, deadline := model.New(r.parts), 1.25*r.seconds()
	for r.lacksSolves() && (!r.timed() || r.options.Solves > 0 || r.solved.Len() < calibrate.EnoughCases || r.seconds() < deadline) {
		if r.timed() && !r.automatic() && r.seconds() > r.end() {
			return math.NaN(), nil
		}
		if err := r.addSolves(guide); err != nil {
			return 0, err
		}
	}
	m := model.New(r.measurableParts())
	if r.solved.Len() < 2 {
		accuracy, err := r.scoreOnPool(m)
		return float64(accuracy.ForwardError + r.state.BasisError), err
	}
	accuracy, err := calibrate.Score(m, r.solved)
	return max(float64(accuracy.ForwardError), r.state.ForwardError), err
}

// measureForward is the same for collocation, on the solved cases or else on estimated ones.
func (r *collocationRun) measureForward() (float64, error) {
	parts, err := r.soFar()
	if err != nil {
		return 0, err
	}
	m, cases := model.New(parts), r.given
	if cases.Len() == 0 {
		if cases, err = r.estimate(m, r.problem.Estimator(r.part.weights())); err != nil {
			return 0, err
		}
	}
	accuracy, err := calibrate.Score(m, cases)
	return float64(accuracy.ForwardError), err
}
