package train

import (
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/internal/clock"
)

// linearPlan is how a linear host's equations share the budget: by when each stage is done, as a share of the run.
type linearPlan struct{ basis, solves, systems float64 }

var (
	// wholePlan is for a host that no other map is likely to serve as well.
	wholePlan = linearPlan{basis: 0.32, solves: 0.4, systems: 0.8}
	// trialPlan leaves most of the time to another map.
	trialPlan = linearPlan{basis: 0.15, solves: 0.2, systems: 0.4}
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
	return max(r.began+share*(r.seconds()-r.began), r.began)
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

// spanSolutions solves in waves, until a wave lies in the span of those before it, or more would gain little.
func (r *equationsRun) spanSolutions() (*basis.Span, error) {
	const (
		mostVectors     = 288
		finest          = 3e-14 // of the variance; a model's single precision hides less
		toleranceMargin = 100
		firstWave       = 8
		growth          = 3   // the solves so far, beside those of the next wave
		doublingGain    = 1.2 // that twice the solves must bring
	)
	vectors := r.spanVectors()
	if vectors != r.Options.BasisSize {
		vectors = min(vectors, mostVectors)
	}
	span := basis.NewSpan(r.outline.Fields, r.campaign.Noise(), vectors)
	goal, wanted := max(finest, r.Options.Tolerance/toleranceMargin), r.heldOut()
	aside := sample.NewSolves(r.campaign.Ledger, r.given, wanted).Draws()
	var misses []float64 // of each wave
	for taken := 0; ; {
		fresh := sample.Snapshots(r.campaign.Solved[taken:], aside)
		if taken = len(r.campaign.Solved); span.Size() > 0 && len(fresh) > 0 {
			misses = append(misses, span.Miss(fresh))
		}
		if err := span.Add(fresh); err != nil {
			return nil, err
		}
		waves, left := len(misses), min(r.campaign.Left()-wanted, r.mostCases()-taken)
		const twice = 3 // waves, over which the solves more than double
		full := span.Lost > 0 && waves > twice && doublingGain*misses[waves-1] > slices.Max(misses[waves-1-twice:waves-1])
		r.hurried = taken > firstWave && r.deadline(r.plan.basis).Passed()
		if left <= 0 || r.hurried || full || (waves > 0 && misses[waves-1] < goal) {
			return span, r.campaign.Require(fewestCases)
		}
		workers := r.campaign.Workers()
		wave := sample.Wave{Count: min(max(firstWave, taken/growth, workers), left), ValuesAlone: !r.slopes}
		if taken > fewestCases {
			wave.LastStart = r.by(r.plan.basis)
		}
		if err := r.campaign.Solve(wave); err != nil || !r.campaign.Reducible() {
			return nil, err
		}
	}
}

// solveHeldOut makes those that there is time for.
func (r *equationsRun) solveHeldOut() error {
	r.solves = sample.NewSolves(r.campaign.Ledger, r.given, r.heldOut())
	for r.solves.Lacking() {
		optional := r.Options.Solves == 0 && r.solves.Len() >= fewestSolves
		if optional && r.deadline(r.plan.solves).Passed() {
			return nil
		}
		if err := r.solves.Add(nil); err != nil {
			return err
		}
	}
	return nil
}

// regress fits the equations to more and more systems, for as long as that pays.
func (r *equationsRun) regress(equations *fit.Equations) error {
	const (
		spare, growth = 8, 3 // systems beyond the inputs at first; and from one fit to the next
		most          = 2400
		memoryShare   = 0.1
		realGain      = 0.7
		fitGrowth     = 1.5 // the power of the systems by which a fit's time grows
	)
	source, err := sample.NewSystems(r.sampler(), equations.Basis, r.solves.Cases)
	if err != nil {
		return err
	}
	inputs, end := float64(r.inputs()), r.deadline(r.plan.systems)
	wanted, fitSeconds, fitted := int(inputs*8/7)+2*spare, 0.0, 1
	if r.degree == 0 {
		wanted *= 2
	}
	for {
		late := func() bool {
			fitting := fitSeconds * math.Pow(float64(equations.Len())/float64(fitted), fitGrowth)
			return equations.Len() >= spare && end.Left() < fitting
		}
		if err := r.addSystems(equations, source, wanted, late); err != nil {
			return err
		}
		if equations.Len() < spare || 10*equations.Len() < 11*fitted {
			return nil
		}
		began, before := r.Clock.Seconds(), r.fitted
		now := equations.Learn()
		r.Machine.Team.Sync()
		fitSeconds, fitted, r.systems = r.Clock.Seconds()-began, equations.Len(), equations.Len()
		if before == nil || now.Error < before.Error {
			r.adopt(now)
			r.saveIfDue(r)
		}
		stalled := before != nil && now.Error > realGain*before.Error && fitted > 2*growth*r.inputs()
		wanted = min(growth*fitted, most, int(memoryShare*r.room/equations.Bytes()))
		if now.Exact || stalled || wanted <= fitted {
			return r.Poll()
		}
	}
}

// addSystems gives the equations so many in all, unless it gets late or the host fails nearly everywhere.
func (r *equationsRun) addSystems(equations *fit.Equations, source *sample.Systems, wanted int, late func() bool) error {
	const first, mostTries = 8, 4 // that show a symmetry; and for each system
	var waiting []basis.System
	for equations.Len() < wanted && source.Drawn < mostTries*wanted {
		if late() {
			r.hurried = true
			break
		}
		more, err := source.Next()
		if err != nil {
			return err
		}
		if waiting = append(waiting, more...); equations.Len()+len(waiting) >= first {
			equations.Add(waiting)
			waiting = nil
		}
	}
	return nil
}
