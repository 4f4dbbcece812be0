package dense

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

func random(rows, cols int) matrix {
	rng, m := rand.New(rand.NewPCG(1, uint64(rows))), kernel.New[float64](rows, cols)
	for i := range m.Data {
		m.Data[i] = rng.NormFloat64()
	}
	return m
}

func (s *System) set(a matrix) *System {
	s.Reset(a.Rows)
	for i := range a.Rows {
		copy(s.A.Row(i), a.Row(i))
	}
	return s
}

// miss returns how far solve is from undoing the product with a.
func miss(a matrix, solve func([]float64)) float64 {
	x := random(1, a.Rows)
	b := kernel.ProductT(x, a).Data
	solve(b)
	return floats.Distance(b, x.Data, math.Inf(1))
}

func TestFactorsUndoAProduct(t *testing.T) {
	var s System // one for all sizes, in both orders
	for _, size := range []int{1, 2, 7, 64, 3, 33, 130, 16} {
		general, root := random(size, size), random(size, 2*size)
		general.Data[0] = float64(1 / size) // zero but for one equation, so that rows must be swapped
		regular := s.set(general).LU()
		if !regular || miss(general, s.Solve) > 1e-10 || miss(general.Transposed(), s.SolveTransposed) > 1e-10 {
			t.Errorf("LU of size %d", size)
		}
		definite := kernel.ProductT(root, root)
		s.set(definite)
		for i := range size {
			clear(s.A.Row(i)[:i])
		}
		if !s.Cholesky() || miss(definite, s.Solve) > 1e-10 || miss(definite, s.SolveTransposed) > 1e-10 {
			t.Errorf("Cholesky of size %d", size)
		}
		column := kernel.Convert[float64](definite).Row(0)
		if s.Whiten(column); math.Abs(floats.Dot(column, column)/definite.Data[0]-1) > 1e-10 {
			t.Errorf("whitening of size %d", size)
		}
	}
}

func TestBadMatricesAreReported(t *testing.T) {
	var s System
	indefinite, singular := kernel.View([]float64{1, 2, 0, 1}, 2, 2), kernel.View([]float64{1, 2, 2, 4}, 2, 2)
	if s.set(indefinite).Cholesky() || s.set(singular).LU() || s.set(kernel.Vector([]float64{math.NaN()})).LU() {
		t.Error("a matrix that has no such factors was factorised")
	}
	s.set(indefinite).Mirror()
	if s.A.Row(1)[0] != 2 || !s.LU() {
		t.Errorf("mirrored to %v", s.A.Row(1))
	}
}
