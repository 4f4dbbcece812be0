package sample

import (
	"slices"
	"testing"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/host/hosttest"
)

func TestTheEmulatorIsCheckedAllOverThePrior(t *testing.T) {
	const count, slabs = 64, 4
	s, err := host.NewSession(hosttest.Default().Problem("jacobian"))
	if err != nil {
		t.Fatal(err)
	}
	pool := newPool(Host{Session: s})
	pool.emulator = &emulatedSource{}
	first := s.Problem.Space.Entries[0]
	low, high := first.Bounds()
	for _, from := range []int{0, heldOutEvery * MostHeldOut} {
		var seen [slabs]int
		for index := from; index < from+count*checkedEvery; index++ {
			if checks(index) {
				p, _ := pool.draw(index)
				seen[int(slabs*(p[0]-low)/(high-low))]++
			}
		}
		if slices.Min(seen[:]) < 3 {
			t.Errorf("from draw %d, the quarters of the first parameter have %v checks", from, seen)
		}
	}
}
