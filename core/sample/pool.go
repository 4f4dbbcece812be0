package sample

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// One draw in heldOutEvery is held out, until there are MostHeldOut.
const (
	heldOutEvery = 8
	MostHeldOut  = 2048
)

// Pool is a basis and the entries in it. It is a Queue.
type Pool struct {
	Basis             *basis.Basis
	Training, HeldOut Entries
	PoolState

	host     Host
	sequence *spec.Sequence
	reduced  *reducedSource
	emulator *emulatedSource // nil if the host makes every entry
	paced
}

// PoolState is what a checkpoint keeps of a pool as JSON.
type PoolState struct {
	Drawn    int
	Emulated int // of the entries

	BasisError   model.Number
	BasisHurried bool    // its time ran out
	Resonant     bool    // the reduced Jacobian's determinant changed sign over the pilot
	EntrySeconds float64 // in the pilot; 0 unless the run has no budget

	Zero         []float64 // the coefficients nearest to u = 0
	ZeroDistance float64   // and their squared distance from it

	Galerkin    bool
	MisfitLimit float64
	Emulation   emulation
}

// A source turns a draw into coefficients. guide is the best forward map so far.
type source interface {
	// entry returns false to leave the draw to the next source.
	entry(index int, p []float64, guide model.ForwardMap) (r result, taken bool, err error)
}

// sources are asked in this order. The last takes every draw.
func (pool *Pool) sources() []source { return []source{pool.emulator, pool.reduced} }

func newPool(h Host) *Pool {
	return &Pool{host: h, sequence: h.space().Sequence(spec.StreamPool, h.Options.Seed)}
}

// adopt makes b the basis of an empty pool.
func (pool *Pool) adopt(b *basis.Basis) {
	pool.Basis = b
	pool.Training = NewEntries(pool.host.inputs(), b.Size())
	pool.HeldOut = NewEntries(pool.host.inputs(), b.Size())
}

// Len returns the number of entries.
func (pool *Pool) Len() int { return pool.Training.Rows + pool.HeldOut.Rows }

// ForCalibration returns the entries without their weights.
func (pool *Pool) ForCalibration() calibrate.Pool {
	return calibrate.Pool{HeldOut: pool.HeldOut.unweighted(), Training: pool.Training.unweighted()}
}

// draw returns the draw with that number. Held-out draws, and those that check an emulator, are independent ones:
// every eighth point of a Halton sequence would lie in one slab.
func (pool *Pool) draw(index int) (p []float64, heldOut bool) {
	held := min(index/heldOutEvery, MostHeldOut)
	if index%heldOutEvery == heldOutEvery-1 && held < MostHeldOut {
		return pool.host.space().Draw(spec.StreamHeldOut.Rand(pool.host.Options.Seed, held)), true
	}
	if pool.emulator != nil && checks(index) { // the stream goes on beyond the held-out draws
		return pool.host.space().Draw(spec.StreamHeldOut.Rand(pool.host.Options.Seed, index/heldOutEvery)), false
	}
	return pool.sequence.At(index - held), false
}

func (pool *Pool) next() int             { return pool.Drawn }
func (pool *Pool) lacking(draws int) int { return draws - pool.Drawn }

func (pool *Pool) produce(guide *model.Model, index int) (r result, err error) {
	p, _ := pool.draw(index)
	for _, source := range pool.sources() {
		var taken bool
		if r, taken, err = source.entry(index, p, guide.ForwardMap); taken {
			break
		}
	}
	r.Refutes = !r.Emulated && pool.emulator.refutedBy(p, r)
	return r, err
}

func (pool *Pool) accept(r result) error {
	if r.Refutes {
		pool.dropEmulator()
		return nil
	}
	p, heldOut := pool.draw(pool.Drawn)
	pool.Drawn++
	if r.ok() {
		pool.add(p, r.Values, heldOut)
	}
	if r.Emulated {
		pool.Emulated++
		return nil
	}
	return pool.host.record(p, r.Outcome)
}

// add weighs an entry so that eps is relative to its solution's size, in part: the loss is then
// between the error relative to the variation and the error relative to each solution. No network can follow
// a resonance, so there the largest solutions count for next to nothing, and spoil no others.
func (pool *Pool) add(p, c []float64, heldOut bool) {
	const heaviest = 30 // keeps a solution near zero from taking a whole batch
	const lightest = 1e-12
	size := math.Pow(floats.Distance(c, pool.Zero, 2), 2) + pool.ZeroDistance
	usual := 1 + floats.Dot(pool.Zero, pool.Zero) + pool.ZeroDistance
	entry := make([]float32, pool.Training.Cols)
	pool.host.Priors.Encode(entry, p)
	kernel.Copy(entry[pool.Training.Inputs:], c)
	weight := (1 + min(usual/size, heaviest)) / 2
	if pool.Resonant {
		weight = min(usual/size, heaviest) * min(usual/size, 1)
	}
	entry[len(entry)-1] = float32(max(weight, lightest))
	if heldOut {
		pool.HeldOut.Append(entry)
	} else {
		pool.Training.Append(entry)
	}
}

// FieldVariances returns each field's variance over the training entries, of which there must be some.
func (pool *Pool) FieldVariances() []float64 {
	const enough = 1 << 14
	return pool.fieldVariances(kernel.Convert[float64](pool.Training.First(enough).C()))
}

// fieldVariances gives 0 for a field that only rounding error moves.
func (pool *Pool) fieldVariances(c model.Batch) []float64 {
	const rounding = 1e-8 // of a field's squared scale
	fields := pool.host.Session.Fields
	variances := pool.Basis.FieldVariances(fields, c)
	for field, scale := range fields.Largest(pool.Basis.Scale) {
		if variances[field] < rounding*scale*scale {
			variances[field] = 0
		}
	}
	return variances
}

// Score takes held-out entries for the truth, which leaves out the error of the basis.
func (pool *Pool) Score(m *model.Model) (model.Accuracy, error) {
	const enough = 256
	scorer, entries := calibrate.NewScorer(m), pool.HeldOut.First(enough)
	c := kernel.Convert[float64](entries.C())
	for i := range entries.Rows {
		p := m.Space.Centre()
		for input, entry := range m.Varying {
			p[entry] = m.Coordinate(input).Value(float64(entries.Row(i)[input]))
		}
		u := pool.Basis.Expand(c.Row(i))
		if err := scorer.Add(calibrate.Cases{P: kernel.Vector(p), U: kernel.Vector(u)}); err != nil {
			return model.Accuracy{}, err
		}
	}
	return scorer.Accuracy(), nil
}
