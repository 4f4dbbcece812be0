package kernel

import "math"

// The plain twins of the vectorised kernels, for other processors and for tests.

func plainMul[T Float](c, a, b Matrix[T]) {
	for i := range c.Rows {
		out := c.Row(i)
		clear(out)
		for p, factor := range a.Row(i) {
			for j, v := range b.Row(p) {
				out[j] += factor * v
			}
		}
	}
}

func plainDots[T Float](c, a, b Matrix[T]) {
	for i := range c.Rows {
		left, out := a.Row(i), c.Row(i)
		for j := range out {
			var sum float64
			for p, v := range b.Row(j) {
				sum += float64(left[p]) * float64(v)
			}
			out[j] = T(sum)
		}
	}
}

func plainDense(c, a, b Matrix[float32], bias []float32, swish bool) {
	plainMul(c, a, b)
	for i := range c.Rows {
		out := c.Row(i)
		for j, v := range bias {
			out[j] += v
		}
		if swish {
			for j, v := range out {
				out[j] = v / float32(1+math.Exp(-float64(v)))
			}
		}
	}
}

func plainExpand(f Field, mean, std Matrix[float64], c Matrix[float32], sizes []float64) {
	var sums [256]float32
	for i := range mean.Rows {
		for from := 0; from < mean.Cols; from += len(sums) {
			part := sums[:min(len(sums), mean.Cols-from)]
			plainMul(Vector(part), c.Slice(i, i+1), f.Vectors.Columns(from, from+len(part)))
			for at, v := range part {
				j := from + at
				if mean.Row(i)[j] = f.Origin[j] + f.Scale[j]*float64(v); std.Data != nil {
					std.Row(i)[j] = sizes[i] * f.Profile[j]
				}
			}
		}
	}
}

func plainSparse(c Matrix[float64], start []int64, column []int32, value []float64, b Matrix[float64]) {
	for i := range c.Rows {
		out := c.Row(i)
		clear(out)
		for e := start[i]; e < start[i+1]; e++ {
			for j, v := range b.Row(int(column[e])) {
				out[j] += value[e] * v
			}
		}
	}
}
