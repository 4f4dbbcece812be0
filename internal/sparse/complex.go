package sparse

import "math"

// The real form of a complex matrix has the block [a -b; b a] for each entry a + ib. It acts on vectors whose
// real and imaginary parts alternate, and its transpose is the real form of the conjugate transpose.

// AddComplex appends an entry of a complex matrix to its real form.
func (t *Triplets) AddComplex(row, column int, value complex128) {
	t.Add(2*row, 2*column, real(value))
	if imag(value) != 0 {
		t.Add(2*row, 2*column+1, -imag(value))
		t.Add(2*row+1, 2*column, imag(value))
	}
	t.Add(2*row+1, 2*column+1, real(value))
}

// RealPattern returns the pattern in which both parts of each unknown couple wherever m has an entry. It is
// canonical if m is.
func (m *Matrix) RealPattern() *Matrix {
	var t Triplets
	for i := range m.Size() {
		for _, j := range m.Columns(i) {
			t.AddComplex(i, int(j), 1+1i)
		}
	}
	return t.Matrix(2 * m.Size())
}

// complexForm returns the complex matrix whose real form m is, with two values for each entry; or else nil. m is
// canonical, and its entries are of size 1 at most.
func (m *Matrix) complexForm() *Matrix {
	const rounding = 1e-13
	if m.Size()%2 != 0 {
		return nil
	}
	c := &Matrix{Start: make([]int64, 1, m.Size()/2+1)}
	for i := 0; i < m.Size(); i += 2 {
		upper, lower := m.Columns(i), m.Columns(i+1)
		for len(upper)+len(lower) > 0 {
			j := int(min(firstOr(upper, math.MaxInt32), firstOr(lower, math.MaxInt32))) &^ 1
			re, im := m.at(i, j), m.at(i+1, j)
			if math.Abs(m.at(i+1, j+1)-re) > rounding || math.Abs(m.at(i, j+1)+im) > rounding {
				return nil
			}
			c.Column = append(c.Column, int32(j/2))
			c.Value = append(c.Value, re, im)
			upper, lower = from(upper, j+2), from(lower, j+2)
		}
		c.Start = append(c.Start, int64(len(c.Column)))
	}
	return c
}

func firstOr(columns []int32, otherwise int32) int32 {
	if len(columns) == 0 {
		return otherwise
	}
	return columns[0]
}

// from returns the sorted columns from the first onwards.
func from(columns []int32, first int) []int32 {
	for len(columns) > 0 && int(columns[0]) < first {
		columns = columns[1:]
	}
	return columns
}
