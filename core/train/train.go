// Package train fits the two networks to a host's residual: the pool, the ELBO, the optimisers
// and the checkpoints.
//
// It is part of pddlvm's implementation, not of its interface.
package train

import (
	"errors"
	"runtime"
	"time"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/fault"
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

// state is all of a run that a checkpoint keeps as JSON.
type state struct {
	Seconds   float64
	Plan      plan
	Rollbacks int
	Stall     stall

	// The random state: every generator is made from the seed and one of these, or a step's number.
	Drawn, SolvesDrawn int
	Visible            int // the training entries that the next round may use
	Tally              host.Tally

	Galerkin, BasisHurried bool
	Resonant               bool // the reduced Jacobian's determinant changed sign over the pilot
	BasisError             model.Number
	MisfitLimit            float64
	EntrySeconds           float64
	SolveSeconds           float64 // of all held-out solves
	OutputScale            []float32
	Zero                   []float64 // the coefficients nearest to u = 0
	ZeroDistance           float64   // and their squared distance from it

	Eps                        float64
	ForwardError, InverseError float64 // of the best networks, on the held-out entries
}

// run is one call of Train.
type run struct {
	options     spec.Options
	threads     int
	mostVectors int // of a grown basis, as far as they fit in memory
	session     *host.Session
	layout      model.Layout

	state     state
	parts     model.Parts // with the best networks so far, and the ELBO's own variances
	basis     *basis.Basis
	pool      pool
	solved    calibrate.Cases
	elbo      *elbo
	estimator estimator
	workspace model.Workspace // for the host's goroutine

	began          time.Time
	earlierSeconds float64 // of the run that this one resumes
	centreSeconds  float64 // by when the centre was solved and checked
	saved          time.Time

	monitor              Monitor
	stage, reportedStage Stage
	reported             time.Time
}

// Train returns a model of the problem. monitor may be nil.
//
// If the monitor or a callback stops the run after its first steps, Train returns the last good
// state as a model beside the error. Any failure from then on leaves that state in the checkpoint.
func Train(problem *host.Problem, options spec.Options, monitor Monitor) (*model.Model, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	r, err := newRun(problem, options, monitor)
	if err != nil {
		return nil, problem.Explain(err)
	}
	defer memory.Release()
	defer r.close()
	defer memory.Tighten(problem.Dofs >= largeDofs)()
	if options.Threads > 0 {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(options.Threads))
	}
	m, err := r.train()
	return m, problem.Explain(err)
}

func (r *run) train() (*model.Model, error) {
	if err := r.start(); err != nil {
		return nil, err
	}

	stop, err := r.optimize()
	if err == nil {
		err = r.finishSolves()
	}
	saveErr := r.saveCheckpoint()
	if err != nil && (fault.KindOf(err) != fault.Stopped || r.steps() == 0) {
		return nil, errors.Join(err, saveErr)
	}
	if err != nil {
		stop = stopInterrupted
	}
	m, finishErr := r.finish(stop, saveErr)
	if err == nil {
		r.stage = StageDone
		_ = r.poll() // there is nothing left to stop
	}
	return m, errors.Join(err, finishErr)
}

// newRun refuses what it can before any work is done.
func newRun(problem *host.Problem, options spec.Options, monitor Monitor) (*run, error) {
	r := &run{options: options, threads: options.Threads, monitor: monitor, began: time.Now(), saved: time.Now()}
	if r.threads == 0 {
		r.threads = runtime.GOMAXPROCS(0)
	}
	if monitor == nil {
		r.monitor = func(Progress) error { return nil }
	}
	var err error
	if r.session, err = host.NewSession(problem); err != nil {
		return nil, err
	}
	r.session.Poll = r.poll
	r.parts = model.Parts{Name: problem.Name, Space: problem.Space, Fields: r.session.Fields}
	r.layout = model.NewLayout(&problem.Space)
	r.pool.sequence = problem.Space.Sequence(spec.StreamPool, options.Seed)
	r.solved = calibrate.Cases{P: kernel.New[float64](0, len(problem.Space.Entries)), U: kernel.New[float64](0, problem.Dofs)}
	if len(r.layout.Varying) == 0 {
		return nil, fault.Argument.Errorf("every parameter is a constant, so there is nothing to learn. Give one a range")
	}
	if r.mostVectors, err = checkMemory(problem, options); err != nil {
		return nil, err
	}
	if options.Checkpoint != "" {
		if err := atomicfile.Probe(options.Checkpoint); err != nil {
			return nil, err
		}
	}
	d, err := device.Open(options.Plugin, 1)
	if err != nil {
		return nil, err
	}
	d.Close()
	return r, nil
}

func (r *run) close() {
	if r.estimator != nil {
		for _, l := range r.estimator.learners() {
			l.close()
		}
	}
	r.session.Close()
}

// start brings the run to its first step, or to the step at which its checkpoint was saved.
func (r *run) start() error {
	saved, err := r.openCheckpoint()
	if err != nil {
		return err
	}
	if err := r.session.Start(r.options.Check); err != nil {
		return err
	}
	if saved != nil {
		return r.restore(saved)
	}
	if err := r.prepare(); err != nil {
		return err
	}
	if err := r.describeGeometry(); err != nil {
		return err
	}
	if err := r.setUpLearning(); err != nil {
		return err
	}
	r.estimator.review()
	return r.saveCheckpoint()
}

// steps returns the steps of the finished rounds.
func (r *run) steps() int {
	if r.estimator == nil {
		return 0
	}
	return r.estimator.learners()[0].kept.steps
}

// optimize runs rounds until the budget ends, and returns why it stopped.
func (r *run) optimize() (stop string, err error) {
	const mostRollbacks = 8
	r.stage = StageTrain
	if err := r.estimator.compile(); err != nil {
		return "", err
	}
	memory.Release()
	for r.startPlan(); r.steps() == 0 || r.done(r.steps()) < 1; {
		if err := r.estimator.round(); err != nil {
			return "", err
		}
		if !r.commit() {
			if r.state.Rollbacks++; r.state.Rollbacks >= mostRollbacks {
				return stopDiverged, nil
			}
			continue
		}
		if r.automatic() && !r.options.Direct() && !r.state.Plan.Cooling && r.state.Stall.update(&r.state, r.done(0)) {
			r.coolDown()
		}
		r.saveCheckpointIfDue()
		if err := r.poll(); err != nil {
			return "", err
		}
	}
	switch {
	case r.options.Steps > 0 && r.steps() >= r.options.Steps:
		return stopSteps, nil
	case r.state.Plan.Cooling && r.automatic():
		return stopConverged, nil
	}
	return stopSeconds, nil
}

// commit keeps the state after a round, or goes back to the one before if it has diverged.
func (r *run) commit() (healthy bool) {
	healthy = true
	for _, l := range r.estimator.learners() {
		healthy = healthy && kernel.Finite(l.current.state)
	}
	healthy = healthy && r.estimator.review()
	for _, l := range r.estimator.learners() {
		if healthy {
			l.kept = l.current
		} else {
			l.current = l.kept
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
func (s *stall) update(now *state, done float64) bool {
	if s.ForwardError == 0 || now.ForwardError < 0.8*s.ForwardError || now.InverseError < 0.8*s.InverseError {
		*s = stall{now.ForwardError, now.InverseError, done}
	}
	return (now.ForwardError < 1e-8 && now.InverseError < 1e-6) || done-s.Done > 0.3
}
