package sparse

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

func TestARealFormIsFactorisedAsAComplexMatrix(t *testing.T) {
	const size = 30
	for _, holomorphic := range []bool{true, false} {
		var entries Triplets
		for i := range size {
			entries.AddComplex(i, i, complex(1.7, -0.01*float64(i)))
			entries.AddComplex(i, (i+1)%size, -1)
			entries.AddComplex(i, (i+size-1)%size, -0.2i)
		}
		if !holomorphic {
			entries.Add(2*size-1, 2*size-1, 1e-6)
		}
		m := entries.Matrix(2 * size)
		if (m.Canonical().complexForm() != nil) != holomorphic {
			t.Errorf("a matrix that is holomorphic: %t is not seen as that", holomorphic)
		}
		factor, err := m.Factorize()
		if err != nil {
			t.Fatal(err)
		}
		for transpose, multiply := range map[bool]func(dst, x []float64){false: m.MulVec, true: m.MulVecT} {
			want := inverseStart(2 * size)
			got := slices.Clone(want)
			multiply(got, want)
			err := factor.Solve(kernel.Vector(got), transpose)
			if miss := floats.Distance(got, want, math.Inf(1)); err != nil || miss > 1e-12 {
				t.Errorf("holomorphic %t, transpose %t: off by %g: %v", holomorphic, transpose, miss, err)
			}
		}
		factor.Free()
	}
}
