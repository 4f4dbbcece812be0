package model

import (
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/gp"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Failures say where the solver failed. A nil one stands for a solver that never did.
type Failures struct {
	// X has the inputs of the failed cases. Each is failing up to its one of the Radii, whatever the Process says.
	X     Floats
	Radii []float32
	// Process was fitted to 1 at the failed cases, and to -1 at the others.
	Process *gp.Process
}

// cautious is the value of the process from which an input is failing. It lies on the side of the
// successes, since the edge may be anywhere between them and the failures.
const cautious = -0.25

// Near reports whether the solver is likely to fail at the inputs x.
func (f *Failures) Near(x []float32, w *Workspace) bool {
	if f == nil {
		return false
	}
	for i, radius := range f.Radii {
		var squared float32
		for j, failed := range f.X.Row(i) {
			squared += (x[j] - failed) * (x[j] - failed)
		}
		if squared <= radius*radius {
			return true
		}
	}
	label := resized(&w.label, 1, 1)
	f.Process.Predict(label, nil, kernel.Vector(x), &w.labelling)
	return label.Data[0] > cautious
}

// Judge returns the status of a case at the inputs x, which is so far that.
func (f *Failures) Judge(status Status, x []float32, w *Workspace) Status {
	if status == OK && f.Near(x, w) {
		return Failing
	}
	return status
}

// FailsAt reports whether the solver is likely to fail at the user's parameter vector p.
func (m *Model) FailsAt(p []float64) bool {
	if m.Failures == nil {
		return false
	}
	s := m.takeScratch()
	defer m.scratch.Put(s)
	x, _ := m.encode(m.vectors.all, kernel.Vector(p), s)
	return m.Failures.Near(x.Data, &s.native)
}

func (f *Failures) put(a *archive.Archive) {
	if f != nil {
		archive.Put(a, "failures.inputs", f.X)
		archive.Put(a, "failures.radii", kernel.Vector(f.Radii))
		f.Process.Put(a, "failures")
	}
}

func getFailures(f *file) *Failures {
	if !f.Has("failures") {
		return nil
	}
	x := archive.Get[float32](f.Archive, "failures.inputs", archive.Any, len(f.Varying))
	return &Failures{
		X:       x,
		Radii:   archive.Get[float32](f.Archive, "failures.radii", 1, x.Rows).Data,
		Process: gp.Get(f.Archive, "failures", len(f.Varying), 1),
	}
}
