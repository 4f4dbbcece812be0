package train

import (
	"errors"
	"io/fs"
	"math"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// A checkpoint is a model file, with the best networks so far, and these parts more.
const checkpointKey = "checkpoint"

type checkpointHeader struct {
	State state
	Work  host.Work
	Steps []int // of each learner
}

// saveCheckpointIfDue keeps saving to a twentieth of the time. A failed save does not end the
// training; the last one is reported.
func (r *run) saveCheckpointIfDue() {
	if time.Since(r.saved).Seconds() >= r.options.CheckpointSeconds {
		began := time.Now()
		_ = r.saveCheckpoint()
		if r.saved = time.Now(); r.options.CheckpointSeconds > 0 {
			r.saved = r.saved.Add(max(20*time.Since(began)-time.Duration(r.options.CheckpointSeconds*1e9), 0))
		}
	}
}

func (r *run) saveCheckpoint() error {
	if r.options.Checkpoint == "" {
		return nil
	}
	r.state.Seconds = r.seconds()
	parts := r.parts
	parts.Summary = r.summary(stopRunning)
	parts.Summary.Warnings = []string{"This is a checkpoint: its accuracy is not measured, and its error bars are not calibrated. Resume the training to finish it"}
	a := model.New(parts).Archive()
	header := checkpointHeader{State: r.state, Work: r.session.Work}
	for _, l := range r.estimator.learners() {
		header.Steps = append(header.Steps, l.kept.steps)
		archive.Put(a, "checkpoint.optimizer."+l.name, kernel.Vector(l.kept.state))
		archive.Put(a, "checkpoint.axes."+l.name, kernel.Vector(l.kept.axes))
	}
	a.PutJSON(checkpointKey, header)
	archive.Put(a, "checkpoint.centre", kernel.Vector(r.session.Centre))
	archive.Put(a, "checkpoint.basis", r.basis.Vectors)
	archive.Put(a, "checkpoint.pool", r.pool.training.Floats)
	archive.Put(a, "checkpoint.held_out", r.pool.heldOut.Floats)
	archive.Put(a, "checkpoint.solved.parameters", r.solved.P)
	archive.Put(a, "checkpoint.solved.solutions", r.solved.U)
	return a.Save(r.options.Checkpoint)
}

type checkpoint struct {
	model   *model.Model
	archive *archive.Archive
}

// openCheckpoint returns nil unless there is a checkpoint to resume. A missing one is no error: a
// job that was killed before its first save begins again.
func (r *run) openCheckpoint() (*checkpoint, error) {
	if !r.options.Resume {
		return nil, nil
	}
	m, a, err := model.LoadArchive(r.options.Checkpoint)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, err
	case !a.Has(checkpointKey):
		return nil, r.cannotResume("it is a finished model, not a checkpoint")
	case m.Dofs() != r.session.Problem.Dofs || !slices.Equal(m.Fields.Of, r.parts.Fields.Of):
		return nil, r.cannotResume("its problem has other unknowns or fields")
	case !slices.Equal(m.Space.Entries, r.parts.Space.Entries):
		return nil, r.cannotResume("its problem has other parameters or priors")
	}
	if key := firstDifference(m.Summary.Options, r.options); key != "" {
		return nil, r.cannotResume("it was trained with another value of the option " + key)
	}
	return &checkpoint{m, a}, nil
}

func (r *run) cannotResume(cause string) error {
	return fault.Argument.Errorf("cannot resume from %q: %s. Put that back, or train without resume", r.options.Checkpoint, cause)
}

// firstDifference returns the first option that differs and that a checkpoint's content depends on.
func firstDifference(saved, now spec.Options) string {
	fixed := []string{"seed", "basis", "basis_size", "chebyshev_terms", "estimator", "precondition", "scale", "width", "depth", "covariance", "optimizer"}
	for field, value := range reflect.ValueOf(saved).Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if slices.Contains(fixed, key) && !value.Equal(reflect.ValueOf(now).FieldByIndex(field.Index)) {
			return key
		}
	}
	return ""
}

// restore takes over a checkpoint, once the session has started.
func (r *run) restore(saved *checkpoint) error {
	a, dofs, size := saved.archive, saved.model.Dofs(), saved.model.Vectors.Rows
	var header checkpointHeader
	a.GetJSON(checkpointKey, &header)
	centre := archive.Get[float64](a, "checkpoint.centre", 1, dofs).Data
	vectors := archive.Get[float64](a, "checkpoint.basis", size, dofs)
	a.Require(len(header.State.OutputScale) == size && (r.options.Direct() || len(header.State.Zero) == size), "its scales are missing")
	if err := a.Err(); err != nil {
		return r.damaged(err)
	}
	r.state, r.parts, r.earlierSeconds = header.State, saved.model.Parts, header.State.Seconds
	r.adopt(&basis.Basis{Origin: r.parts.Origin, Scale: r.parts.Scale, Vectors: vectors})
	for i, was := range centre {
		if math.Abs(r.session.Centre[i]-was) > 1e-4*(r.basis.Scale[i]+math.Abs(was)) {
			return r.cannotResume("the host's solution at the prior's centre has changed, so it is another problem")
		}
	}
	r.session.Work.Add(header.Work)
	r.pool.training.Floats = archive.Get[float32](a, "checkpoint.pool", archive.Any, r.pool.training.Cols)
	r.pool.heldOut.Floats = archive.Get[float32](a, "checkpoint.held_out", archive.Any, r.pool.heldOut.Cols)
	r.solved.P = archive.Get[float64](a, "checkpoint.solved.parameters", archive.Any, r.solved.P.Cols)
	r.solved.U = archive.Get[float64](a, "checkpoint.solved.solutions", r.solved.P.Rows, dofs)

	if err := r.setUpLearning(); err != nil {
		return err
	}
	learners := r.estimator.learners()
	a.Require(len(header.Steps) == len(learners), "its step counts are missing")
	for i, steps := range header.Steps[:min(len(header.Steps), len(learners))] {
		l := learners[i]
		l.current = snapshot{
			steps: steps,
			state: archive.Get[float32](a, "checkpoint.optimizer."+l.name, 1, len(l.current.state)).Data,
			axes:  archive.Get[float32](a, "checkpoint.axes."+l.name, 1, len(l.current.axes)).Data,
		}
		l.kept = l.current
	}
	if err := a.Err(); err != nil {
		return r.damaged(err)
	}
	return nil
}

func (r *run) damaged(cause error) error {
	return fault.File.Errorf("cannot resume from %q: %w. Train without resume", r.options.Checkpoint, cause)
}
