package train

import (
	"math"
	"time"
)

// How a run spends its budget. With steps and no seconds, nothing here reads the clock.
const (
	basisShare = 0.3  // of the seconds that the centre leaves, by when the basis is done
	pilotShare = 0.45 // and the pilot
	poolShare  = 0.75 // of the training, by when the pool is done; the held-out solves get the rest

	roundSeconds = 0.25
	roundSteps   = 512

	shortestRun = 55.0 // the seconds of a run that was given no budget
	longestRun  = 3600.0
	usefulPool  = 3000 // such a run waits for this many entries
	largestPool = 1 << 17
)

// plan is the part of the schedule that a checkpoint keeps. Progress is linear in time, from
// Done at From seconds to 1 at the end.
type plan struct {
	Done, From float64
	End        float64 // of a run with no budget
	Cooling    bool    // the error has stalled, and End was brought forward
}

func (r *run) seconds() float64 { return r.earlierSeconds + time.Since(r.began).Seconds() }

func (r *run) automatic() bool { return r.options.Steps == 0 && r.options.Seconds == 0 }
func (r *run) timed() bool     { return r.options.Steps == 0 || r.options.Seconds > 0 }

// spent reports whether the given share has passed of the seconds after the centre.
func (r *run) spent(share float64) bool {
	budget := r.options.Seconds
	if r.automatic() {
		budget = longestRun
	}
	return r.timed() && r.seconds() > r.centreSeconds+share*(budget-r.centreSeconds)
}

// startPlan begins the schedule at the first step.
func (r *run) startPlan() {
	if now := r.seconds(); r.timed() && r.state.Plan.From == 0 {
		wait := usefulPool * r.state.EntrySeconds / poolShare
		r.state.Plan = plan{Done: r.done(r.steps()), From: now, End: max(shortestRun, now+min(max(wait, shortestRun/2), longestRun))}
	}
}

// end returns the time of the last step. It leaves room for the calibration and the save.
func (r *run) end() float64 {
	if r.automatic() {
		return r.state.Plan.End
	}
	dofs, size := float64(r.parts.Dofs()), float64(r.basis.Size())
	return r.options.Seconds - min(0.25+dofs*float64(r.wantedSolves())*(1e-7+1e-9*size), r.options.Seconds/10)
}

// done returns the share of the training that has passed at a step.
func (r *run) done(step int) (share float64) {
	if r.options.Steps > 0 {
		share = float64(step) / float64(r.options.Steps)
	}
	if p := r.state.Plan; r.timed() && p.From > 0 {
		// However late the first step, the networks get a moment.
		length := max(r.end()-p.From, min(roundSeconds*2, r.options.Seconds/4))
		share = max(share, p.Done+(1-p.Done)*(r.seconds()-p.From)/length)
	}
	return min(share, 1)
}

// coolDown ends an automatic run early, with time enough for the rate to fall.
func (r *run) coolDown() {
	now, p := r.seconds(), r.state.Plan
	r.state.Plan = plan{Done: r.done(0), From: now, End: min(p.End, now+max(2, (now-p.From)/3)), Cooling: true}
}

// rate returns the learning rate of a step.
func (r *run) rate(step int) float64 {
	rate, done := r.options.LearningRate, r.done(step)
	if rate == 0 {
		rate = newOptimizer(r.options.Optimizer).rate
	}
	rate /= math.Pow(4, float64(r.state.Rollbacks))
	if r.options.Halvings > 0 {
		return rate / math.Exp2(math.Floor(done*float64(r.options.Halvings+1)))
	}
	warmUp := 200.0
	if r.options.Steps > 0 {
		warmUp = min(warmUp, float64(r.options.Steps)/10)
	}
	return rate * min(float64(step+1)/warmUp, 1) * (1 - done)
}

// lastStep returns the step at which the round now beginning ends, unless the clock ends it.
func (r *run) lastStep() int {
	switch {
	case !r.timed():
		return min((r.steps()/roundSteps+1)*roundSteps, r.options.Steps)
	case r.options.Steps > 0:
		return r.options.Steps
	}
	return math.MaxInt
}

// roundOver returns a test of whether a round that begins now has had its time.
func (r *run) roundOver() func() bool {
	deadline := r.seconds() + roundSeconds
	return func() bool { return r.timed() && (r.seconds() > deadline || r.done(0) >= 1) }
}

// poolDraws returns how many draws the pool is to have in the end.
func (r *run) poolDraws() int {
	switch {
	case r.options.Direct():
		return 0
	case r.options.Pool > 0:
		return r.options.Pool
	case r.options.Steps > 0:
		return min(max(r.options.Steps, 256), largestPool)
	}
	return largestPool
}

func (r *run) pilotDraws(size int) int {
	if r.options.Direct() {
		return max(128, 2*size)
	}
	return min(max(256, 4*size), r.poolDraws())
}

// drawsDue returns how many draws the pool is to have after a round.
func (r *run) drawsDue(lastStep int) int {
	switch {
	case !r.timed():
		return int(float64(r.poolDraws()) * min(float64(lastStep)/float64(r.options.Steps)/0.5, 1))
	case r.done(r.steps()) > poolShare:
		return 0
	}
	return r.poolDraws()
}

// wantedSolves returns how many held-out solves are to be made, if there is time.
func (r *run) wantedSolves() int {
	const mostValues = 1 << 25 // bounds their memory
	switch {
	case r.options.Calibration == "none":
		return 0
	case r.options.Solves > 0:
		return r.options.Solves
	case r.options.Steps > 0:
		return max(min(max(r.options.Steps/20, 32), 200, mostValues/r.parts.Dofs()), fewestSolves)
	}
	return max(min(200, mostValues/r.parts.Dofs()), fewestSolves)
}

// fewestSolves are made even when the time is up.
const fewestSolves = 8
