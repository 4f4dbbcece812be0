package train

import (
	"runtime"
	"time"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// estimator is a way to maximise the ELBO. Training goes in rounds, and only the state at the end
// of a round is ever kept, which is what lets a resumed run repeat an unbroken one.
type estimator interface {
	learners() []*learner
	compile() error
	// round takes the round's steps, and gives the host its share of the work.
	round() error
	// review sets the run's networks from the learners, unless those have diverged.
	review() (healthy bool)
}

// Why a run ended: the summary's "stop".
const (
	stopSteps       = "steps"
	stopSeconds     = "seconds"
	stopTolerance   = "tolerance"
	stopConverged   = "converged" // the error levelled off, and is small
	stopStalled     = "stalled"   // it levelled off, and is not
	stopDiverged    = "diverged"
	stopInterrupted = "interrupted"
	stopRunning     = "running" // in a checkpoint
)

// course is what a checkpoint keeps of a loop.
type course struct {
	Seconds   float64
	Plan      plan
	Rollbacks int
	Stall     stall
	Pursuit   pursuit

	ForwardError, InverseError float64 // of the best networks, on what is held out
	History                    []model.Moment
}

// record adds the errors to the history, whose steps lie at least a twentieth apart but for the last.
func (c *course) record(steps int) {
	if n := len(c.History); n > 1 && 20*c.History[n-1].Steps < 21*c.History[n-2].Steps {
		c.History = c.History[:n-1]
	}
	c.History = append(c.History, model.Moment{Steps: steps, Forward: model.Number(c.ForwardError), Inverse: model.Number(c.InverseError)})
}

// loop takes an estimator through its budget. Every kind of problem is trained by it.
type loop struct {
	options    spec.Options
	threads    int
	course     *course
	estimator  estimator
	usualRate  float64 // the default learning rate, if not the optimiser's own
	squareFall bool    // the rate falls as the square of what is left of the budget
	firstGate  float64 // the course's ForwardError at the first measurement, over the tolerance
	leastShare float64 // of the budget, that the steps get even if they begin late
	watched    bool    // the estimator's reviews measure the course's errors

	reserve  func() float64 // the seconds that must be left after the last step
	patience func() float64 // the seconds of steps that a run with no budget wants
	save     func() error   // writes the checkpoint

	measure func() (forwardError float64, err error) // needed only with a tolerance

	team    *ranks.Group // nil on one rank
	place   ranks.Place
	target  device.Target
	traffic ranks.Traffic // before the run

	began          time.Time
	teamBegan      float64 // by the team's clock
	earlierSeconds float64 // of the run that this one resumes
	saved          float64

	monitor              Monitor
	span                 [2]float64 // the part of the whole progress that this loop makes
	stage, reportedStage Stage
	reported             time.Time
}

func newLoop(options spec.Options, monitor Monitor, c *course, team *ranks.Group) loop {
	l := loop{
		options: options, threads: options.Threads, course: c, watched: true, team: team, traffic: team.Traffic(), place: team.Place(),
		reserve: func() float64 { return 0 }, patience: func() float64 { return 0 }, save: func() error { return nil },
		began: time.Now(), monitor: monitor, span: [2]float64{0, 1},
	}
	if l.threads == 0 {
		l.threads = l.place.Threads
	}
	if team != nil {
		l.teamBegan = team.Clock()
	}
	l.target = device.Target{Device: options.Device, Plugin: options.Plugin, CUDAPlugin: options.CUDAPlugin}.Resolved()
	if monitor == nil {
		l.monitor = func(Progress) error { return nil }
	}
	return l
}

// limitThreads holds Go to the loop's threads, and returns the function that ends that.
func (l *loop) limitThreads() (restore func()) {
	if l.threads == runtime.GOMAXPROCS(0) {
		return func() {}
	}
	before := runtime.GOMAXPROCS(l.threads)
	return func() { runtime.GOMAXPROCS(before) }
}

// probe finds options that the ranks do not share, a checkpoint that cannot be written or a missing
// plugin, before any work is done. Only the first few ranks will take steps.
func (l *loop) probe(learning int) error {
	if err := agreeOnOptions(l.team, l.options); err != nil {
		return err
	}
	if l.options.Checkpoint != "" && l.team.Rank() == 0 {
		if err := atomicfile.Probe(l.options.Checkpoint); err != nil {
			return err
		}
	}
	if l.team.Rank() >= learning {
		return nil
	}
	d, err := l.opener(1)()
	if err == nil {
		d.Close()
	}
	return err
}

func (l *loop) opener(threads int) func() (*device.Device, error) {
	return func() (*device.Device, error) { return device.Open(l.target, threads, l.place.Index) }
}

// learners returns none before there is an estimator.
func (l *loop) learners() []*learner {
	if l.estimator == nil {
		return nil
	}
	return l.estimator.learners()
}

func (l *loop) closeLearners() {
	for _, each := range l.learners() {
		each.close()
	}
}

// steps returns the steps of the finished rounds.
func (l *loop) steps() int {
	if l.estimator == nil {
		return 0
	}
	return l.estimator.learners()[0].kept.steps
}

// optimize runs rounds until the budget ends, and returns why it stopped.
func (l *loop) optimize() (stop string, err error) {
	const mostRollbacks = 8
	l.stage = StageTrain
	if err := l.estimator.compile(); err != nil {
		return "", err
	}
	memory.Release()
	l.team.Sync()
	for l.startPlan(); l.steps() == 0 || l.done(l.steps()) < 1 || l.prolong(); {
		if err := l.estimator.round(); err != nil {
			return "", err
		}
		if l.shareLearners(); !l.commit() {
			if l.course.Rollbacks++; l.course.Rollbacks >= mostRollbacks {
				return stopDiverged, nil
			}
			continue
		}
		if l.watched {
			l.course.record(l.steps())
		}
		if reached, err := l.reached(); reached || err != nil {
			return stopTolerance, err
		}
		if l.automatic() && l.watched && !l.course.Plan.Cooling && l.course.Stall.update(l.course, l.done(0)) {
			l.coolDown()
		}
		l.saveCheckpointIfDue()
		if err := l.poll(); err != nil {
			return "", err
		}
	}
	switch {
	case l.options.Steps > 0 && l.steps() >= l.options.Steps:
		return stopSteps, nil
	case l.course.Plan.Cooling && l.automatic():
		return stopConverged, nil
	}
	return stopSeconds, nil
}

// commit keeps the state after a round, or goes back to the one before if it has diverged.
func (l *loop) commit() (healthy bool) {
	healthy = true
	for _, each := range l.estimator.learners() {
		healthy = healthy && kernel.Finite(each.current.state)
	}
	healthy = healthy && l.estimator.review()
	for _, each := range l.estimator.learners() {
		if healthy {
			each.kept = each.current
		} else {
			each.current = each.kept
		}
	}
	return healthy
}

// stall watches for the errors to stop falling.
type stall struct {
	ForwardError, InverseError float64 // at the last real gain
	Done                       float64
}

// update reports whether the errors are as low as they can get, or have long been level.
func (s *stall) update(now *course, done float64) bool {
	if s.ForwardError == 0 || now.ForwardError < 0.8*s.ForwardError || now.InverseError < 0.8*s.InverseError {
		*s = stall{now.ForwardError, now.InverseError, done}
	}
	return (now.ForwardError < 1e-8 && now.InverseError < 1e-6) || done-s.Done > 0.3
}

// saveCheckpointIfDue keeps saving to a twentieth of the time. A failed save does not end the
// training; the last one is reported.
func (l *loop) saveCheckpointIfDue() {
	if began := l.seconds(); began-l.saved >= l.options.CheckpointSeconds {
		_ = l.save()
		if l.saved = l.seconds(); l.options.CheckpointSeconds > 0 {
			l.saved += max(20*(l.saved-began)-l.options.CheckpointSeconds, 0)
		}
	}
}
