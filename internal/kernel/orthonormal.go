package kernel

import "gonum.org/v1/gonum/floats"

// Orthogonalize removes from v its parts along the orthonormal rows of q, and returns the norm of
// what is left. It makes two passes, so that the result is orthogonal to rounding error even
// where little of v remains.
func Orthogonalize(v []float64, q Matrix[float64]) float64 {
	parts, along := New[float64](1, q.Rows), New[float64](1, len(v))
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
	kept := 0
	for i := range m.Rows {
		row := m.Row(i)
		before := Norm(row)
		if after := Orthogonalize(row, m.Slice(0, kept)); after > tolerance*before {
			floats.ScaleTo(m.Row(kept), 1/after, row)
			kept++
		}
	}
	return m.Slice(0, kept)
}
