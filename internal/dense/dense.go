// Package dense solves small dense systems, many times over and with no allocation. Nearly all of its work is done
// by kernel.Mul, which is several times as fast as LAPACK in Go.
//
// It is part of pddlvm's implementation, not of its interface.
package dense

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

type matrix = kernel.Matrix[float64]

// System is a square matrix and then its factors. The zero System is ready for Reset.
type System struct {
	// A is the matrix, which a factorisation overwrites with the upper factor.
	A matrix

	lower    matrix // the transpose of the lower factor: A itself after Cholesky's method
	pivots   []int  // the row that was swapped with each; empty after Cholesky's method
	weights  []float64
	combined []float64
	room     [2][]float64
}

// Reset gives A that size. Its entries are left over from earlier use.
func (s *System) Reset(size int) {
	s.A = square(&s.room[0], size)
	if len(s.weights) < size {
		s.weights, s.combined, s.pivots = make([]float64, size), make([]float64, size), make([]int, size)
	}
}

// square pads the rows, since those of a power of two in length would compete for the same lines of the cache.
func square(room *[]float64, size int) matrix {
	const line = 8 // values
	stride := (size+line-1)/line*line | line
	if len(*room) < size*stride {
		*room = make([]float64, size*stride)
	}
	return kernel.View(*room, size, stride).Columns(0, size)
}

// Mirror copies the upper triangle of A to the lower.
func (s *System) Mirror() {
	for i := range s.A.Rows {
		row := s.A.Row(i)
		for j := range i {
			row[j] = s.A.Data[j*s.A.Stride+i]
		}
	}
}

// Cholesky factorises a symmetric A, of which it reads the upper triangle. It reports whether that was positive
// definite.
func (s *System) Cholesky() bool {
	s.lower, s.pivots = s.A, s.pivots[:0]
	for j := range s.A.Rows {
		weights := s.eliminating(s.A, j)
		pivot := math.Sqrt(s.A.Row(j)[j] - floats.Dot(weights[:j], weights[:j]))
		if !(pivot > 0) || math.IsInf(pivot, 0) {
			return false
		}
		floats.Scale(1/pivot, weights)
		s.combine(s.A, j, weights)
	}
	return true
}

// LU factorises A by Crout's method with partial pivoting, and reports whether it was regular.
func (s *System) LU() bool {
	size := s.A.Rows
	s.lower, s.pivots = square(&s.room[1], size), s.pivots[:size]
	for j := range size {
		column := s.lower.Row(j)[j:]
		for i := range column {
			column[i] = s.A.Data[(j+i)*s.A.Stride+j]
		}
		s.combine(s.lower, j, s.eliminating(s.A, j))
		s.swap(j, j+largestAt(column))
		pivot := column[0]
		if pivot == 0 || pivot*0 != 0 {
			return false
		}
		floats.Scale(1/pivot, column)
		s.combine(s.A, j, s.eliminating(s.lower, j))
	}
	return true
}

// eliminating returns minus the entries above the diagonal in column j of a factor, and then a 1.
func (s *System) eliminating(factor matrix, j int) []float64 {
	weights := s.weights[:j+1]
	for i := range j {
		weights[i] = -factor.Data[i*factor.Stride+j]
	}
	weights[j] = 1
	return weights
}

// combine replaces row j of m, from the diagonal on, by a weighted sum of itself and the rows above.
func (s *System) combine(m matrix, j int, weights []float64) {
	sum := s.combined[:m.Cols-j]
	kernel.Mul(kernel.Vector(sum), kernel.Vector(weights), m.Slice(0, j+1).Columns(j, m.Cols))
	copy(m.Row(j)[j:], sum)
}

func largestAt(values []float64) (at int) {
	var largest float64
	for i, value := range values {
		if size := math.Abs(value); size > largest {
			at, largest = i, size
		}
	}
	return at
}

// swap exchanges equation j with a later one, in what is left of A and in the lower factor.
func (s *System) swap(j, later int) {
	if s.pivots[j] = later; later == j {
		return
	}
	own, other := s.A.Row(j)[j:], s.A.Row(later)[j:]
	copy(s.combined, own)
	copy(own, other)
	copy(other, s.combined)
	for i := range j + 1 {
		row := s.lower.Row(i)
		row[j], row[later] = row[later], row[j]
	}
}

// Solve overwrites b with the x for which A x = b.
func (s *System) Solve(b []float64) {
	for j, pivot := range s.pivots {
		b[j], b[pivot] = b[pivot], b[j]
	}
	solveTransposed(s.lower, b)
	solveUpper(s.A, b)
}

// SolveTransposed overwrites b with the x for which A' x = b.
func (s *System) SolveTransposed(b []float64) {
	solveTransposed(s.A, b)
	solveUpper(s.lower, b)
	for j := len(s.pivots) - 1; j >= 0; j-- {
		b[j], b[s.pivots[j]] = b[s.pivots[j]], b[j]
	}
}

// Whiten overwrites b with the x for which U' x = b, where U'U is the A that Cholesky has factorised. The squared
// length of x is b' A^-1 b.
func (s *System) Whiten(b []float64) { solveTransposed(s.A, b) }

func solveUpper(upper matrix, b []float64) {
	for i := len(b) - 1; i >= 0; i-- {
		row := upper.Row(i)
		b[i] = (b[i] - floats.Dot(row[i+1:], b[i+1:])) / row[i]
	}
}

func solveTransposed(upper matrix, b []float64) {
	for i := range b {
		row := upper.Row(i)
		b[i] /= row[i]
		floats.AddScaled(b[i+1:], -b[i], row[i+1:])
	}
}
