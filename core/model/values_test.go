package model

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// The fixture's solution is the mean of a lognormal field k at six points, c_0 + c_1 of two correlated values,
// the asinh of a Cauchy value q, and the cosine and the sine of an angle.
func loadPriors(t *testing.T) (m *Model, p, u []float64) {
	m, err := Load("testdata/v2-priors.pddlvm")
	if err != nil {
		t.Fatal(err)
	}
	p = []float64{1.2, 1.2, 1.15, 1.1, 1.05, 1, 0.2, 1.3, -3, 6.25}
	return m, p, []float64{floats.Sum(p[:6]) / 6, 1.5, math.Asinh(-3), math.Cos(6.25), math.Sin(6.25)}
}

func TestAModelWithEveryKindOfPriorAnswersWithoutAllocating(t *testing.T) {
	m, p, want := loadPriors(t)
	u, z := NewAnswer(1, 5), NewAnswer(1, 8)
	allocations := testing.AllocsPerRun(50, func() { _ = m.Forward(kernel.Vector(p), u) })
	if !floats.EqualApprox(u.Mean.Data, want, 0.03) || u.Status[0] != OK || allocations > 0 {
		t.Errorf("with %g allocations, %+v is not %v", allocations, u, want)
	}
	if err := m.Inverse(kernel.Vector(want), kernel.Vector(p[6:8]), z); err != nil {
		t.Fatal(err)
	}
	for i, truth := range slices.Delete(slices.Clone(p), 6, 8) {
		if miss := math.Abs(math.Remainder(z.Mean.Data[i]-truth, 2*math.Pi)); miss > min(3*z.Std.Data[i], 0.2) {
			t.Errorf("inferred value %d is %g +- %g, not %g", i, z.Mean.Data[i], z.Std.Data[i], truth)
		}
	}
}

func TestDerivativesAreByTheValuesAndHoldAtASeam(t *testing.T) {
	const step = 5e-3
	m, p, _ := loadPriors(t)
	slopes, u := kernel.New[float64](1, 5*len(p)), NewAnswer(2, 5)
	if err := m.Derivatives(kernel.Vector(p), 5, slopes); err != nil {
		t.Fatal(err)
	}
	for j := range p {
		moved := kernel.View(slices.Repeat(p, 2), 2, len(p))
		moved.Row(0)[j] += step
		moved.Row(1)[j] -= step
		if err := m.Forward(moved, u); err != nil {
			t.Fatal(err)
		}
		for i := range 5 {
			want := (u.Mean.Row(0)[i] - u.Mean.Row(1)[i]) / (2 * step)
			if got := slopes.Data[i*len(p)+j]; math.Abs(got-want) > 2e-3 {
				t.Errorf("du_%d/dp_%d is %g, not %g", i, j, got, want)
			}
		}
	}
}
