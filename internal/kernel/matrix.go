package kernel

import (
	"math"
	"unsafe"

	"gonum.org/v1/gonum/floats"
)

// Float is an element type of the kernels.
type Float interface{ float32 | float64 }

// Matrix is a row-major view of Data. Unlike gonum's it may be empty, and may hold float32.
type Matrix[T Float] struct {
	Rows, Cols, Stride int
	Data               []T
}

// New returns a matrix of zeros.
func New[T Float](rows, cols int) Matrix[T] {
	return View(make([]T, rows*cols), rows, cols)
}

// Reserve returns a matrix of no rows, with room to append that many.
func Reserve[T Float](rows, cols int) Matrix[T] { return View(make([]T, 0, rows*cols), 0, cols) }

// View returns the start of data as a matrix without gaps.
func View[T Float](data []T, rows, cols int) Matrix[T] {
	return Matrix[T]{Rows: rows, Cols: cols, Stride: cols, Data: data[:rows*cols]}
}

// Vector returns data as a matrix of one row.
func Vector[T Float](data []T) Matrix[T] { return View(data, 1, len(data)) }

// Row returns row i, sharing its memory.
func (m Matrix[T]) Row(i int) []T {
	return m.Data[i*m.Stride : i*m.Stride+m.Cols : i*m.Stride+m.Cols]
}

// Slice returns the rows from..to-1, sharing their memory.
func (m Matrix[T]) Slice(from, to int) Matrix[T] {
	m.Rows = to - from
	if m.Rows == 0 {
		m.Data = nil
		return m
	}
	m.Data = m.Data[from*m.Stride : (to-1)*m.Stride+m.Cols]
	return m
}

// Columns returns the columns from..to-1, sharing their memory.
func (m Matrix[T]) Columns(from, to int) Matrix[T] {
	if m.Rows > 0 {
		m.Data = m.Data[from : (m.Rows-1)*m.Stride+to]
	}
	m.Cols = to - from
	return m
}

// Append adds a row to a matrix without gaps.
func (m *Matrix[T]) Append(row []T) {
	conform(len(row) == m.Cols && m.Stride == m.Cols)
	m.Data = append(m.Data, row...)
	m.Rows++
}

// Transposed returns a transposed copy.
func (m Matrix[T]) Transposed() Matrix[T] {
	const block = 64 // rows that stay in the cache while their columns are read
	t := New[T](m.Cols, m.Rows)
	for from := 0; from < m.Rows; from += block {
		for j := range m.Cols {
			out := t.Row(j)
			for i := from; i < min(from+block, m.Rows); i++ {
				out[i] = m.Data[i*m.Stride+j]
			}
		}
	}
	return t
}

// Convert returns a copy of m, without gaps, in another precision or the same.
func Convert[To, From Float](m Matrix[From]) Matrix[To] {
	out := New[To](m.Rows, m.Cols)
	for i := range m.Rows {
		Copy(out.Row(i), m.Row(i))
	}
	return out
}

// Copy copies src to the start of dst, converting the precision.
func Copy[To, From Float](dst []To, src []From) {
	for i, v := range src {
		dst[i] = To(v)
	}
}

// Bytes shares the memory of values. Every machine that Go and XLA share is little-endian.
func Bytes[T Float](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(T(0))))
}

// FirstNonFinite returns the index of the first NaN or infinity, or -1.
func FirstNonFinite[T Float](values []T) int {
	if doubles, ok := any(values).([]float64); ok && len(doubles) > 256 && floats.Sum(doubles)*0 == 0 { // vectorised
		return -1
	}
	for i, v := range values {
		if v*0 != 0 {
			return i
		}
	}
	return -1
}

// Finite reports whether values holds no NaN and no infinity.
func Finite[T Float](values []T) bool { return FirstNonFinite(values) < 0 }

// Norm returns the Euclidean norm of v, whose squares must not overflow.
func Norm(v []float64) float64 { return math.Sqrt(floats.Dot(v, v)) }

// Product returns a new matrix a b.
func Product(a, b Matrix[float64]) Matrix[float64] {
	c := New[float64](a.Rows, b.Cols)
	Mul(c, a, b)
	return c
}

// ProductT returns a new matrix a b'.
func ProductT(a, b Matrix[float64]) Matrix[float64] {
	c := New[float64](a.Rows, b.Rows)
	Dots(c, a, b)
	return c
}
