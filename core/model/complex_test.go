package model

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// The fixture solves (2 + i k) u_j - u_(j-1) = 1 on a line of four nodes.
func TestAComplexModelOfEachFormatVersionAnswers(t *testing.T) {
	m, err := Load("testdata/v2-complex.pddlvm")
	if err != nil {
		t.Fatal(err)
	}
	if d := m.Describe(); !d.Complex || d.Dofs != 4 || m.Nodal().Fields[0][0][3] != 6 {
		t.Errorf("it has %d unknowns, complex %t, at %v", d.Dofs, d.Complex, m.Nodal().Fields)
	}
	answer := NewAnswer(1, m.Dofs())
	if err := m.Forward(kernel.Vector([]float64{1.3}), answer); err != nil {
		t.Fatal(err)
	}
	var want complex128
	for j := 0; j < m.Dofs(); j += 2 {
		want = (1 + want) / (2 + 1.3i)
		got, std := complex(answer.Mean.Data[j], answer.Mean.Data[j+1]), answer.Std.Data[j:j+2]
		if cmplx.Abs(got-want) > 5e-3 || !(std[0] > 0) || std[0] != std[1] {
			t.Errorf("u_%d is %v +- %v, want %v", j/2, got, std, want)
		}
	}
}

func TestOnlyAJumpMakesAPhase(t *testing.T) {
	f := func(x, out Batch) error {
		for i := range x.Rows {
			re, im := x.Row(i)[0], x.Row(i)[1]
			copy(out.Row(i), []float64{math.Atan2(im, re), 25 * im})
		}
		return nil
	}
	points, values := kernel.View([]float64{-1, 0.02, -1, 0.1, -1, -0.14}, 3, 2), kernel.New[float64](3, 2)
	_ = f(points, values)
	mean, std := make([]float64, 2), make([]float64, 2)
	if err := (transformed{f, points, values}).phaseMoments([]float64{0, 0.5, 0.5}, mean, std); err != nil {
		t.Fatal(err)
	}
	if math.Abs(mean[0]-(0.02-math.Pi)) > 1e-3 || math.Abs(std[0]-0.12) > 1e-3 || math.Abs(std[1]-3) > 1e-9 {
		t.Errorf("got %v +- %v", mean, std)
	}
}
