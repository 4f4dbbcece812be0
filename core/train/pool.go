package train

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

const (
	heldOutEvery = 8
	mostHeldOut  = 2048
	foreseen     = 0.1 // a distance between coefficients
)

// entries are the host's work at some draws, a row each: alpha's inputs, the coefficients at which
// the reduced equations hold, and a weight. Rows are only ever appended, so a copy of the struct
// can be read while the original grows.
type entries struct {
	model.Floats
	inputs int
}

func newEntries(inputs, size int) entries {
	return entries{kernel.New[float32](0, inputs+size+1), inputs}
}

func (e entries) first(rows int) entries { return entries{e.Slice(0, min(rows, e.Rows)), e.inputs} }
func (e entries) x() model.Floats        { return e.Columns(0, e.inputs) }
func (e entries) c() model.Floats        { return e.Columns(e.inputs, e.Cols-1) }
func (e entries) weight(i int) float64   { return float64(e.Row(i)[e.Cols-1]) }

func (e entries) forCalibration() calibrate.Entries { return calibrate.Entries{X: e.x(), C: e.c()} }

// pool draws parameters and turns them into entries. Its draws are numbered, so that a run can go
// on from a count alone.
type pool struct {
	training, heldOut entries
	reduced           *basis.Reduced
	sequence          *spec.Sequence
	emulator          *basis.Emulator // nil if the host makes every entry
}

// poolDraw returns draw number index. Held-out draws are independent ones: every eighth point of a
// Halton sequence would lie in one slab.
func (r *run) poolDraw(index int) (p []float64, heldOut bool) {
	held := min(index/heldOutEvery, mostHeldOut)
	if index%heldOutEvery == heldOutEvery-1 && held < mostHeldOut {
		return r.parts.Space.Draw(spec.StreamHeldOut.Rand(r.options.Seed, held)), true
	}
	return r.pool.sequence.At(index - held), false
}

func (r *run) addEntry(guide *model.Model) error {
	entry, err := r.makeEntry(guide, r.state.Drawn)
	if err != nil {
		return err
	}
	return r.acceptEntry(guide, entry)
}

// makeEntry finds the coefficients at a draw, starting from alpha's answer.
func (r *run) makeEntry(guide *model.Model, index int) (result, error) {
	p, _ := r.poolDraw(index)
	emulated := r.emulate(p)
	if emulated != nil && index%checkedEvery != 0 {
		return result{Values: emulated, Emulated: true}, nil
	}
	x := kernel.New[float32](1, len(guide.Varying))
	guide.Encode(x.Data, p)
	guess, _ := guide.Alpha.Apply(x, &r.workspace)
	c := make([]float64, r.basis.Size())
	kernel.Copy(c, guess.Data[:len(c)])

	// Alpha has learnt from screened entries alone, so one that it nearly foresaw needs no screening.
	misfit, outcome := r.pool.reduced.Solve(c, p, foreseen)
	if host.IsFailure(outcome) { // alpha's answer may be one that the host cannot take
		c, misfit, outcome = r.pool.reduced.SolveFromCentre(p)
	}
	if outcome == nil && !(misfit <= r.state.MisfitLimit) {
		outcome = errMisfit
	}
	entry, err := resultOf(c, outcome)
	entry.Refutes = r.pool.emulator != nil && (outcome != nil || emulated == nil || !(floats.Distance(c, emulated, 2) < r.state.Emulation.Limit))
	return entry, err
}

// acceptEntry takes the result for the next draw.
func (r *run) acceptEntry(encoder *model.Model, entry result) error {
	if entry.Refutes {
		r.dropEmulator()
		return nil
	}
	p, heldOut := r.poolDraw(r.state.Drawn)
	if r.state.Drawn++; entry.Outcome.Err() == nil {
		x := make([]float32, len(encoder.Varying))
		encoder.Encode(x, p)
		r.storeEntry(x, entry.Values, heldOut)
	}
	if entry.Emulated {
		r.state.Emulated++
		return nil
	}
	return r.state.Tally.Record(&r.parts.Space, p, entry.Outcome.Err())
}

var errMisfit = host.Unconverged("the reduced solution leaves a large residual")

// storeEntry weighs an entry so that eps is relative to its solution's size, in part: the loss is
// then between the error relative to the variation and the error relative to each solution.
func (r *run) storeEntry(x []float32, c []float64, heldOut bool) {
	const heaviest = 30
	size := math.Pow(floats.Distance(c, r.state.Zero, 2), 2) + r.state.ZeroDistance
	usual := 1 + floats.Dot(r.state.Zero, r.state.Zero) + r.state.ZeroDistance
	entry := slices.Concat(x, make([]float32, len(c)+1))
	kernel.Copy(entry[len(x):], c)
	entry[len(entry)-1] = float32((1 + min(usual/size, heaviest)) / 2)
	if heldOut {
		r.pool.heldOut.Append(entry)
	} else {
		r.pool.training.Append(entry)
	}
}
