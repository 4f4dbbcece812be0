package train

import (
	"runtime"
	"time"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/memory"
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

	began          time.Time
	earlierSeconds float64 // of the run that this one resumes
	saved          time.Time

	monitor              Monitor
	span                 [2]float64 // the part of the whole progress that this loop makes
	stage, reportedStage Stage
	reported             time.Time
}

func newLoop(options spec.Options, monitor Monitor, c *course) loop {
	l := loop{
		options: options, threads: options.Threads, course: c, watched: true,
		reserve: func() float64 { return 0 }, patience: func() float64 { return 0 }, save: func() error { return nil },
		began: time.Now(), saved: time.Now(), monitor: monitor, span: [2]float64{0, 1},
	}
	if l.threads == 0 {
		l.threads = runtime.GOMAXPROCS(0)
	}
	if monitor == nil {
		l.monitor = func(Progress) error { return nil }
	}
	return l
}

// limitThreads holds Go to the threads option, and returns the function that ends that.
func (l *loop) limitThreads() (restore func()) {
	if l.options.Threads == 0 {
		return func() {}
	}
	before := runtime.GOMAXPROCS(l.options.Threads)
	return func() { runtime.GOMAXPROCS(before) }
}

// probe finds a missing plugin or a checkpoint that cannot be written, before any work is done.
func (l *loop) probe() error {
	if l.options.Checkpoint != "" {
		if err := atomicfile.Probe(l.options.Checkpoint); err != nil {
			return err
		}
	}
	d, err := device.Open(l.options.Plugin, 1)
	if err == nil {
		d.Close()
	}
	return err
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
	for l.startPlan(); l.steps() == 0 || l.done(l.steps()) < 1 || l.prolong(); {
		if err := l.estimator.round(); err != nil {
			return "", err
		}
		if !l.commit() {
			if l.course.Rollbacks++; l.course.Rollbacks >= mostRollbacks {
				return stopDiverged, nil
			}
			continue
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
	if time.Since(l.saved).Seconds() >= l.options.CheckpointSeconds {
		began := time.Now()
		_ = l.save()
		if l.saved = time.Now(); l.options.CheckpointSeconds > 0 {
			l.saved = l.saved.Add(max(20*time.Since(began)-time.Duration(l.options.CheckpointSeconds*1e9), 0))
		}
	}
}
