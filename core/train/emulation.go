package train

import (
	"math"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Where the pilot shows that a basis.Emulator can stand in for the host, it makes the pool. The host
// still makes one entry in checkedEvery, and if one of those differs, all the emulated ones go.
const checkedEvery = 256

// emulation is what a checkpoint keeps of that as JSON. Its Limit is 0 if there is no emulator.
type emulation struct {
	Terms                    basis.Terms
	Limit                    float64 // on the distance from the host's entry
	Drawn, Training, HeldOut int     // the counts at the end of the pilot
}

func (r *run) mayEmulate(size int) bool {
	const largest = 256 // bounds the samples' memory
	return r.session.Problem.Linear && r.options.Pool == 0 && !r.options.Direct() && size <= largest
}

// fitEmulator follows the pilot. A host that has failed anywhere is left to show where else it does.
func (r *run) fitEmulator(first pilot, aligned *basis.Aligned, built *basis.Built) {
	if tally := r.state.Tally; tally.Failed+tally.Unconverged > 0 {
		return
	}
	if r.pool.emulator = basis.Emulate(&r.parts.Space, first.samples, aligned, math.Sqrt(built.Goal)); r.pool.emulator != nil {
		// The host's later entries are in the aligned basis, which has lost some idle vectors.
		limit := 100 * math.Sqrt(max(built.Goal, built.Error))
		r.state.Emulation, r.state.EntrySeconds = emulation{r.pool.emulator.Terms, limit, r.state.Drawn, r.pool.training.Rows, r.pool.heldOut.Rows}, r.state.EntrySeconds/checkedEvery
	}
}

// emulate returns nil if there is no emulator, or if it fails.
func (r *run) emulate(p []float64) []float64 {
	if r.pool.emulator == nil {
		return nil
	}
	return r.pool.emulator.Solve(&r.parts.Space, p)
}

// dropEmulator goes back to the pilot's entries. It copies them, since learners are reading the pool.
func (r *run) dropEmulator() {
	pilot := r.state.Emulation
	r.pool.training.Floats = kernel.Convert[float32](r.pool.training.Slice(0, pilot.Training))
	r.pool.heldOut.Floats = kernel.Convert[float32](r.pool.heldOut.Slice(0, pilot.HeldOut))
	r.pool.emulator, r.state.Drawn, r.state.Emulated, r.state.Emulation = nil, pilot.Drawn, 0, emulation{}
}

func (r *run) putEmulator(a *archive.Archive) {
	if e := r.pool.emulator; e != nil {
		archive.Put(a, "checkpoint.emulator.weights", e.Weights)
		archive.Put(a, "checkpoint.emulator.turn", e.Turn)
	}
}

// getEmulator follows the pool. A failure is left in the archive.
func (r *run) getEmulator(a *archive.Archive) {
	saved := r.state.Emulation
	if saved.Limit == 0 {
		return
	}
	e := &basis.Emulator{Terms: saved.Terms, Turn: archive.Get[float64](a, "checkpoint.emulator.turn", archive.Any, r.basis.Size())}
	e.Weights = archive.Get[float64](a, "checkpoint.emulator.weights", archive.Any, e.Turn.Rows*(e.Turn.Rows-1))
	r.pool.emulator = e
	a.Require(e.Fits(&r.parts.Space) && saved.Training <= r.pool.training.Rows && saved.HeldOut <= r.pool.heldOut.Rows, "its emulator is damaged")
}
