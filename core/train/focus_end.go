package train

import (
	"math"

	"github.com/pddlvm/pddlvm/core/focus"
	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/clock"
)

// How a run for one posterior shares its budget.
const (
	checkShare = 0.2  // of its time, at most
	lastShare  = 0.95 // by when the check is done

	// fewestWeighed solves give importance weights whose own noise is about a tenth of a standard deviation.
	fewestWeighed = 256
	// manyInputs are those from which only chains can sample.
	manyInputs = 24
)

// seconds returns the time of the whole run, or 0 if it does not go by the clock.
func (r *focusedRun) seconds() float64 {
	const solvesForEach, secondsForEach = 50, 12 // input, in a run that has no budget
	if r.Options.Seconds > 0 || !r.timed() {
		return r.Options.Seconds
	}
	each := max(solvesForEach*r.solveSeconds(), secondsForEach)
	return min(max(each*float64(r.region.Sampled()+1), ShortestRun), longestRun)
}

// solveSeconds returns the time that each solve without slopes adds to the run.
func (r *focusedRun) solveSeconds() float64 {
	costs := r.campaign.Costs
	return costs.Solve.Seconds()/float64(r.campaign.Workers()) + costs.Outputs.Seconds()
}

// by returns the time at which a share of the run has passed, or 0.
func (r *focusedRun) by(share float64) float64 { return share * r.seconds() }

func (r *focusedRun) deadline(share float64) clock.Deadline {
	if !r.timed() {
		return clock.Deadline{}
	}
	return r.Clock.At(r.by(share))
}

// anyTime stands for a share of the run where only the count of solves is a limit.
const anyTime = 0

// affordable returns how many more solves can be made before a share of the run has passed.
func (r *focusedRun) affordable(share float64) int {
	if !r.campaign.CanSolve() {
		return 0
	}
	most := r.mostCases()
	if r.trajectories != nil {
		most = r.mostTrajectories()
	}
	count := float64(min(r.campaign.Left(), most-len(r.campaign.Solved)))
	if share > 0 && r.timed() {
		count = min(count, (r.by(share)-r.Clock.Seconds())/max(r.solveSeconds(), math.SmallestNonzeroFloat32))
	}
	return int(max(count, 0))
}

// roundsShare returns by when the rounds are done. They leave time for long chains, or for weights.
func (r *focusedRun) roundsShare() float64 {
	const half, most = 0.5, 0.85
	if r.region.Sampled() > manyInputs || fewestWeighed*r.solveSeconds() < r.by(checkShare) {
		return half
	}
	return most
}

// roundPlan widens the posterior, so that the solves cover its tails. Many inputs bear little of that, since a wider
// posterior then has no draw in common with it.
func (r *focusedRun) roundPlan() infer.Plan {
	const leastPower, gradientsForEach = 0.25, 300
	inputs := r.region.Sampled()
	plan := infer.Plan{Power: max(1-2/math.Sqrt(float64(inputs)), leastPower), Exact: true}
	plan.Seed = r.Options.Seed
	if inputs > manyInputs {
		plan.MaxGradients = gradientsForEach * inputs
	}
	return plan
}

// lastPlan asks for more draws than a model's own query does, since the solves have cost far more.
func (r *focusedRun) lastPlan() infer.Plan {
	const draws, unbounded = 2000, 1e9
	plan := infer.Plan{Options: r.options.Sampler}
	switch {
	case plan.Particles > 0 || plan.EffectiveDraws > 0 || plan.MaxGradients > 0:
	case r.region.Sampled() <= manyInputs:
		plan.Particles = draws
	case r.timed():
		plan.EffectiveDraws, plan.MaxGradients = draws, unbounded
	default:
		plan.EffectiveDraws = draws
	}
	return plan
}

// weighable returns at how many draws the host can be solved, or 0 if those are too few for weights.
func (r *focusedRun) weighable() int {
	const usual, eachInput = 1024, 64
	count := min(max(usual, eachInput*r.region.Sampled()), r.affordable(lastShare))
	if r.timed() && r.solveSeconds() > 0 {
		count = int(min(float64(count), r.by(checkShare)/r.solveSeconds()))
	}
	if count < fewestWeighed {
		return 0
	}
	return count
}

// conclude samples the posterior itself, and holds it to the host.
func (r *focusedRun) conclude() (err error) {
	const noticeable = 0.1 // a share of the posterior, as the failures so far suggest it
	r.stage = StageTrain
	checked, count := r.surrogate, r.weighable()
	s := checked
	unseen := len(r.cases) > r.learnt
	if unseen && (count == 0 || r.stop != stopConverged) && !r.deadline(lastShare).Passed() {
		if s, err = r.learn(); err != nil {
			return err
		}
	}
	var before model.Batch
	if count == 0 && s != checked {
		plan := r.roundPlan()
		plan.Power, plan.Exact = 1, false
		if err := r.sample(checked, plan, (r.roundsShare()+lastShare)/2); err != nil {
			return err
		}
		before = r.region.Points(checked.Model, r.draws.X)
	}
	share := lastShare
	if r.timed() {
		const margin = 1.3
		share -= min(margin*float64(count)*r.solveSeconds()/r.seconds(), checkShare)
	}
	plan := r.lastPlan()
	plan.Exact = count > 0 && r.stop == stopConverged // the weights will see to its error
	if err := r.sample(s, plan, share); err != nil {
		return err
	}
	p := r.region.Points(s.Model, r.draws.X)
	if r.missed.Cases > 0 {
		r.hostCheck.Method, r.hostCheck.Solves = model.ByError, r.missed.Cases
	} else if r.missed, err = r.gauge.Ruler(r.draws).Claimed(s.View, p); err != nil {
		return err
	}
	if before.Rows > 0 {
		r.hostCheck.Shift = model.Number(focus.Shift(before, p, nil))
	}
	if r.failing = s.FailingShare(p); r.failing < noticeable {
		r.failing = 0
	}
	if mostly := r.failing > 0.5; count == 0 || mostly || r.draws.Status == model.Unexplained {
		return nil
	}
	return r.weigh(count)
}

// weigh solves at about so many draws, in a random order in case time runs out, and reweighs them.
func (r *focusedRun) weigh(count int) (err error) {
	const piece, noticeable, judged = 128, 0.01, 256 // solves at a time; a share that fails; solves for the error
	r.stage = StageSolves
	s, few := r.surrogate, r.draws.Thinned(count)
	p := r.region.Points(s.Model, few.X)
	points := focus.Shuffled(p, spec.StreamFocus.Rand(r.Options.Seed, 0))
	first, before := len(r.cases), r.campaign.Count()
	wave := sample.Wave{Guide: s.Guide, ValuesAlone: true, LastStart: r.by(lastShare)}
	for from := 0; from < points.Rows && err == nil; from += piece {
		_, err = r.solve(points.Slice(from, min(from+piece, points.Rows)), wave)
	}
	fresh, tried := r.cases[min(first, len(r.cases)):], r.campaign.Count()-before
	if err != nil || tried < min(fewestWeighed, points.Rows)/2 {
		return err
	}
	if r.failing = 1 - float64(len(fresh))/float64(tried); r.failing < noticeable {
		r.failing = 0
	}
	missed, err := r.gauge.Ruler(r.draws).Error(s.View, fresh[:min(len(fresh), judged)])
	weighed := r.gauge.Weigh(r.draws, few, p, r.cases)
	r.draws, r.missed = weighed.Draws, missed
	r.hostCheck = model.HostCheck{
		Method: model.ByWeights, Solves: tried,
		Effective: model.Number(min(weighed.Effective, float64(tried))), Shift: model.Number(weighed.Shift),
	}
	return err
}
