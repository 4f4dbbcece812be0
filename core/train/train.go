// Package train fits the two networks to a host's residual: the pool, the ELBO, the optimisers
// and the checkpoints.
//
// It is part of pddlvm's implementation, not of its interface.
package train

import (
	"cmp"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/memory"
)

// state is all of a run that a checkpoint keeps as JSON.
type state struct {
	course

	// The random state: every generator is made from the seed and one of these, or a step's number.
	Drawn, SolvesDrawn int
	Visible            int // the training entries that the next round may use
	Tally              host.Tally
	Emulation          emulation
	Emulated           int // entries of the pool

	Galerkin, BasisHurried bool
	Resonant               bool // the reduced Jacobian's determinant changed sign over the pilot
	BasisError             model.Number
	MisfitLimit            float64
	EntrySeconds           float64
	SolveSeconds           float64 // of all held-out solves, on the clock
	SolverSeconds          float64 // the same, summed over the peers
	OutputScale            []float32
	Zero                   []float64 // the coefficients nearest to u = 0
	ZeroDistance           float64   // and their squared distance from it

	Eps float64
}

// run is one call of Train.
type run struct {
	loop
	mostVectors int // of a grown basis, as far as they fit in memory
	session     *host.Session
	layout      model.Layout

	state     state
	parts     model.Parts // with the best networks so far, and the ELBO's own variances
	basis     *basis.Basis
	pool      pool
	solved    calibrate.Cases
	share     share
	elbo      *elbo
	workspace model.Workspace // for the host's goroutine

	givenCases    int     // of the solved ones
	centreSeconds float64 // by when the centre was solved and checked
}

// Train returns a model of the problem. monitor may be nil.
//
// If the monitor or a callback stops the run after its first steps, Train returns the last good
// state as a model beside the error. Any failure from then on leaves that state in the checkpoint.
// The problem's ranks call it together.
func Train(problem *host.Problem, options spec.Options, monitor Monitor) (m *model.Model, err error) {
	if err := problem.Ranks.Call(func() error { return options.Validate(false) }); err != nil {
		return nil, err
	}
	err = problem.Ranks.Call(func() error {
		r, err := newRun(problem, options, monitor)
		if err != nil {
			return err
		}
		defer memory.Release()
		defer r.close()
		defer memory.Tighten(problem.Dofs >= largeDofs)()
		defer r.limitThreads()()
		m, err = r.train()
		return err
	})
	if err != nil && fault.KindOf(err) != fault.Stopped {
		m = nil
	}
	return m, problem.Explain(err)
}

func (r *run) train() (*model.Model, error) {
	if err := r.start(); err != nil {
		return nil, err
	}

	var stop string
	err := r.team.Call(func() (err error) {
		if stop, err = r.optimize(); err == nil && stop != stopTolerance {
			err = r.finishSolves()
		}
		return err
	})
	return r.conclude(stop, err, r.steps(), r.finish)
}

// newRun refuses what it can before any work is done.
func newRun(problem *host.Problem, options spec.Options, monitor Monitor) (*run, error) {
	if err := problem.Agree(); err != nil {
		return nil, err
	}
	if problem.Distributed && options.Solved != "" {
		return nil, fault.Argument.Errorf("options: the table in solved has whole solutions, which no rank may hold. Leave it out, and calibrate the model afterwards")
	}
	r := &run{}
	r.loop = newLoop(options, monitor, &r.state.course, cmp.Or(problem.Owners(), problem.Peers()))
	r.watched, r.reserve, r.patience, r.save = !options.Direct(), r.finishingSeconds, r.poolSeconds, r.saveCheckpoint
	r.measure, r.firstGate = r.measureForward, 1
	var err error
	if r.session, err = host.NewSession(problem); err != nil {
		return nil, err
	}
	r.session.Calls.Poll = r.poll
	r.parts = model.Parts{Name: problem.Name, Space: problem.Space, Fields: r.session.Fields}
	r.layout = model.NewLayout(&problem.Space)
	r.pool.sequence = problem.Space.Sequence(spec.StreamPool, options.Seed)
	if len(r.layout.Varying) == 0 {
		return nil, errNothingVaries
	}
	if r.solved, err = calibrate.ReadCases(options.Solved, &problem.Space, problem.Dofs); err != nil {
		return nil, err
	}
	if r.mostVectors, err = checkMemory(r.session, options, r.place.Count); err != nil {
		return nil, err
	}
	r.mostVectors, r.givenCases = -int(r.team.Largest(-float64(r.mostVectors))), r.solved.Len()
	return r, r.probe(2)
}

var errNothingVaries = fault.Argument.Errorf("every parameter is a constant, so there is nothing to learn. Give one a range")

func (r *run) close() {
	r.closeLearners()
	r.session.Close()
}

// start brings the run to its first step, or to the step at which its checkpoint was saved.
func (r *run) start() error {
	begin := func() error {
		if err := r.session.Start(r.options.Check); err != nil {
			return err
		}
		return r.session.Unite()
	}
	resumed, err := r.resume(&r.parts, func(saved checkpoint) error {
		if err := begin(); err != nil {
			return err
		}
		return r.restore(saved)
	})
	if resumed || err != nil {
		return err
	}
	if err := begin(); err != nil {
		return err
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
