package sample

import (
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Entries have a row for each draw: the inputs x, the coefficients c of its solution, and a weight.
// Rows are only ever appended, so a copy of the struct can be read while the original grows.
type Entries struct {
	model.Floats
	Inputs int
}

// NewEntries returns none, with room for that many inputs and coefficients.
func NewEntries(inputs, size int) Entries {
	return Entries{kernel.New[float32](0, inputs+size+1), inputs}
}

// First returns at most that many.
func (e Entries) First(rows int) Entries { return Entries{e.Slice(0, min(rows, e.Rows)), e.Inputs} }

// X returns the inputs.
func (e Entries) X() model.Floats { return e.Columns(0, e.Inputs) }

// C returns the coefficients.
func (e Entries) C() model.Floats { return e.Columns(e.Inputs, e.Cols-1) }

// Weight returns that of entry i.
func (e Entries) Weight(i int) float64 { return float64(e.Row(i)[e.Cols-1]) }

func (e Entries) unweighted() calibrate.Entries { return calibrate.Entries{X: e.X(), C: e.C()} }
