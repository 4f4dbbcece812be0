package train

import (
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/internal/clock"
)

// How a run shares its budget between the host and the networks.
const (
	basisShare = 0.3  // of the seconds that the centre leaves, by when the basis is done
	pilotShare = 0.45 // and the pilot
	poolShare  = 0.75 // of the training, by when the pool is done; the held-out solves get the rest

	usefulPool  = 3000 // an automatic run waits for this many entries
	largestPool = 1 << 17

	fewestSolves = 8 // are made even when the time is up
)

// after returns when a share has passed of the seconds from a time on.
func (c *Conductor) after(share, from float64) clock.Deadline {
	asked := c.Asked()
	if !asked.Timed() {
		return clock.Deadline{}
	}
	if asked.Automatic() {
		asked.Seconds = longestRun
	}
	return c.Clock.At(from + share*(asked.Seconds-from))
}

// finishingSeconds returns what the calibration and the save take.
func (r *pooledRun) finishingSeconds() float64 {
	const fixed, perValue, perProduct = 0.25, 1e-7, 1e-9
	values := float64(r.outline.Fields.Longest() * max(r.solves.Wanted, r.given.Len()))
	outputs := r.outputSeconds() + float64(r.solves.Wanted)*r.campaign.Costs.Outputs.Seconds()
	return fixed + values*(perValue+perProduct*float64(r.pool.Basis.Size())) + outputs
}

// poolDraws returns how many draws the pool is to have in the end.
func (r *pooledRun) poolDraws() int {
	const fewest = 256
	switch o := r.Options; {
	case o.Direct():
		return 0
	case o.Pool > 0:
		return o.Pool
	case o.Steps > 0:
		return min(max(o.Steps, fewest), largestPool)
	}
	return largestPool
}

// pilotDraws returns enough to find the principal axes in a basis of some size.
func (r *pooledRun) pilotDraws(size int) int {
	if r.Options.Direct() {
		return max(128, 2*size)
	}
	return min(max(256, 4*size), r.poolDraws())
}

// wantedSolves returns how many held-out solves are to be made, if there is time.
func (r *pooledRun) wantedSolves() int {
	const plenty, enough, stepsEach = 200, 32, 20
	const mostValues = 1 << 25 // bounds their memory
	fitting := mostValues / r.outline.Fields.Longest()
	switch o := r.Options; {
	case o.Calibration == "none" || o.Solved != "":
		return 0
	case o.Solves > 0:
		return o.Solves
	case o.Steps > 0:
		return max(min(max(o.Steps/stepsEach, enough), plenty, fitting), fewestSolves)
	}
	return max(min(plenty, fitting), fewestSolves)
}

// hostOrder returns the host's work in a round. It first fills the pool, and a timed run then makes
// the held-out solves. Slow ones begin earlier, from half-time, when the first is made to time it.
func (r *pooledRun) hostOrder(round optim.Round) sample.Order {
	const halfTime, enoughSolves = 0.5, 40
	entries := sample.Order{Queue: r.pool, Count: r.poolDraws(), Seconds: roundSeconds}
	solves := sample.Order{Queue: r.solves, Count: r.solves.Wanted, Seconds: roundSeconds}
	if !r.terms.Timed() {
		entries.Count = int(float64(entries.Count) * min(float64(round.LastStep)/float64(r.terms.Steps)/halfTime, 1))
		return entries
	}
	lacking := float64(min(enoughSolves, r.solves.Wanted)-r.solves.Len()) / float64(r.session.Problem.Peers().Size())
	switch done := r.done(); {
	case done > poolShare:
		return solves
	case done <= halfTime || !r.solves.Lacking():
		return entries
	case !r.solves.Tried():
		solves.Count = 1
		return solves
	case lacking*r.solves.Seconds() >= r.end()-r.Clock.Seconds():
		return solves
	}
	return entries
}

// finishSolves makes the held-out solves that are still wanted, as far as the time allows.
func (r *pooledRun) finishSolves() error {
	r.stage = StageSolves
	guide := model.New(r.parts())
	for r.solves.Lacking() {
		optional := r.terms.Timed() && r.Options.Solves == 0 && r.solves.Len() >= fewestSolves
		if optional && r.Clock.Seconds() > r.end() {
			break
		}
		if err := r.solves.Add(guide); err != nil {
			return err
		}
	}
	return nil
}
