package device

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

func TestQueriesOnADeviceMatchTheNativeKernels(t *testing.T) {
	for _, path := range []string{"../model/testdata/v1.pddlvm", "../model/testdata/v1-anchored.pddlvm",
		"../../pinn/testdata/v1.pddlvm"} {
		m, err := model.Load(path)
		if err != nil {
			t.Fatal(err)
		}
		q, err := NewQueries(target(t, spec.XLA), 0)
		if err != nil {
			t.Fatal(err)
		}
		for _, cases := range []int{1, 37, 4099} {
			p, known := kernel.New[float64](0, len(m.Space.Entries)), kernel.New[float64](cases, len(m.Known))
			for i := range cases {
				p.Append(m.Space.Draw(spec.StreamScoring.Rand(0, i)))
				for at, entry := range m.Known {
					known.Row(i)[at] = p.Row(i)[entry]
				}
			}
			if cases > 1 {
				p.Row(3)[0], p.Row(5)[0] = math.NaN(), 9
			}
			u, uThere := model.NewAnswer(cases, m.Dofs()), model.NewAnswer(cases, m.Dofs())
			z, zThere := model.NewAnswer(cases, len(m.Inferred)), model.NewAnswer(cases, len(m.Inferred))
			there := m.On(q)
			if err := errors.Join(m.Forward(p, u), there.Forward(p, uThere), m.Inverse(u.Mean, known, z),
				there.Inverse(u.Mean, known, zThere)); err != nil {
				t.Fatal(err)
			}
			expectAlike(t, path+", forward", u, uThere, 1e-4)
			expectAlike(t, path+", inverse", z, zThere, 1e-2)
		}
		q.Close()
		if err := m.On(q).Forward(kernel.Vector(m.Space.Centre()), model.NewAnswer(1, m.Dofs())); err == nil {
			t.Error("a closed device answers")
		}
	}
}

func expectAlike(t *testing.T, what string, want, got model.Answer, tolerance float64) {
	t.Helper()
	for i, mean := range want.Mean.Data {
		std := want.Std.Data[i]
		if math.IsNaN(mean) != math.IsNaN(got.Mean.Data[i]) ||
			math.Abs(got.Mean.Data[i]-mean) > tolerance*(0.1+math.Abs(mean)) ||
			math.Abs(got.Std.Data[i]-std) > 10*tolerance*std {
			t.Fatalf("%s: value %d is %g with a std of %g, not %g with %g", what, i, got.Mean.Data[i], got.Std.Data[i],
				mean, std)
		}
	}
	if !slices.Equal(want.Status, got.Status) {
		t.Errorf("%s: the statuses differ", what)
	}
}
