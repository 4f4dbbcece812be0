package train

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/internal/memory"
)

// Task is some learning that goes in rounds. Only the state at the end of a round is ever kept, which
// is what lets a resumed run repeat an unbroken one.
type Task interface {
	// Round takes a round's steps, and gives the host its share of the work.
	Round(optim.Round) error
	// Review takes in the learners' newest weights, unless those have diverged.
	Review(before fit.Errors) (now fit.Errors, healthy bool)
	// Measure returns the summary's forward_error as it would now be. Only a tolerance asks for it.
	Measure() (float64, error)
	// Save is Run.Save.
	Save() error
}

// Why a run ended: the summary's "stop".
const (
	stopSteps       = "steps"
	stopSeconds     = "seconds"
	stopSolves      = "solves"
	StopTolerance   = "tolerance"
	stopConverged   = "converged" // the error levelled off, and is small
	stopStalled     = "stalled"   // it levelled off, and is not
	StopDiverged    = "diverged"
	stopInterrupted = "interrupted"
	StopRunning     = "running" // in a checkpoint
)

// State is how far the present task has come. A checkpoint keeps it as JSON.
type State struct {
	Seconds   float64 // of the whole run, when it was saved
	Plan      plan
	Rollbacks int
	Stall     stall
	Tolerance toleranceWatch `json:"Pursuit"`
	fit.Errors
	History []model.Moment
}

// record adds the errors to the history, whose steps lie at least a twentieth apart but for the last.
func (s *State) record(steps int) {
	if n := len(s.History); n > 1 && s.History[n-1].Solves == 0 && 20*s.History[n-1].Steps < 21*s.History[n-2].Steps {
		s.History = s.History[:n-1]
	}
	now := model.Moment{Steps: steps, Forward: model.Number(s.ForwardError), Inverse: model.Number(s.InverseError)}
	s.History = append(s.History, now)
}

// recordSolves adds a kernel's error to the history, in the place of any after as many solves.
func (s *State) recordSolves(solves int, squaredError float64) {
	s.History = slices.DeleteFunc(s.History, func(m model.Moment) bool { return m.Solves == 0 || m.Solves >= solves })
	s.History = append(s.History, model.Moment{Solves: solves, Forward: model.Number(squaredError)})
}

// Begin readies a task, in the place of any before it. The conductor closes its learners.
func (c *Conductor) Begin(learners optim.Learners, terms Terms) {
	c.learners.Close()
	c.learners, c.terms, c.steps = learners, terms, 0
}

// Steps returns those of the present task's finished rounds.
func (c *Conductor) Steps() int { return c.steps }

// Optimize runs rounds of the task that was begun until its budget ends, and returns why it stopped.
// It leaves the learners at the end of the last good round.
func (c *Conductor) Optimize(task Task) (stop string, err error) {
	const mostRollbacks = 8
	defer c.learners.RollBack()
	c.stage = StageTrain
	if err := c.Machine.Compile(c.learners); err != nil {
		return "", err
	}
	memory.Release()
	c.Machine.Team.Sync()
	c.startPlan()
	c.firstStep, c.firstSecond = c.steps, c.Clock.Seconds()
	for c.steps == 0 || c.done() < 1 || c.prolong() {
		if err := task.Round(c.round()); err != nil {
			return "", err
		}
		if !c.commit(task) {
			c.State.Rollbacks++
			if c.State.Rollbacks >= mostRollbacks {
				return StopDiverged, nil
			}
			continue
		}
		if reached, err := c.reached(task); reached || err != nil {
			return StopTolerance, err
		}
		c.coolDownIfStalled()
		c.saveIfDue(task)
		if err := c.Poll(); err != nil {
			return "", err
		}
	}
	switch {
	case c.terms.Steps > 0 && c.steps >= c.terms.Steps:
		return stopSteps, nil
	case c.State.Plan.Cooling && c.terms.Automatic():
		return stopConverged, nil
	}
	return stopSeconds, nil
}

// commit keeps the state after a round, or goes back to the one before if it has diverged.
func (c *Conductor) commit(task Task) (healthy bool) {
	var errors fit.Errors
	if c.learners.Share() {
		errors, healthy = task.Review(c.State.Errors)
	}
	if !healthy {
		c.learners.RollBack()
		return false
	}
	c.learners.Commit()
	c.steps, c.State.Errors = c.learners[0].Steps(), errors
	if c.terms.Watched {
		c.State.record(c.steps)
	}
	return true
}
