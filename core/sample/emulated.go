package sample

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Where the pilot shows that a basis.Emulator can stand in for the host, it makes the pool. The host
// still makes one entry in checkedEvery, and if one of those differs, all the emulated ones go.
const checkedEvery = 256

// checks reports whether the host makes the entry with that number, to check the emulator.
func checks(index int) bool { return index%checkedEvery == checkedEvery-1 }

// emulatedSource makes entries without the host. A nil one takes no draw.
type emulatedSource struct {
	*basis.Emulator
	space *spec.Space
	limit float64
}

// emulation is what a checkpoint keeps of that as JSON. Its Limit is 0 if there is no emulator.
type emulation struct {
	Terms                    basis.Terms
	Limit                    float64 // on the distance from the host's entry
	Drawn, Training, HeldOut int     // the counts at the end of the pilot
}

func (s *emulatedSource) entry(index int, p []float64, _ model.ForwardMap) (result, bool, error) {
	if s == nil || checks(index) {
		return result{}, false, nil
	}
	c := s.Solve(s.space, p)
	return result{Values: c, Emulated: true}, c != nil, nil
}

// refutedBy reports whether the host's result at p shows that the emulator is wrong.
func (s *emulatedSource) refutedBy(p []float64, r result) bool {
	if s == nil {
		return false
	}
	c := s.Solve(s.space, p)
	return !r.ok() || c == nil || !(floats.Distance(r.Values, c, 2) < s.limit)
}

func (h Host) mayEmulate(size int) bool {
	const largest = 256 // bounds the samples' memory
	return h.Session.Problem.Linear && h.Options.Pool == 0 && !h.Options.Direct() && size <= largest
}

// fitEmulator follows the pilot. A host that has failed anywhere is left to show where else it does.
func (pool *Pool) fitEmulator(samples []basis.Sample, aligned *basis.Aligned, built *basis.Built) {
	// The host's later entries are in the aligned basis, which has lost some idle vectors.
	const slack = 100 // times the basis's typical error
	if tally := pool.host.Tally; tally.Failed+tally.Unconverged > 0 {
		return
	}
	emulator := basis.Emulate(pool.host.space(), samples, aligned, math.Sqrt(built.Goal))
	if emulator == nil {
		return
	}
	limit := slack * math.Sqrt(max(built.Goal, built.Error))
	pool.emulator = &emulatedSource{emulator, pool.host.space(), limit}
	pool.Emulation = emulation{emulator.Terms, limit, pool.Drawn, pool.Training.Rows, pool.HeldOut.Rows}
	pool.EntrySeconds /= checkedEvery
}

// dropEmulator goes back to the pilot's entries. It copies them, since learners are reading the pool.
func (pool *Pool) dropEmulator() {
	pilot := pool.Emulation
	pool.Training.Floats = kernel.Convert[float32](pool.Training.Slice(0, pilot.Training))
	pool.HeldOut.Floats = kernel.Convert[float32](pool.HeldOut.Slice(0, pilot.HeldOut))
	pool.Drawn, pool.Emulated = pilot.Drawn, 0
	pool.emulator, pool.Emulation = nil, emulation{}
}
