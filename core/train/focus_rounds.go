package train

import (
	"cmp"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/focus"
	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/spec"
)

// focusedRun finds one posterior:
//
//	solves over the prior -> rounds of: a model, its widened posterior, solves there -> the posterior -> its check
type focusedRun struct {
	*hosted
	options  InferOptions
	readings focus.Readings
	gauge    *focus.Gauge
	learner  focus.Learner

	cases    []sample.Case // those that the sensors can read
	learnt   int           // of them, those that there were for the last model
	designed int           // draws of the prior so far
	rounds   int
	stuck    int         // rounds in a row with a rough model, and a region that has hardly changed
	points   model.Batch // as in focus.Evidence
	answer
}

// answer is a posterior, and what is known of its worth.
type answer struct {
	surrogate *focus.Surrogate
	draws     *infer.Draws
	region    focus.Region
	missed    focus.Error // at the last solves that the model had not seen
	stop      string
	hurried   bool // for want of solves, the region has left out parts that might have explained the readings
	hostCheck model.HostCheck
	failing   float64 // the share on which the host fails, or 0 if that is too small to matter
}

// worstError is NaN until a solve has measured it.
func (a answer) worstError() float64 { return max(a.missed.Measured, a.missed.Claimed) }

// allowance returns by how much the variance of the noise must grow to explain the readings, given the best solve.
func (a answer) allowance(best focus.Fit) float64 {
	if a.draws.Status != model.Unexplained || best.P == nil {
		return 1
	}
	return max(best.Misfit*best.Misfit, 1)
}

// search begins anew while the readings are unexplained, since the rounds may have closed in on a false mode.
func (r *focusedRun) search() (best answer, err error) {
	const attempts = 3
	if err := r.begin(); err != nil {
		return best, err
	}
	least := math.Inf(1)
	for range attempts {
		spent := r.campaign.Count()
		if err := r.attempt(); err != nil {
			return best, err
		}
		explained := r.draws.Status != model.Unexplained
		misfit := r.gauge.Ruler(nil).BestFit(r.surrogate.Cases).Misfit
		const clearly = 0.9
		if best.draws == nil || misfit < clearly*least || (explained && r.stop == stopConverged) {
			best, least = r.answer, misfit
		}
		if explained || r.failing > 0 || r.affordable(r.roundsShare()) < max(r.campaign.Count()-spent, 1) {
			break
		}
	}
	return best, nil
}

// design returns the next draws of the prior.
func (r *focusedRun) design(count int) model.Batch {
	r.designed += count
	return r.region.Design(r.Options.Seed, r.designed-count, count)
}

// attempt goes from the whole prior to a posterior that has been checked.
func (r *focusedRun) attempt() (err error) {
	const imagined, fewest = 1200, 4 // draws of the prior; and cases for a first model
	r.stage, r.region = StageBasis, focus.WholePrior(&r.outline.Space, r.readings.Known)
	r.missed, r.hurried, r.stuck = focus.Error{Measured: math.NaN(), Claimed: math.NaN()}, false, 0
	r.hostCheck = model.HostCheck{Method: model.Unchecked, Effective: model.Missing, Shift: model.Missing}
	count, slopes := r.learner.Wave(true, r.affordable(r.roundsShare()))
	if r.rounds == 0 {
		count -= r.designed
	}
	for tries := 0; tries < 2*count && len(r.campaign.Solved) < fewest && r.affordable(anyTime) != 0; tries++ {
		if _, err := r.solve(r.design(r.campaign.Workers()), sample.Wave{ValuesAlone: !slopes}); err != nil {
			return err
		}
		count -= r.campaign.Workers()
	}
	wave := sample.Wave{ValuesAlone: !slopes, LastStart: r.by(r.roundsShare() / 2)}
	if _, err := r.solve(r.design(max(count, 0)), wave); err != nil {
		return err
	}
	if err := r.campaign.Require(fewest); err != nil {
		return err
	}
	r.stage, r.points = StagePool, r.region.Design(r.Options.Seed, r.designed, imagined)
	if r.stop, err = r.narrow(); err != nil {
		return err
	}
	return r.conclude()
}

// solve returns the new cases that the sensors can read.
func (r *focusedRun) solve(p model.Batch, w sample.Wave) (fresh []sample.Case, err error) {
	before := r.campaign.Count()
	if r.campaign.CanSolve() {
		err = r.campaign.SolveAt(p, w)
	}
	fresh, anew := r.campaign.Fresh()
	if r.readings.Sensors.Outputs != nil {
		fresh = slices.DeleteFunc(fresh, func(c sample.Case) bool { return r.gauge.Read(c) == nil })
	}
	if anew {
		r.cases = nil
	}
	r.cases = append(r.cases, fresh...)
	return fresh[max(len(fresh)-(r.campaign.Count()-before), 0):], err
}

// narrow makes rounds until the model is accurate at its own posterior, and returns why it stopped.
func (r *focusedRun) narrow() (stop string, err error) {
	const mostRounds, mostFruitless = 64, 3
	gains, fruitless := gains{least: math.Inf(1)}, 0
	for range mostRounds {
		before, solves, began := r.region, r.campaign.Count(), r.Clock.Seconds()
		fresh, err := r.round()
		if err != nil {
			return "", err
		}
		moving := r.region.Pressed || r.region.Shrinks(before)
		if fruitless++; len(fresh) > 0 || r.campaign.Count() == solves {
			fruitless = 0
		}
		level := r.worstError() / r.allowance(r.gauge.Ruler(r.draws).BestFit(fresh))
		waited, patience := gains.record(level), r.learner.Patience()
		switch {
		case len(fresh) > 1 && level < focus.Negligible && !r.region.Pressed:
			return stopConverged, nil
		case r.campaign.Left() > 0 && r.tooLate(r.Clock.Seconds()-began, r.campaign.Count()-solves):
			return stopSeconds, nil
		case r.affordable(anyTime) == 0 && !moving: // solves that are at hand may still serve a smaller region
			return stopSolves, nil
		case fruitless == mostFruitless || (waited >= patience && !moving) || waited >= 3*patience:
			return stopStalled, nil
		case waited > 0 && !moving && r.lastChanceToWeigh(level, r.campaign.Count()-solves):
			return stopStalled, nil
		}
	}
	return stopStalled, nil
}

// lastChanceToWeigh reports whether weights can mend an error of some level, but would lack solves after another round.
func (r *focusedRun) lastChanceToWeigh(level float64, lastSolves int) bool {
	const mendable, growth = 1, 2 // times the noise's variance; and of the solves from round to round, at most
	left := r.affordable(anyTime)
	return level < mendable && left >= fewestWeighed && left-growth*lastSolves < fewestWeighed
}

// gains follows the error from round to round.
type gains struct {
	least         float64
	waited, jumps int
}

// record returns the rounds since the last gain. An error is small wherever the readings hardly change, so a jump to
// a far larger one shows that the rounds have come to another place, and the count begins anew.
func (g *gains) record(level float64) int {
	const gain, jump, mostJumps = 0.7, 10, 2
	jumped := level > jump*g.least && g.jumps < mostJumps
	if jumped {
		g.jumps++
	}
	if g.waited++; level < gain*g.least || jumped {
		g.least, g.waited = level, 0
	}
	return g.waited
}

// tooLate reports whether another round would come to no solve, after one that took so many seconds and solves.
func (r *focusedRun) tooLate(seconds float64, solves int) bool {
	if !r.timed() || !r.campaign.CanSolve() {
		return false
	}
	ownWork := max(seconds-float64(solves)*r.solveSeconds(), 0)
	return r.Clock.Seconds()+ownWork+r.solveSeconds() > r.by(r.roundsShare())
}

// round learns, and solves at some draws of the model's widened posterior.
func (r *focusedRun) round() (fresh []sample.Case, err error) {
	s, err := r.learn()
	if err != nil {
		return nil, err
	}
	if err := r.sample(s, r.roundPlan(), r.roundsShare()); err != nil {
		return nil, err
	}
	r.rounds++
	r.points = focus.Shuffled(r.region.Points(s.Model, r.draws.X), spec.StreamFocus.Rand(r.Options.Seed, r.rounds))
	r.moveRegion()

	affordable, workers := r.affordable(r.roundsShare()), r.campaign.Workers()
	count, slopes := r.learner.Wave(false, affordable)
	count = min((count+workers-1)/workers*workers, affordable)
	wave := sample.Wave{Guide: s.Guide, ValuesAlone: !slopes, LastStart: r.by(r.roundsShare())}
	if fresh, err = r.solve(s.Choose(r.points, count), wave); err != nil || len(fresh) == 0 {
		return nil, err
	}
	r.missed, err = r.gauge.Ruler(r.draws).Error(s.View, fresh)
	r.State.recordSolves(r.campaign.Count(), float64(s.Model.Summary.ForwardError))
	return fresh, err
}

// moveRegion follows the draws. Where the solution spans decades, a kernel's error may keep those spread for more
// solves than are left. The region then closes in on the best solve, as a trust region would.
func (r *focusedRun) moveRegion() {
	const rough, patience, solvesForEach, fewestPoints = 100, 2, 11, 16
	before := r.region
	r.region = before.Around(r.points)
	if r.stuck++; r.region.Pressed || r.region.Shrinks(before) || !(r.worstError() > rough) {
		r.stuck = 0
	}
	short := r.campaign.CanSolve() && r.affordable(r.roundsShare()) < solvesForEach*(r.region.Sampled()+1)
	if r.stuck < patience || !short || r.surrogate.Extrapolates || r.draws.Status == model.Unexplained {
		return
	}
	halved := r.region.Halved(r.gauge.Ruler(r.draws).BestFit(r.cases).P, r.points)
	if inside := halved.Inside(r.points); inside.Rows >= fewestPoints {
		r.region, r.points, r.hurried = halved, inside, true
	}
}

func (r *focusedRun) learn() (*focus.Surrogate, error) {
	s, err := r.learner.Learn(focus.Evidence{
		Cases: r.cases, Failed: r.campaign.Failed(), Region: r.region, Points: r.points, Ruler: r.gauge.Ruler(r.draws),
		Deadline: r.deadline(r.roundsShare()),
	})
	r.learnt = len(r.cases)
	return s, cmp.Or(err, r.Poll())
}

// sample makes a model and its draws the answer so far. Chains end when a share of the run has passed.
func (r *focusedRun) sample(s *focus.Surrogate, plan infer.Plan, share float64) (err error) {
	var stopped error
	plan.Start, plan.Seed = r.draws, plan.Seed+int64(r.rounds)
	plan.Stop = func() bool {
		stopped = cmp.Or(stopped, r.Poll())
		return stopped != nil || r.deadline(share).Passed()
	}
	draws, err := s.Sample(r.gauge, plan)
	if err == nil {
		r.surrogate, r.draws = s, draws
	}
	return cmp.Or(err, stopped)
}

// read implements meter.
func (r *focusedRun) read(p *Progress) {
	r.hosted.read(p)
	if r.surrogate != nil {
		p.Error = float64(r.surrogate.Model.Summary.ForwardError)
	}
	p.Done = 0
	if r.Options.Seconds > 0 {
		p.Done = p.Seconds / r.Options.Seconds
	}
	if r.Options.MaxSolves > 0 {
		p.Done = max(p.Done, float64(p.Solves)/float64(r.Options.MaxSolves))
	}
	if p.Done = min(p.Done, 1); p.Stage == StageDone {
		p.Done = 1
	}
}
