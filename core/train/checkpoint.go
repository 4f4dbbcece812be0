package train

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// A checkpoint is a model file, with the best networks so far, and these parts more.
const checkpointKey = "checkpoint"

type checkpointHeader struct {
	State state
	Work  host.Work
	Steps []int // of each learner
}

// newCheckpoint returns the model so far with the learners' state, and the steps of each.
func (l *loop) newCheckpoint(parts model.Parts, summary model.Summary) (a *archive.Archive, steps []int) {
	parts.Summary, parts.History = summary, nil // the state has it
	parts.Summary.Warnings = []string{"This is a checkpoint: its accuracy is not measured, and its error bars are not calibrated. Resume the training to finish it"}
	a = model.New(parts).Archive()
	for _, each := range l.learners() {
		steps = append(steps, each.kept.steps)
		archive.Put(a, "checkpoint.optimizer."+each.name, kernel.Vector(each.kept.state))
		archive.Put(a, "checkpoint.axes."+each.name, kernel.Vector(each.kept.axes))
	}
	return a, steps
}

// restoreLearners is the inverse of newCheckpoint. A failure is left in the archive.
func (l *loop) restoreLearners(a *archive.Archive, steps []int) {
	learners := l.estimator.learners()
	a.Require(len(steps) == len(learners), "its step counts are missing")
	for i, each := range learners[:min(len(steps), len(learners))] {
		each.current = snapshot{
			steps: steps[i],
			state: archive.Get[float32](a, "checkpoint.optimizer."+each.name, 1, len(each.current.state)).Data,
			axes:  archive.Get[float32](a, "checkpoint.axes."+each.name, 1, len(each.current.axes)).Data,
		}
		each.kept = each.current
	}
}

func (r *run) saveCheckpoint() error {
	if r.options.Checkpoint == "" {
		return nil
	}
	r.state.Seconds = r.seconds()
	a, steps := r.newCheckpoint(r.parts, r.summary(stopRunning))
	a.PutJSON(checkpointKey, checkpointHeader{r.state, r.work(), steps})
	archive.PutPart(a, "checkpoint.centre", kernel.Vector(r.session.Centre))
	archive.PutPart(a, "checkpoint.basis", r.basis.Vectors)
	archive.Put(a, "checkpoint.pool", r.pool.training.Floats)
	archive.Put(a, "checkpoint.held_out", r.pool.heldOut.Floats)
	r.putEmulator(a)
	putCases(a, r.solved)
	return r.write(a)
}

// write has the first rank save a checkpoint, with the others' help if they hold rows.
func (l *loop) write(a *archive.Archive) error {
	return l.team.Call(func() error {
		if l.team.Rank() > 0 && !a.Rows.Partial() {
			return nil
		}
		return a.Save(l.options.Checkpoint)
	})
}

func putCases(a *archive.Archive, cases calibrate.Cases) {
	archive.Put(a, "checkpoint.solved.parameters", cases.P)
	archive.PutPart(a, "checkpoint.solved.solutions", cases.U)
}

func getCases(a *archive.Archive, parameters, dofs int) calibrate.Cases {
	p := archive.Get[float64](a, "checkpoint.solved.parameters", archive.Any, parameters)
	return calibrate.Cases{P: p, U: archive.GetPart[float64](a, "checkpoint.solved.solutions", p.Rows, dofs)}
}

type checkpoint struct {
	model   *model.Model
	archive *archive.Archive
}

// resume passes any checkpoint to restore. A missing one is no error: a job that was killed before
// its first save begins again.
func (l *loop) resume(parts *model.Parts, restore func(checkpoint) error) (found bool, err error) {
	if !l.options.Resume {
		return false, nil
	}
	_, err = os.Stat(l.options.Checkpoint)
	found = !errors.Is(err, fs.ErrNotExist)
	if err := l.team.Agree("whether the checkpoint exists", found); err != nil || !found {
		return false, err
	}
	choose := func(dofs int) (ranks.Rows, error) {
		if dofs != parts.Fields.Dofs() {
			return ranks.Rows{}, l.cannotResume("its problem has other unknowns or fields")
		}
		return parts.Fields.Rows, nil
	}
	return true, model.Open(l.options.Checkpoint, l.team.Rank() == 0, choose, func(m *model.Model, a *archive.Archive) error {
		switch {
		case !a.Has(checkpointKey):
			return l.cannotResume("it is a finished model, not a checkpoint")
		case !slices.Equal(m.Fields.Of, parts.Fields.Of) || !slices.Equal(m.Grid, parts.Grid):
			return l.cannotResume("its problem has other unknowns or fields")
		case !slices.Equal(m.Space.Entries, parts.Space.Entries):
			return l.cannotResume("its problem has other parameters or priors")
		}
		if key := firstDifference(m.Summary.Options, l.options); key != "" {
			return l.cannotResume("it was trained with another value of the option " + key)
		}
		return restore(checkpoint{m, a})
	})
}

func (l *loop) cannotResume(cause string) error {
	return fault.Argument.Errorf("cannot resume from %q: %s. Put that back, or train without resume", l.options.Checkpoint, cause)
}

// firstDifference returns the first option that differs and that a checkpoint's content depends on.
// A choice that is empty was not yet offered when the checkpoint was written.
func firstDifference(saved, now spec.Options) string {
	fixed := []string{"seed", "basis", "basis_size", "chebyshev_terms", "estimator", "precondition", "scale", "width", "depth", "covariance", "optimizer", "beta"}
	for field, value := range reflect.ValueOf(saved).Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if slices.Contains(fixed, key) && (value.Kind() != reflect.String || !value.IsZero()) && !value.Equal(reflect.ValueOf(now).FieldByIndex(field.Index)) {
			return key
		}
	}
	return ""
}

// restore takes over a checkpoint, once the session has started.
func (r *run) restore(saved checkpoint) error {
	a, dofs, size := saved.archive, saved.model.Fields.Dofs(), saved.model.Vectors.Rows
	var header checkpointHeader
	a.GetJSON(checkpointKey, &header)
	centre := archive.GetPart[float64](a, "checkpoint.centre", 1, dofs).Data
	vectors := archive.GetPart[float64](a, "checkpoint.basis", size, dofs)
	a.Require(len(header.State.OutputScale) == size && (r.options.Direct() || len(header.State.Zero) == size), "its scales are missing")
	if err := a.Err(); err != nil {
		return r.damaged(err)
	}
	r.state, r.parts, r.earlierSeconds = header.State, saved.model.Parts, header.State.Seconds
	r.adopt(&basis.Basis{Origin: r.parts.Origin, Scale: r.parts.Scale, Vectors: vectors, Owners: r.parts.Owners()})
	for i, was := range centre {
		if math.Abs(r.session.Centre[i]-was) > 1e-4*(r.basis.Scale[i]+math.Abs(was)) {
			return r.cannotResume("the host's solution at the prior's centre has changed, so it is another problem")
		}
	}
	if r.session.Problem.Peers().Rank() == 0 {
		r.session.Calls.Work.Add(header.Work)
	}
	r.pool.training.Floats = archive.Get[float32](a, "checkpoint.pool", archive.Any, r.pool.training.Cols)
	r.pool.heldOut.Floats = archive.Get[float32](a, "checkpoint.held_out", archive.Any, r.pool.heldOut.Cols)
	r.getEmulator(a)
	if r.options.Solved == "" {
		r.solved = getCases(a, r.solved.P.Cols, dofs)
	}

	if err := r.setUpLearning(); err != nil {
		return err
	}
	r.restoreLearners(a, header.Steps)
	if err := a.Err(); err != nil {
		return r.damaged(err)
	}
	return nil
}

func (l *loop) damaged(cause error) error {
	return fault.File.Errorf("cannot resume from %q: %w. Train without resume", l.options.Checkpoint, cause)
}
