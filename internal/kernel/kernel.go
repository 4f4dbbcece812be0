// Package kernel holds dense products and network layers, vectorised for AVX2 and AVX-512 and
// chosen at run time. Every product runs on the calling thread and overwrites its first argument,
// which must not overlap the others.
//
// It is part of pddlvm's implementation, not of its interface.
package kernel

// level is the instruction set in use: 0 plain Go, 1 AVX2, 2 AVX-512.
var level = bestLevel()

// Mul sets c = a b.
func Mul(c, a, b Matrix[float64]) {
	conform(c.Rows == a.Rows && c.Cols == b.Cols && a.Cols == b.Rows)
	if level == 0 {
		plainMul(c, a, b)
		return
	}
	simdMul(c, a, b)
}

// Dots sets c = a b', the inner products of a's rows with b's.
func Dots(c, a, b Matrix[float64]) {
	conform(c.Rows == a.Rows && c.Cols == b.Rows && a.Cols == b.Cols)
	if level == 0 || a.Cols == 0 {
		plainDots(c, a, b)
		return
	}
	simdDots(c, a, b)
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

// Dense sets c = a b + bias, and then applies swish if asked. bias may be nil.
func Dense(c, a, b Matrix[float32], bias []float32, swish bool) {
	conform(c.Rows == a.Rows && c.Cols == b.Cols && a.Cols == b.Rows && (bias == nil || len(bias) == c.Cols))
	if level == 0 {
		plainDense(c, a, b, bias, swish)
		return
	}
	simdDense(c, a, b, bias, swish)
}

// SparseMul sets c = S b, where row i of S holds value[start[i]:start[i+1]] in the given columns.
// The caller vouches that every column is a row of b.
func SparseMul(c Matrix[float64], start []int64, column []int32, value []float64, b Matrix[float64]) {
	conform(len(start) == c.Rows+1 && c.Cols == b.Cols && len(column) == len(value) && start[c.Rows] <= int64(len(value)))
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
