package sparse

// The real form of a complex matrix has the block [a -b; b a] for each entry a + ib. It acts on vectors whose
// real and imaginary parts alternate, and its transpose is the real form of the conjugate transpose.

// AddComplex appends an entry of a complex matrix to its real form.
func (t *Triplets) AddComplex(row, column int, value complex128) {
	t.Add(2*row, 2*column, real(value))
	t.Add(2*row+1, 2*column+1, real(value))
	if imag(value) != 0 {
		t.Add(2*row, 2*column+1, -imag(value))
		t.Add(2*row+1, 2*column, imag(value))
	}
}

// RealPattern returns the pattern in which both parts of each unknown couple wherever m has an entry.
func (m *Matrix) RealPattern() *Matrix {
	var t Triplets
	for i := range m.Size() {
		for _, j := range m.Columns(i) {
			t.AddComplex(i, int(j), 1+1i)
		}
	}
	return t.Matrix(2 * m.Size())
}
