// Package kernel holds dense products and network layers, vectorised for AVX2 and AVX-512 and
// chosen at run time. Every product overwrites its first argument, which must not overlap the
// others. Those in double precision share long vectors among threads, and give the same bits on any number.
//
// It is part of pddlvm's implementation, not of its interface.
package kernel

import (
	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/parallel"
)

// piece is how much of a long vector one thread takes at a time. It stays in the cache.
const piece = 8192

// level is the instruction set in use: 0 plain Go, 1 AVX2, 2 AVX-512.
var level = bestLevel()

// Instructions names that set. With another, results differ in their last bits.
func Instructions() string { return [...]string{"no AVX2", "AVX2", "AVX-512"}[level] }

// Mul sets c = a b.
func Mul(c, a, b Matrix[float64]) {
	conform(c.Rows == a.Rows && c.Cols == b.Cols && a.Cols == b.Rows)
	switch {
	case c.Cols >= 2*piece && c.Rows > 0 && b.Rows > 0:
		parallel.For(c.Cols, piece, func(from, to int) { Mul(c.Columns(from, to), a, b.Columns(from, to)) })
	case level == 0:
		plainMul(c, a, b)
	default:
		simdMul(c, a, b)
	}
}

// Dots sets c = a b', the inner products of a's rows with b's.
func Dots(c, a, b Matrix[float64]) {
	conform(c.Rows == a.Rows && c.Cols == b.Rows && a.Cols == b.Cols)
	switch {
	case a.Cols >= 2*piece && c.Rows*c.Cols <= 2*piece:
		Sum(c, a.Cols, piece, func(part Matrix[float64], from, to int) {
			Dots(part, a.Columns(from, to), b.Columns(from, to))
		})
	case level == 0 || a.Cols == 0:
		plainDots(c, a, b)
	default:
		simdDots(c, a, b)
	}
}

// Sum sets total to the sum of what term sets a matrix of zeros to, for each piece of 0..n-1.
func Sum(total Matrix[float64], n, piece int, term func(part Matrix[float64], from, to int)) {
	parts := New[float64](parallel.Pieces(n, piece), total.Rows*total.Cols)
	parallel.For(n, piece, func(from, to int) { term(View(parts.Row(from/piece), total.Rows, total.Cols), from, to) })
	for i := range total.Rows {
		clear(total.Row(i))
		for part := range parts.Rows {
			floats.Add(total.Row(i), parts.Row(part)[i*total.Cols:(i+1)*total.Cols])
		}
	}
}

// Dots32 is Dots in single precision.
func Dots32(c, a, b Matrix[float32]) {
	conform(c.Rows == a.Rows && c.Cols == b.Rows && a.Cols == b.Cols)
	if level == 0 || a.Cols == 0 {
		plainDots(c, a, b)
		return
	}
	simdDots32(c, a, b)
}

// MulAny is Mul in either precision.
func MulAny[T Float](c, a, b Matrix[T]) {
	if single, ok := any(c).(Matrix[float32]); ok {
		Dense(single, any(a).(Matrix[float32]), any(b).(Matrix[float32]), nil, false)
		return
	}
	Mul(any(c).(Matrix[float64]), any(a).(Matrix[float64]), any(b).(Matrix[float64]))
}

// DotsAny is Dots in either precision.
func DotsAny[T Float](c, a, b Matrix[T]) {
	if single, ok := any(c).(Matrix[float32]); ok {
		Dots32(single, any(a).(Matrix[float32]), any(b).(Matrix[float32]))
		return
	}
	Dots(any(c).(Matrix[float64]), any(a).(Matrix[float64]), any(b).(Matrix[float64]))
}

// Dense sets c = a b + bias, and then applies swish if asked. bias may be nil.
func Dense(c, a, b Matrix[float32], bias []float32, swish bool) {
	conform(c.Rows == a.Rows && c.Cols == b.Cols && a.Cols == b.Rows && (bias == nil || len(bias) == c.Cols))
	if level == 0 {
		plainDense(c, a, b, bias, swish)
		return
	}
	simdDense(c, a, b, bias, swish)
}

// Field turns coefficients c into the values Origin + Scale * (c Vectors), entry by entry.
type Field struct {
	Vectors                Matrix[float32]
	Origin, Scale, Profile []float64
}

// Expand sets each row of mean to the values for that row of c. Unless std has no data, it sets each
// of its rows to Profile times that row's size, in the same pass.
func (f Field) Expand(mean, std Matrix[float64], c Matrix[float32], sizes []float64) {
	n := f.Vectors.Cols
	conform(mean.Rows == c.Rows && mean.Cols == n && c.Cols == f.Vectors.Rows)
	conform(len(f.Origin) == n && len(f.Scale) == n)
	conform(std.Data == nil || (std.Rows == c.Rows && std.Cols == n && std.Stride == mean.Stride))
	conform(std.Data == nil || (len(f.Profile) == n && len(sizes) == c.Rows))
	if level == 0 {
		plainExpand(f, mean, std, c, sizes)
		return
	}
	simdExpand(f, mean, std, c, sizes)
}

// SparseMul sets c = S b, where row i of S holds value[start[i]:start[i+1]] in the given columns.
// The caller vouches that every column is a row of b.
func SparseMul(c Matrix[float64], start []int64, column []int32, value []float64, b Matrix[float64]) {
	conform(len(start) == c.Rows+1 && c.Cols == b.Cols)
	conform(len(column) == len(value) && start[c.Rows] <= int64(len(value)))
	if level == 0 {
		plainSparse(c, start, column, value, b)
		return
	}
	simdSparse(c, start, column, value, b)
}

// conform stops a wrong shape before it becomes a stray write in C.
func conform(ok bool) {
	if !ok {
		panic("kernel: the shapes of a product do not match")
	}
}
