package gp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// Nearly all the work here is done by kernel.Mul, which is many times as fast as LAPACK in Go.
const (
	leafRows = 12  // a block this small is done row by row
	tile     = 192 // the side of a product's pieces, which stay in the cache
)

func assign(dst, src Batch) {
	for i := range dst.Rows {
		copy(dst.Row(i), src.Row(i))
	}
}

func block(m Batch, from, to int) Batch { return m.Slice(from, to).Columns(from, to) }

func sumOfSquares(m Batch) (sum float64) {
	for i := range m.Rows {
		sum += floats.Dot(m.Row(i), m.Row(i))
	}
	return sum
}

// subtractProduct takes a b from c. room holds tile rows of c.
func subtractProduct(c, a, b Batch, room []float64) {
	for top := 0; top < c.Rows; top += tile {
		rows := a.Slice(top, min(top+tile, c.Rows))
		product := kernel.View(room, rows.Rows, c.Cols)
		for from := 0; from < a.Cols; from += tile {
			to := min(from+tile, a.Cols)
			kernel.Mul(product, rows.Columns(from, to), b.Slice(from, to))
			for i := range rows.Rows {
				floats.Sub(c.Row(top+i), product.Row(i))
			}
		}
	}
}

func roomFor(c Batch) []float64 { return make([]float64, min(c.Rows, tile)*c.Cols) }

// solveLower overwrites b with the solution of l x = b. It reads only the lower triangle of l.
func solveLower(l, b Batch) {
	parallel.For(b.Cols, tile, func(from, to int) {
		columns := b.Columns(from, to)
		substitute(l, columns, roomFor(columns))
	})
}

func substitute(l, b Batch, room []float64) {
	n := l.Rows
	if n <= leafRows {
		for i := range n {
			row := b.Row(i)
			for j, factor := range l.Row(i)[:i] {
				floats.AddScaled(row, -factor, b.Row(j))
			}
			floats.Scale(1/l.Row(i)[i], row)
		}
		return
	}
	half := n / 2
	substitute(block(l, 0, half), b.Slice(0, half), room)
	subtractProduct(b.Slice(half, n), l.Slice(half, n).Columns(0, half), b.Slice(0, half), room)
	substitute(block(l, half, n), b.Slice(half, n), room)
}

// cholesky reads a symmetric matrix from its upper triangle, and overwrites it with the factor l below the diagonal
// and l' above. It reports whether the matrix was positive definite.
func cholesky(a Batch) bool {
	n := a.Rows
	if n <= leafRows {
		return choleskyByRows(a)
	}
	half := n / 2
	if !cholesky(block(a, 0, half)) {
		return false
	}
	right := a.Slice(0, half).Columns(half, n)
	solveLower(block(a, 0, half), right)
	below := a.Slice(half, n).Columns(0, half)
	transpose(below, right)
	rest := block(a, half, n)
	parallel.For(rest.Cols, tile, func(from, to int) {
		upper := rest.Slice(0, to).Columns(from, to)
		subtractProduct(upper, below.Slice(0, to), right.Columns(from, to), roomFor(upper))
	})
	return cholesky(rest)
}

func choleskyByRows(a Batch) bool {
	for i := range a.Rows {
		row := a.Row(i)
		if !(row[i] > 0) {
			return false
		}
		pivot := math.Sqrt(row[i])
		floats.Scale(1/pivot, row[i:])
		for j := i + 1; j < a.Rows; j++ {
			lower := a.Row(j)
			lower[i] = row[j]
			floats.AddScaled(lower[j:], -row[j], row[j:])
		}
	}
	return true
}

func transpose(dst, src Batch) {
	const band = 16 // rows that are read together, so that each line of dst is written whole
	for top := 0; top < src.Rows; top += band {
		for j := range src.Cols {
			out := dst.Row(j)[top:min(top+band, src.Rows)]
			for i := range out {
				out[i] = src.Data[(top+i)*src.Stride+j]
			}
		}
	}
}

// inverseRoot returns the upper triangular inverse r of l', so that r r' is the inverse of l l'.
func inverseRoot(l Batch) Batch {
	const width = tile / 3 // narrow strips skip more of the zeros
	n := l.Rows
	root := kernel.New[float64](n, n)
	parallel.For(n, width, func(from, to int) {
		strip := kernel.New[float64](n-from, to-from)
		for i := range strip.Cols {
			strip.Row(i)[i] = 1
		}
		substitute(block(l, from, n), strip, roomFor(strip))
		transpose(root.Slice(from, to).Columns(from, n), strip)
	})
	return root
}
