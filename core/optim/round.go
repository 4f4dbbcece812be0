package optim

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/pddlvm/pddlvm/internal/clock"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// Round is an order for some steps: until LastStep, or until Seconds have passed if that is not 0.
type Round struct {
	LastStep int
	Seconds  float64
	Pace     Pace
	Rate     Rate
	Clock    clock.Clock
}

func (r Round) rate(step int) float64 { return r.Rate.at(step, r.Pace.Share(step, r.Clock.Seconds())) }

// end returns when the whole training ends.
func (r Round) end() clock.Deadline {
	if r.Seconds == 0 {
		return clock.Deadline{}
	}
	return r.Clock.At(r.Pace.From + r.Pace.Length)
}

// Deadline returns that of a round's work that begins now.
func (r Round) Deadline() clock.Deadline {
	if r.Seconds == 0 {
		return clock.Deadline{}
	}
	return r.Clock.At(r.Clock.Seconds() + min(r.Seconds, r.end().Left()))
}

// Run takes a round's steps on the caller's goroutine, so fill may call the host or the other ranks.
func (l *Learner) Run(round Round, fill Fill) error {
	deadline := round.Deadline()
	for l.Steps() < round.LastStep {
		if err := l.Block(round, fill); err != nil || deadline.Passed() {
			return err
		}
	}
	return nil
}

// Job is a learner with the source of its cases.
type Job struct {
	Learner *Learner
	Fill    Fill
}

// Steps are those of a round, under way on other goroutines while the caller does work of its own.
// The zero Steps have ended.
type Steps struct {
	tasks      *parallel.Tasks
	poll       func() error
	callerBusy *atomic.Bool
}

// Start begins the steps of the jobs that are here, on that many threads. They go on past the
// round's seconds until Finish is called, since one call of a host can outlast a round.
func (m Machine) Start(round Round, threads int, jobs ...Job) Steps {
	var here [][]Job // the jobs of each goroutine
	for _, job := range jobs {
		switch {
		case !job.Learner.Here():
		case len(here) < threads:
			here = append(here, []Job{job})
		default:
			here[0] = append(here[0], job)
		}
	}
	round.Clock = round.Clock.Own()
	steps := Steps{poll: m.Poll, callerBusy: new(atomic.Bool)}
	steps.callerBusy.Store(true)
	var tasks []parallel.Task
	for _, turns := range here {
		tasks = append(tasks, func(ctx context.Context) error { return takeTurns(ctx, round, turns, steps.callerBusy) })
	}
	launched := parallel.Launch(len(tasks), tasks...)
	steps.tasks = &launched
	return steps
}

// takeTurns gives each job one block after another.
func takeTurns(ctx context.Context, round Round, jobs []Job, callerBusy *atomic.Bool) error {
	deadline := round.Deadline()
	for ctx.Err() == nil {
		stepped := false
		for _, job := range jobs {
			if job.Learner.Steps() < round.LastStep {
				if err := job.Learner.Block(round, job.Fill); err != nil {
					return err
				}
				stepped = true
			}
		}
		overtime := callerBusy.Load() && !round.end().Passed()
		if !stepped || (deadline.Passed() && !overtime) {
			break
		}
	}
	return nil
}

// Finish waits for the steps. If the caller's own work has failed, it halts them, and returns that error too.
func (s Steps) Finish(callerErr error) error {
	switch {
	case s.tasks == nil:
		return callerErr
	case callerErr != nil:
		return errors.Join(callerErr, s.tasks.Halt())
	}
	s.callerBusy.Store(false)
	return s.tasks.Await(s.poll)
}
