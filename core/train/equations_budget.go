package train

import (
	"math"

	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/internal/clock"
)

// By when each stage of a run on a linear host's equations is done, as a share of its time.
const (
	screenShare   = 0.15
	spanShare     = 0.55
	wideSpanShare = 0.25 // with many parameters, whose systems need the most time
	heldOutShare  = 0.12 // after the span
	systemsShare  = 0.82
)

// seconds returns the time of the whole run, or 0 if it does not go by the clock.
func (r *equationsRun) seconds() float64 {
	const usualSolves = 1000 // in the time of a run that has no budget
	if r.Options.Seconds > 0 || !r.timed() {
		return r.Options.Seconds
	}
	return min(max(usualSolves*r.campaign.Costs.Solve.Seconds(), ShortestRun), longestRun)
}

// by returns the time at which a share of the run has passed, or 0.
func (r *equationsRun) by(share float64) float64 {
	if !r.timed() {
		return 0
	}
	return r.began + share*max(r.seconds()-r.began, 0)
}

func (r *equationsRun) deadline(share float64) clock.Deadline {
	if !r.timed() {
		return clock.Deadline{}
	}
	return r.Clock.At(r.by(share))
}

// heldOut returns how many held-out solves are wanted.
func (r *equationsRun) heldOut() int {
	const plenty, shareOfLimit, mostValues = 256, 2, 1 << 25
	switch o := r.Options; {
	case o.Solved != "":
		return 0
	case o.Solves > 0:
		return o.Solves
	}
	return min(max(min(plenty, mostValues/r.outline.Fields.Longest()), fewestSolves), r.campaign.Left()/shareOfLimit)
}

// solveHeldOut makes those that there is time for.
func (r *equationsRun) solveHeldOut() error {
	r.solves = sample.NewSolves(r.campaign.Ledger, r.given, r.heldOut())
	end := r.deadline(heldOutShare + (r.Clock.Seconds()-r.began)/max(r.seconds()-r.began, math.SmallestNonzeroFloat32))
	for r.solves.Lacking() {
		optional := r.Options.Solves == 0 && r.solves.Len() >= fewestSolves
		if optional && end.Passed() {
			return nil
		}
		if err := r.solves.Add(nil); err != nil {
			return err
		}
	}
	return nil
}
