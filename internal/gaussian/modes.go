// Package gaussian writes correlated normal values, of a matrix or of a random field, in independent modes: their
// Karhunen-Loeve expansion.
//
// It is part of pddlvm's implementation, not of its interface.
package gaussian

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// Batch holds one vector a row.
type Batch = kernel.Matrix[float64]

// Modes are those of some values g of mean 0 and variance 1:
//
//	g = sum of weight_j Sizes_j Vectors_j + rest,
//
// where the weights are independent and standard normal, and the rest is what the modes that were cut hold.
type Modes struct {
	Vectors kernel.Matrix[float32] // orthonormal rows
	Sizes   []float64              // largest first
	// Slack is about the most by which the true variance along a vector exceeds its squared size.
	Slack float64
}

// Piece is how many values are worked on at a time. They stay in the cache.
const Piece = 2048

// leastVariance is that of a mode whose weight single precision can still tell.
const leastVariance = 1e-10

// OfCorrelations returns the modes of a symmetric matrix with a diagonal of ones, which it overwrites.
func OfCorrelations(c Batch) (Modes, error) {
	const rounding = 4e-16 // of an eigenvalue, beside the largest
	variances, err := diagonalize(c)
	if err != nil {
		return Modes{}, err
	}
	if least := variances[c.Rows-1]; least <= rounding*variances[0] {
		return Modes{}, fmt.Errorf("it is not positive definite: its correlations have the eigenvalue %.2g. "+
			"Check its entries. If rounding is the cause, add a little to its diagonal, and if some entries follow "+
			"from others, leave those out", least)
	}
	var m Modes
	for _, variance := range variances {
		if variance > leastVariance {
			m.Sizes = append(m.Sizes, math.Sqrt(variance))
		}
	}
	m.Vectors = kernel.Convert[float32](c.Slice(0, m.Len()))
	return m, nil
}

// Len returns the number of modes.
func (m Modes) Len() int { return len(m.Sizes) }

// First returns the leading modes, sharing their memory.
func (m Modes) First(count int) Modes {
	return Modes{m.Vectors.Slice(0, count), m.Sizes[:count], m.Slack}
}

// Cut returns the share of the variance that is in the rest.
func (m Modes) Cut() float64 { return max(1-floats.Dot(m.Sizes, m.Sizes)/float64(m.Vectors.Cols), 0) }

// Add adds the modes with those weights to g. It sums in double precision, so that g is smooth in the weights.
func (m Modes) Add(g, weights []float64) {
	const piece = 16 * Piece // worth a thread
	scaled := floats.MulTo(make([]float64, m.Len()), weights, m.Sizes)
	parallel.For(len(g), piece, func(from, to int) { addRows(g[from:to], scaled, m.Vectors.Columns(from, to)) })
}

// addRows takes four rows in each pass over the sum.
func addRows(sum, factors []float64, rows kernel.Matrix[float32]) {
	j := 0
	for ; j+4 <= len(factors); j += 4 {
		a, b, c, d := rows.Row(j)[:len(sum)], rows.Row(j + 1)[:len(sum)], rows.Row(j + 2)[:len(sum)],
			rows.Row(j + 3)[:len(sum)]
		fa, fb, fc, fd := factors[j], factors[j+1], factors[j+2], factors[j+3]
		for i := range sum {
			sum[i] += (fa*float64(a[i]) + fb*float64(b[i])) + (fc*float64(c[i]) + fd*float64(d[i]))
		}
	}
	for ; j < len(factors); j++ {
		for i, v := range rows.Row(j) {
			sum[i] += factors[j] * float64(v)
		}
	}
}

// Scratch is the memory of a projection, so that later ones allocate nothing.
type Scratch struct {
	values, products []float32
	squares          []float64
}

func resized[T kernel.Float](buffer *[]T, rows, cols int) kernel.Matrix[T] {
	if len(*buffer) < rows*cols {
		*buffer = make([]T, rows*cols)
	}
	return kernel.View(*buffer, rows, cols)
}

// Project sets each row of weights to those of one case, and returns the squared length of each case. read sets
// g to a case's values from some position on.
func (m Modes) Project(weights Batch, read func(g []float32, row, from int), s *Scratch) (squares []float64) {
	squares = resized(&s.squares, 1, weights.Rows).Data
	clear(squares)
	for i := range weights.Rows {
		clear(weights.Row(i))
	}
	products := resized(&s.products, weights.Rows, m.Len())
	for from := 0; from < m.Vectors.Cols; from += Piece {
		g := resized(&s.values, weights.Rows, min(Piece, m.Vectors.Cols-from))
		for i := range g.Rows {
			read(g.Row(i), i, from)
			own := g.Slice(i, i+1)
			kernel.Dots32(kernel.View(products.Data, 1, 1), own, own)
			squares[i] += float64(products.Data[0])
		}
		kernel.Dots32(products, g, m.Vectors.Columns(from, from+g.Cols))
		for i := range g.Rows {
			sums := weights.Row(i)
			for j, product := range products.Row(i) {
				sums[j] += float64(product)
			}
		}
	}
	for i := range weights.Rows {
		floats.Div(weights.Row(i), m.Sizes)
	}
	return squares
}

// Spread returns the changes of the values from..to-1 for each row of changes of the weights.
func (m Modes) Spread(changes Batch, from, to int) kernel.Matrix[float32] {
	scaled, values := kernel.New[float32](changes.Rows, m.Len()), kernel.New[float32](changes.Rows, to-from)
	for i := range changes.Rows {
		for j, change := range changes.Row(i) {
			scaled.Row(i)[j] = float32(change * m.Sizes[j])
		}
	}
	kernel.Dense(values, scaled, m.Vectors.Columns(from, to), nil, false)
	return values
}

// RestVariances returns that of the rest in each value.
func (m Modes) RestVariances() []float64 {
	variances := make([]float64, m.Vectors.Cols)
	if m.Cut() < leastVariance {
		return variances
	}
	for j, size := range m.Sizes {
		for i, v := range m.Vectors.Row(j) {
			variances[i] += size * size * float64(v) * float64(v)
		}
	}
	for i, held := range variances {
		variances[i] = max(1-held, 0)
	}
	return variances
}

// diagonalize is kernel.Diagonalize with an error.
func diagonalize(m Batch) ([]float64, error) {
	values, ok := kernel.Diagonalize(m)
	if !ok {
		return nil, errors.New("its eigenvalues were not found. Check that there is free memory")
	}
	return values, nil
}
