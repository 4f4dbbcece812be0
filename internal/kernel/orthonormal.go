package kernel

import "gonum.org/v1/gonum/floats"

// Orthogonalize removes from v its parts along the orthonormal rows of q, and returns the norm of
// what is left. It makes two passes, so that the result is orthogonal to rounding error even
// where little of v remains.
func Orthogonalize(v []float64, q Matrix[float64]) float64 {
	return orthogonalize(v, q, make([]float64, q.Rows+len(v)))
}

func orthogonalize(v []float64, q Matrix[float64], scratch []float64) float64 {
	parts, along := View(scratch, 1, q.Rows), View(scratch[q.Rows:], 1, len(v))
	for range 2 {
		Dots(parts, Vector(v), q)
		Mul(along, parts, q)
		floats.Sub(v, along.Data)
	}
	return Norm(v)
}

// Orthonormalize makes the rows of m orthonormal in place and in order, and returns them. It drops
// each row of which less than the share tolerance is new.
func Orthonormalize(m Matrix[float64], tolerance float64) Matrix[float64] {
	kept, scratch := 0, make([]float64, m.Rows+m.Cols)
	for i := range m.Rows {
		row := m.Row(i)
		before := Norm(row)
		if after := orthogonalize(row, m.Slice(0, kept), scratch); after > tolerance*before {
			floats.ScaleTo(m.Row(kept), 1/after, row)
			kept++
		}
	}
	return m.Slice(0, kept)
}
