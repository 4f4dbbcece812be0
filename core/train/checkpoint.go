package train

import (
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// A checkpoint is a model file with the best maps so far, to which each stage adds its own parts.
const checkpointKey = "checkpoint"

// NewCheckpoint returns the model so far, with the conductor's state and the learners'.
func (c *Conductor) NewCheckpoint(parts model.Parts, summary model.Summary) *archive.Archive {
	parts.Summary = summary
	parts.Summary.Warnings.Add(true, warning.Unfinished{})
	a := model.New(parts).Archive()
	c.State.Seconds = c.Clock.Seconds()
	a.PutJSON(checkpointKey, c.State)
	c.learners.Save(a)
	return a
}

// Write has the first rank save a checkpoint, together with the others if they hold rows.
func (c *Conductor) Write(a *archive.Archive) error {
	return c.Machine.Team.Call(func() error {
		if c.Machine.Team.Rank() > 0 && !a.Rows.Partial() {
			return nil
		}
		return a.Save(c.Options.Checkpoint)
	})
}

// saveIfDue keeps saving to a twentieth of the time. A failed save does not end the training; the
// last one is reported.
func (c *Conductor) saveIfDue(task Task) {
	began, interval := c.Clock.Seconds(), c.Options.CheckpointSeconds
	if began-c.saved < interval {
		return
	}
	_ = task.Save()
	c.saved = c.Clock.Seconds()
	if interval > 0 {
		c.saved += max(20*(c.saved-began)-interval, 0)
	}
}

// Resume takes over the checkpoint of a problem with that outline. restore must call Begin, and may
// leave a failure in the archive. A missing checkpoint is no error: a job that was killed before its
// first save begins again.
func (c *Conductor) Resume(
	outline *model.Parts, restore func(*model.Model, *archive.Archive) error,
) (found bool, err error) {
	if !c.Options.Resume {
		return false, nil
	}
	path, team := c.Options.Checkpoint, c.Machine.Team
	_, err = os.Stat(path)
	found = !errors.Is(err, fs.ErrNotExist)
	if err := team.Agree("whether the checkpoint exists", found); err != nil || !found {
		return false, err
	}
	choose := func(dofs int, isComplex bool) (ranks.Rows, error) {
		if sized(outline) && (dofs != outline.Fields.Dofs() || isComplex != outline.Fields.Complex) {
			return ranks.Rows{}, c.CannotResume(otherUnknowns)
		}
		return outline.Fields.Rows, nil
	}
	return true, model.Open(path, team, choose, func(saved *model.Model, a *archive.Archive) error {
		if cause := c.difference(outline, saved, a); cause != "" {
			return c.CannotResume(cause)
		}
		if a.Version() == 1 {
			migrate(a)
		}
		a.GetJSON(checkpointKey, &c.State)
		c.Clock = c.Clock.Advanced(c.State.Seconds)
		if err := restore(saved, a); err != nil {
			return err
		}
		c.learners.Restore(a)
		if err := a.Err(); err != nil {
			return fault.File.Errorf("cannot resume from %q: %w. Train without resume", path, err)
		}
		if len(c.learners) > 0 {
			c.steps = c.learners[0].Steps()
		}
		return nil
	})
}

// sized reports whether the unknowns are declared, which a program's are not before it has run.
func sized(outline *model.Parts) bool { return outline.Fields.Dofs() > 0 }

const otherUnknowns = "its problem has other unknowns or fields"

// CannotResume returns the error for a checkpoint of another problem.
func (c *Conductor) CannotResume(cause string) error {
	return fault.Argument.Errorf("cannot resume from %q: %s. Put that back, or train without resume",
		c.Options.Checkpoint, cause)
}

// difference returns why a file is not a checkpoint of this run, or nothing.
func (c *Conductor) difference(outline *model.Parts, saved *model.Model, a *archive.Archive) string {
	switch {
	case !a.Has(checkpointKey):
		return "it is a finished model, not a checkpoint"
	case (sized(outline) && !slices.Equal(saved.Fields.Of, outline.Fields.Of)),
		!slices.Equal(saved.Grid, outline.Grid):
		return otherUnknowns
	case saved.Space.Digest() != outline.Space.Digest():
		return "its problem has other parameters or priors"
	}
	if key := otherOption(saved.Summary.Options, c.Options); key != "" {
		return "it was trained with another value of the option " + key
	}
	return ""
}

// shapingOptions are those that a checkpoint's content depends on.
var shapingOptions = []string{
	"seed", "basis", "basis_size", "chebyshev_terms", "estimator", "precondition", "scale", "width", "depth",
	"covariance", "optimizer", "beta", "forward_map",
}

// otherOption returns the first of them that differs. A choice that is empty was not yet offered when
// the checkpoint was written.
func otherOption(saved, now spec.Options) string {
	for field, value := range reflect.ValueOf(saved).Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		offered := value.Kind() != reflect.String || !value.IsZero()
		if slices.Contains(shapingOptions, key) && offered &&
			!value.Equal(reflect.ValueOf(now).FieldByIndex(field.Index)) {
			return key
		}
	}
	return ""
}

// migrate gives each stage its part of a checkpoint of format version 1. That has one object for all,
// with the fields that the stages still have, some of them within "State".
func migrate(a *archive.Archive) {
	var all, state map[string]json.RawMessage
	a.GetJSON(checkpointKey, &all)
	if json.Unmarshal(all["State"], &state) == nil {
		maps.Copy(all, state)
	}
	for _, stage := range []string{"", ".optim", ".host", ".pool", ".solves", ".fit", ".collocation"} {
		a.PutJSON(checkpointKey+stage, all)
	}
}
