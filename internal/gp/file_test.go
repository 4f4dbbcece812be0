package gp

import (
	"math"
	"slices"
	"testing"

	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// reopen puts p in a file, and gets it for d inputs and k columns.
func reopen(t *testing.T, p *Process, d, k int) (*Process, error) {
	t.Helper()
	a := archive.New("test", 1)
	p.Put(a, "kernel")
	bytes, err := a.Encode()
	if err != nil {
		return nil, err
	}
	a, err = archive.Decode(bytes, "test", 1)
	if err != nil {
		t.Fatal(err)
	}
	return Get(a, "kernel", d, k), a.Err()
}

func TestFileKeepsThePredictions(t *testing.T) {
	data := sample(smooth, 3, 20, 5, 1)
	p := fit(t, data, everyForm()).Process()
	loaded, err := reopen(t, p.Truncated(2), 3, 2)
	if err != nil {
		t.Fatal(err)
	}
	x := design(data.Inputs, 20, 5)
	want, wantSizes := predict(p, x)
	got, sizes := predict(loaded, x)
	if !slices.Equal(got.Data, kernel.Convert[float64](want.Columns(0, 2)).Data) || !slices.Equal(sizes, wantSizes) {
		t.Error("the loaded process predicts otherwise")
	}
}

func TestGetRefusesDamagedArrays(t *testing.T) {
	data := sample(smooth, 3, 20, 5, 1)
	for name, damage := range map[string]func(*Process){
		"more columns":   func(p *Process) { p.offset = append(p.offset, 0) },
		"NaN weight":     func(p *Process) { p.members[0].shape.weights.Data[1] = math.NaN() },
		"short weights":  func(p *Process) { p.members[1].shape.weights = p.members[1].shape.weights.Slice(0, 4) },
		"unknown order":  func(p *Process) { p.members[0].logAmplitude.order = highestOrder + 1 },
		"undefined warp": func(p *Process) { p.members[0].shape.warps[0].rate = 50 },
		"huge amplitude": func(p *Process) { p.members[0].limits[1] = 1e4 },
		"negative level": func(p *Process) { p.sizer.levels[2] = -1 },
		"no nugget":      func(p *Process) { p.sizer.nugget = 0 },
	} {
		p := fit(t, data, everyForm()).Process()
		damage(p)
		if got, err := reopen(t, p, 3, columns); err == nil || got != nil {
			t.Errorf("%s: the process opened", name)
		}
	}
	if _, err := reopen(t, fit(t, data, Settings{}).Process(), 2, columns); err == nil {
		t.Error("a process of three inputs opened with two")
	}
}
