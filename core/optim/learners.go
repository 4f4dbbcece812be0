package optim

import (
	"context"
	"slices"

	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Learners are those of one run. Their state changes within a round, and at its end is either
// committed or rolled back. Between rounds, every rank has the same.
type Learners []*Learner

// Here returns those whose steps this rank takes.
func (all Learners) Here() Learners {
	return slices.DeleteFunc(slices.Clone(all), func(l *Learner) bool { return !l.Here() })
}

// Compile builds the programs of those that are here, side by side.
func (m Machine) Compile(all Learners) error {
	var tasks []parallel.Task
	for _, l := range all.Here() {
		threads := 1 // a small graph only loses by having more
		if l.objective.Large {
			threads = max(m.Threads/len(all.Here()), 1)
		}
		tasks = append(tasks, func(context.Context) error { return l.compile(threads) })
	}
	return parallel.Launch(m.Threads, tasks...).Await(m.Poll)
}

// Share gives every rank the owner's state of each, and reports whether all of it is finite.
func (all Learners) Share() (finite bool) {
	finite = true
	for _, l := range all {
		if l.machine.Team != nil {
			steps := []float64{float64(l.current.steps)}
			state, axes := slices.Clone(l.current.state), slices.Clone(l.current.axes)
			broadcast(l, steps)
			broadcast(l, state)
			broadcast(l, axes)
			l.current = snapshot{int(steps[0]), state, axes}
		}
		finite = finite && kernel.Finite(l.current.state)
	}
	return finite
}

func broadcast[T kernel.Float](l *Learner, values []T) {
	ranks.Broadcast(l.machine.Team, max(l.owner, 0), values)
}

// Commit keeps the current state.
func (all Learners) Commit() {
	for _, l := range all {
		l.committed = l.current
	}
}

// RollBack returns to the state that was last committed.
func (all Learners) RollBack() {
	for _, l := range all {
		l.current = l.committed
	}
}

// Close closes each.
func (all Learners) Close() {
	for _, l := range all {
		l.Close()
	}
}

const checkpointKey = "checkpoint.optim"

type saved struct{ Steps []int }

// Save adds the committed state to a checkpoint.
func (all Learners) Save(a *archive.Archive) {
	var s saved
	for _, l := range all {
		s.Steps = append(s.Steps, l.committed.steps)
		archive.Put(a, "checkpoint.optimizer."+l.objective.Name, kernel.Vector(l.committed.state))
		archive.Put(a, "checkpoint.axes."+l.objective.Name, kernel.Vector(l.committed.axes))
	}
	a.PutJSON(checkpointKey, s)
}

// Restore is the inverse of Save. A failure is left in the archive.
func (all Learners) Restore(a *archive.Archive) {
	var s saved
	a.GetJSON(checkpointKey, &s)
	a.Require(len(s.Steps) >= len(all), "its step counts are missing")
	for i, l := range all[:min(len(s.Steps), len(all))] {
		l.committed = snapshot{
			steps: s.Steps[i],
			state: archive.Get[float32](a, "checkpoint.optimizer."+l.objective.Name, 1, len(l.current.state)).Data,
			axes:  archive.Get[float32](a, "checkpoint.axes."+l.objective.Name, 1, len(l.current.axes)).Data,
		}
	}
	all.RollBack()
}
