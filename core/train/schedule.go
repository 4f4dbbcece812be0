package train

import (
	"cmp"
	"math"

	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/optim"
)

// A round takes so many seconds, or so many steps if the run does not go by the clock.
const (
	roundSeconds = 0.25
	roundSteps   = 512
)

// The seconds of a run that was given no budget.
const (
	ShortestRun = 55.0
	longestRun  = 3600.0
)

// Budget ends a task at a step, at a time on the run's clock, or at the first of both.
type Budget struct {
	Steps   int
	Seconds float64
}

// Automatic reports whether there is neither, so that the task ends once its errors level off.
func (b Budget) Automatic() bool { return b.Steps == 0 && b.Seconds == 0 }

// Timed reports whether the clock may decide anything. If not, the run can be repeated exactly.
func (b Budget) Timed() bool { return b.Steps == 0 || b.Seconds > 0 }

// Asked returns the budget of the whole run.
func (c *Conductor) Asked() Budget { return Budget{c.Options.Steps, c.Options.Seconds} }

// Terms are those on which a task is conducted.
type Terms struct {
	Budget
	Rate optim.Rate // its peak and its fall
	// Watched says that the task's reviews measure its errors.
	Watched bool
	// Tolerance, unless it is 0, ends the task once it is met. It is first measured when the watched
	// error has come down to FirstGate times that.
	Tolerance, FirstGate float64

	Reserve    float64    // the seconds that must be left after the last step
	Patience   float64    // the seconds of steps that an automatic run wants
	LeastShare float64    // of the seconds, that the steps get even if they begin late
	Span       [2]float64 // the part of the run's progress that the task makes
}

// plan is the part of the schedule that a checkpoint keeps. Progress is linear in time, from
// Done at From seconds to 1 at the end.
type plan struct {
	Done, From float64
	End        float64 // of an automatic run
	FirstStep  int     // from which the rate warms up
	Cooling    bool    // the error has stalled, and End was brought forward
}

// startPlan begins the schedule at the first step.
func (c *Conductor) startPlan() {
	if c.terms.Timed() && c.State.Plan.From == 0 {
		now, wanted := c.Clock.Seconds(), min(max(c.terms.Patience, ShortestRun/2), longestRun)
		c.State.Plan = plan{Done: c.done(), From: now, End: max(ShortestRun, now+wanted)}
	}
}

// end returns the time of the last step.
func (c *Conductor) end() float64 {
	if c.terms.Automatic() {
		return c.State.Plan.End
	}
	return c.terms.Seconds - min(c.terms.Reserve, c.terms.Seconds/10)
}

// pace gives the networks a moment, however late their first step.
func (c *Conductor) pace() optim.Pace {
	const instant, longestGrace = 1e-3, 5
	t, p := c.terms, c.State.Plan
	pace := optim.Pace{Steps: t.Steps, Done: p.Done, From: p.From}
	if t.Timed() && p.From > 0 {
		grace := max(min(2*roundSeconds, t.Seconds/4), min(t.LeastShare*t.Seconds, longestGrace), instant)
		pace.Length = max(c.end()-p.From, grace)
	}
	return pace
}

// done returns the share of the task that has passed.
func (c *Conductor) done() float64 { return c.pace().Share(c.steps, c.Clock.Seconds()) }

// round returns the order for the round that begins now.
func (c *Conductor) round() optim.Round {
	const longestWarmUp, slowdown = 200, 4 // in steps; and of the rate, after each rollback
	t := c.terms
	r := optim.Round{Pace: c.pace(), Rate: t.Rate, Clock: c.Clock}
	r.Rate.Peak /= math.Pow(slowdown, float64(c.State.Rollbacks))
	r.Rate.Halvings, r.Rate.FirstStep = c.Options.Halvings, c.State.Plan.FirstStep
	r.Rate.WarmUp = min(longestWarmUp, cmp.Or(float64(t.Steps)/10, longestWarmUp))
	if t.Timed() {
		r.LastStep, r.Seconds = cmp.Or(t.Steps, math.MaxInt), roundSeconds
	} else {
		r.LastStep = min((c.steps/roundSteps+1)*roundSteps, t.Steps)
	}
	return r
}

// stall watches for the errors to stop falling.
type stall struct {
	fit.Errors // at the last real gain
	Done       float64
}

// update reports whether the errors are as low as they can get, or have long been level.
func (s *stall) update(now fit.Errors, done float64) bool {
	const (
		realGain                     = 0.8
		longLevel                    = 0.3        // of the task
		lowestForward, lowestInverse = 1e-8, 1e-6 // that single precision lets a network reach
	)
	gained := now.ForwardError < realGain*s.ForwardError || now.InverseError < realGain*s.InverseError
	if s.ForwardError == 0 || gained {
		*s = stall{now, done}
	}
	return (now.ForwardError < lowestForward && now.InverseError < lowestInverse) || done-s.Done > longLevel
}

// coolDownIfStalled ends an automatic run early, with time enough for the rate to fall.
func (c *Conductor) coolDownIfStalled() {
	const leastSeconds = 2
	p := &c.State.Plan
	if !c.terms.Automatic() || !c.terms.Watched || p.Cooling || !c.State.Stall.update(c.State.Errors, c.done()) {
		return
	}
	now := c.Clock.Seconds()
	end := min(p.End, now+max(leastSeconds, (now-p.From)/3))
	*p = plan{Done: c.done(), From: now, End: end, FirstStep: p.FirstStep, Cooling: true}
}
