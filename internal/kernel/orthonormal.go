package kernel

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Totals completes inner products, in place, where other processes hold the rest of the vectors.
type Totals func(products []float64)

func whole([]float64) {}

// Orthogonalize removes from v its parts along the orthonormal rows of q, and returns the norm of
// what is left. It makes two passes, so that the result is orthogonal to rounding error even
// where little of v remains.
func Orthogonalize(v []float64, q Matrix[float64]) float64 { return Totals(whole).Orthogonalize(v, q) }

// Orthonormalize makes the rows of m orthonormal in place and in order, and returns them. It drops
// each row of which less than the share tolerance is new.
func Orthonormalize(m Matrix[float64], tolerance float64) Matrix[float64] {
	return Totals(whole).Orthonormalize(m, tolerance)
}

// Orthogonalize is the function of that name, for parts of vectors.
func (t Totals) Orthogonalize(v []float64, q Matrix[float64]) float64 {
	return t.orthogonalize(v, q, make([]float64, q.Rows+len(v)+1))
}

func (t Totals) orthogonalize(v []float64, q Matrix[float64], scratch []float64) float64 {
	parts, along := View(scratch, 1, q.Rows), View(scratch[q.Rows:], 1, len(v))
	for range 2 {
		Dots(parts, Vector(v), q)
		t(parts.Data)
		Mul(along, parts, q)
		floats.Sub(v, along.Data)
	}
	return t.norm(v, scratch)
}

func (t Totals) norm(v, scratch []float64) float64 {
	scratch[0] = floats.Dot(v, v)
	t(scratch[:1])
	return math.Sqrt(scratch[0])
}

// Orthonormalize is the function of that name, for parts of vectors.
func (t Totals) Orthonormalize(m Matrix[float64], tolerance float64) Matrix[float64] {
	kept, scratch := 0, make([]float64, m.Rows+m.Cols+1)
	for i := range m.Rows {
		row := m.Row(i)
		before := t.norm(row, scratch)
		if after := t.orthogonalize(row, m.Slice(0, kept), scratch); after > tolerance*before {
			floats.ScaleTo(m.Row(kept), 1/after, row)
			kept++
		}
	}
	return m.Slice(0, kept)
}
