package model

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

func TestPullIsTheAdjointOfLinearize(t *testing.T) {
	maps := map[string]*Model{}
	for _, name := range []string{"v1", "v1-anchored", "v2-kernel"} {
		m, err := Load("testdata/" + name + ".pddlvm")
		if err != nil {
			t.Fatal(err)
		}
		maps[name] = m
	}
	maps["two outputs"], _ = maps["v2-kernel"].Output("peak", "peak")
	rng := rand.New(rand.NewPCG(1, 2))
	random := func(rows, cols int) Floats {
		values := kernel.New[float32](rows, cols)
		for at := range values.Data {
			values.Data[at] = 2*rng.Float32() - 1
		}
		return values
	}
	for name, m := range maps {
		x, weights, gradient := random(7, len(m.Varying)), random(7, m.Size()), random(7, len(m.Varying))
		seen, w := random(7, m.Size()), new(Workspace)
		weigh := func(c Floats) Floats {
			for i := range c.Rows {
				copy(seen.Row(i), c.Row(i))
			}
			return weights
		}
		if count := testing.AllocsPerRun(2, func() { m.ForwardMap.Pull(gradient, x, weigh, w) }); count > 0 {
			t.Errorf("%s: Pull allocates %g times", name, count)
		}
		for i := range x.Rows {
			c, slopes := m.ForwardMap.Linearize(x.Row(i))
			want := kernel.New[float32](1, x.Cols)
			kernel.Dots32(want, weights.Slice(i, i+1), slopes)
			for j, slope := range want.Data {
				if got := gradient.Row(i)[j]; !(math.Abs(float64(got-slope)) < 1e-4) {
					t.Errorf("%s: derivative %d of row %d is %g, not %g", name, j, i, got, slope)
				}
			}
			if !(math.Abs(float64(seen.Row(i)[0]-c[0])) < 1e-5) {
				t.Errorf("%s: row %d was weighed at %g, not %g", name, i, seen.Row(i)[0], c[0])
			}
		}
	}
}
