package train

import (
	"cmp"
	"math"
	"time"
)

// How a run spends its budget. With steps and no seconds, nothing here reads the clock.
const (
	roundSeconds = 0.25
	roundSteps   = 512

	shortestRun = 55.0 // the seconds of a run that was given no budget
	longestRun  = 3600.0
)

// plan is the part of the schedule that a checkpoint keeps. Progress is linear in time, from
// Done at From seconds to 1 at the end.
type plan struct {
	Done, From float64
	End        float64 // of a run with no budget
	FirstStep  int     // from which the rate warms up
	Cooling    bool    // the error has stalled, and End was brought forward
}

// seconds is the same on all ranks, and so stands still between their exchanges.
func (l *loop) seconds() float64 {
	if l.team == nil {
		return l.ownSeconds()
	}
	return l.earlierSeconds + l.team.Clock() - l.teamBegan
}

// ownSeconds is for what one rank decides alone. Any goroutine may ask it.
func (l *loop) ownSeconds() float64 { return l.earlierSeconds + time.Since(l.began).Seconds() }

func (l *loop) automatic() bool { return l.options.Steps == 0 && l.options.Seconds == 0 }
func (l *loop) timed() bool     { return l.options.Steps == 0 || l.options.Seconds > 0 }

// startPlan begins the schedule at the first step.
func (l *loop) startPlan() {
	if now := l.seconds(); l.timed() && l.course.Plan.From == 0 {
		l.course.Plan = plan{Done: l.done(l.steps()), From: now, End: max(shortestRun, now+min(max(l.patience(), shortestRun/2), longestRun))}
	}
}

// end returns the time of the last step.
func (l *loop) end() float64 {
	if l.automatic() {
		return l.course.Plan.End
	}
	return l.options.Seconds - min(l.reserve(), l.options.Seconds/10)
}

// length returns the seconds of the plan. However late the first step, the networks get a moment.
func (l *loop) length() float64 {
	return max(l.end()-l.course.Plan.From, min(roundSeconds*2, l.options.Seconds/4), min(l.leastShare*l.options.Seconds, 5))
}

// done returns the share of the training that has passed at a step.
func (l *loop) done(step int) float64 { return l.doneBy(step, l.seconds()) }

func (l *loop) doneBy(step int, now float64) (share float64) {
	if l.options.Steps > 0 {
		share = float64(step) / float64(l.options.Steps)
	}
	if p := l.course.Plan; l.timed() && p.From > 0 {
		share = max(share, p.Done+(1-p.Done)*(now-p.From)/l.length())
	}
	return min(share, 1)
}

// coolDown ends an automatic run early, with time enough for the rate to fall.
func (l *loop) coolDown() {
	now, p := l.seconds(), l.course.Plan
	l.course.Plan = plan{Done: l.done(0), From: now, End: min(p.End, now+max(2, (now-p.From)/3)), FirstStep: p.FirstStep, Cooling: true}
}

// rate returns the learning rate of a step, by a clock.
func (l *loop) rate(clock func() float64) func(step int) float64 {
	return func(step int) float64 { return l.rateAt(step, clock()) }
}

func (l *loop) rateAt(step int, now float64) float64 {
	rate, done := cmp.Or(l.options.LearningRate, l.usualRate, newOptimizer(l.options.Optimizer).rate), l.doneBy(step, now)
	rate /= math.Pow(4, float64(l.course.Rollbacks))
	if l.options.Halvings > 0 {
		return rate / math.Exp2(math.Floor(done*float64(l.options.Halvings+1)))
	}
	warmUp := 200.0
	if l.options.Steps > 0 {
		warmUp = min(warmUp, float64(l.options.Steps)/10)
	}
	if l.squareFall {
		rate *= 1 - done
	}
	return rate * min(float64(max(step-l.course.Plan.FirstStep, 0)+1)/warmUp, 1) * (1 - done)
}

// lastStep returns the step at which the round now beginning ends, unless the clock ends it.
func (l *loop) lastStep() int {
	switch {
	case !l.timed():
		return min((l.steps()/roundSteps+1)*roundSteps, l.options.Steps)
	case l.options.Steps > 0:
		return l.options.Steps
	}
	return math.MaxInt
}

// roundOver returns a test of whether a round that begins now has had its time.
func (l *loop) roundOver(clock func() float64) func() bool {
	deadline := clock() + roundSeconds
	return func() bool { return l.timed() && (clock() > deadline || l.doneBy(0, clock()) >= 1) }
}
