package train

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/clock"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/parallel"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/version"
)

// Conductor is what every kind of run has: a clock, a machine, reports of progress and checkpoints.
// Between rounds all its ranks hold the same state, and they decide alike by the first one's clock.
type Conductor struct {
	Options spec.Options
	Machine optim.Machine
	Clock   clock.Clock
	State   State

	fewCores warning.List

	terms       Terms          // of the present task
	learners    optim.Learners // and its learners
	steps       int            // of its finished rounds
	firstStep   int            // that this process took of it
	firstSecond float64        // and when
	saved       float64        // the time of the last checkpoint

	monitor              Monitor
	meter                meter // or nil
	stage, reportedStage Stage
	reported             time.Time

	traffic        ranks.Traffic // before the run
	releaseThreads func()
}

// ErrNothingVaries refuses a problem that has only constants.
var ErrNothingVaries = fault.Argument.Errorf("every parameter is a constant, so there is nothing to learn. " +
	"Give one a range")

// NewConductor starts the clock, and holds Go to the run's threads until Close. monitor and team may be nil.
func NewConductor(options spec.Options, monitor Monitor, team *ranks.Group) *Conductor {
	c := &Conductor{Options: options, monitor: monitor, traffic: team.Traffic()}
	c.fewCores = coreWarnings(team, options.Threads)
	place := team.Place()
	target := device.Target{Device: options.Device, Plugin: options.Plugin, CUDAPlugin: options.CUDAPlugin}
	c.Clock = clock.Start(team)
	c.Machine = optim.Machine{
		Target: target.Resolved(), Threads: place.Threads, Team: team, LocalRank: place.Index, Poll: c.Poll,
	}
	if options.Threads > 0 {
		c.Machine.Threads = options.Threads
	}
	c.releaseThreads = parallel.Limit(c.Machine.Threads)
	return c
}

// Close frees the learners, and gives the host its threads and memory back.
func (c *Conductor) Close() {
	c.learners.Close()
	c.releaseThreads()
	memory.Release()
}

// Probe finds options that the ranks do not share, a checkpoint that cannot be written or a missing
// plugin, before any work is done. Only the first few ranks will take steps.
func (c *Conductor) Probe(learningRanks int) error {
	team, ownMachine := c.Machine.Team, []string{"Threads", "Device", "Plugin", "CUDAPlugin"}
	for field, value := range reflect.ValueOf(c.Options).Fields() {
		if slices.Contains(ownMachine, field.Name) {
			continue
		}
		if err := team.Agree("the option "+field.Tag.Get("json"), fmt.Sprintf("%#v", value)); err != nil {
			return err
		}
	}
	if c.Options.Checkpoint != "" && team.Rank() == 0 {
		if err := atomicfile.Probe(c.Options.Checkpoint); err != nil {
			return err
		}
	}
	if team.Rank() >= learningRanks {
		return nil
	}
	d, err := c.Machine.Open(1)
	if err == nil {
		d.Close()
	}
	return err
}

// Run is the work of one kind of training, once it has something to save.
type Run interface {
	// Train takes the run through its budget, and returns why it stopped.
	Train() (stop string, err error)
	// Trained reports whether there is a model to finish.
	Trained() bool
	// Save writes the checkpoint, if one is asked for.
	Save() error
	// Finish measures and calibrates the model. It calls no callback of the host's.
	Finish(stop string, saveErr error) (*model.Model, error)
}

// Conduct trains, saves and finishes a run. Of those that fail, only one that was stopped has a model.
func (c *Conductor) Conduct(run Run) (*model.Model, error) {
	var stop string
	err := c.Machine.Team.Call(func() (err error) {
		stop, err = run.Train()
		return err
	})
	saveErr := run.Save()
	if err != nil && (fault.KindOf(err) != fault.Stopped || !run.Trained()) {
		return nil, errors.Join(err, saveErr)
	}
	if err != nil {
		stop = stopInterrupted
	}
	m, finishErr := run.Finish(stop, saveErr)
	if finishErr != nil {
		return nil, errors.Join(err, finishErr)
	}
	if stop == stopConverged && m.Summary.Warnings.Has(warning.Poor{}) {
		m.Summary.Stop = stopStalled
	}
	c.Machine.Team.Sync()
	m.Summary.Seconds, m.History = c.Clock.Seconds(), c.State.History
	if err == nil {
		c.stage = StageDone
		_ = c.Poll() // there is nothing left to stop
	}
	return m, err
}

// Summary returns what any run tells of itself, with no accuracy yet.
func (c *Conductor) Summary(parts model.Parts, stop string) model.Summary {
	o := c.Options
	o.Checkpoint, o.Plugin, o.CUDAPlugin, o.Solved, o.Cases = "", "", "", "", "" // a model file gives away no path
	o.Sheet, o.Columns = "", nil
	o.Threads, o.Device = c.Machine.Threads, c.Machine.Target.Device
	traffic := c.Machine.Team.Traffic()
	return model.Summary{
		Stop: stop, Steps: c.steps, Seconds: c.Clock.Seconds(), Options: o, Version: version.Number,
		Accuracy: calibrate.NewScorer(model.New(parts)).Accuracy(), MeasuredOn: model.OnNothing,
		HostWork: map[string]int64{}, BasisError: model.Missing,
		Ranks:           c.Machine.Team.Size(),
		Collectives:     traffic.Collectives - c.traffic.Collectives,
		CollectiveBytes: traffic.Bytes - c.traffic.Bytes,
	}
}

// Warnings returns those about how a run with that summary went.
func (c *Conductor) Warnings(s *model.Summary, rollbacks int, saveErr error) (w warning.List) {
	o, seconds, measured := c.Options, c.Clock.Seconds(), float64(s.ForwardError)
	overBudget := o.Seconds > 0 && seconds > 1.5*o.Seconds+2
	missed := o.Tolerance > 0 && measured > o.Tolerance && s.Stop != stopInterrupted
	interrupted := warning.Interrupted{Steps: s.Steps}
	if s.Steps == 0 {
		interrupted.Solves = int(s.FullSolves)
	}
	w.Add(s.Stop == stopInterrupted, interrupted)
	w.Add(s.Stop == StopDiverged, warning.Diverged{Step: s.Steps})
	w.Add(s.Stop != StopDiverged && rollbacks > 0, warning.RolledBack{Times: rollbacks})
	w.Add(overBudget, warning.OverBudget{Seconds: seconds, Budget: o.Seconds})
	w.Add(missed, warning.ToleranceMissed{Tolerance: o.Tolerance, Error: measured})
	w.Add(saveErr != nil, warning.CheckpointUnsaved{Cause: fmt.Sprint(saveErr)})
	return append(w, c.fewCores...)
}
