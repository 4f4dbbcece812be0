package fit

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// regressed are some systems as sums of terms, by least squares. The terms' matrices are turned to their principal
// axes, the most effective first, so that a map may keep only the leading ones.
type regressed struct {
	terms    model.Terms
	weights  model.Batch // a row for each term: what it adds to the weight of each matrix
	loads    model.Batch // and to g
	shape    model.PencilShape
	matrices model.Batch // a row for each, as the shape stores it
	starts   []int       // of each row of a matrix
}

// regress fits all draws, for terms that are independent on them.
func (s *systems) regress(terms model.Terms) *regressed {
	const (
		mostMatrices = 448
		negligible   = 1e-22 // of the leading matrix's squared effect
	)
	var at model.Evaluation
	terms.Evaluate(&at, s.outline.Priors, s.x)
	values := at.Values.Transposed()
	for j := range values.Rows {
		floats.Mul(values.Row(j), s.weights)
	}
	axes := kernel.Orthonormalize(kernel.Convert[float64](values), 0)
	turn := leadingRows(kernel.Product(axes, s.effects), mostMatrices, negligible)

	toAxes := lowerInverse(kernel.ProductT(values, axes)).Transposed()
	r := &regressed{
		terms: terms, shape: s.shape,
		weights: kernel.ProductT(toAxes, turn), loads: kernel.Product(toAxes, kernel.Product(axes, s.loads)),
		matrices: s.combined(kernel.Product(turn, axes)),
	}
	r.shape.Count = turn.Rows
	for i, start := 0, 0; i < s.shape.Size; i++ {
		r.starts = append(r.starts, start)
		start += s.shape.Size - s.shape.First(i)
	}
	return r
}

// leadingRows returns orthonormal combinations of the rows of m, at least one, that hold all of it but a negligible
// share of squares. They are its left singular vectors, in order. A Gram matrix shows only the larger ones, so
// those that are left get another of their own.
func leadingRows(m model.Batch, most int, negligible float64) model.Batch {
	const resolved = 1e-12 // of the largest eigenvalue
	found, rest := kernel.New[float64](0, m.Rows), kernel.New[float64](m.Rows, m.Rows)
	for i := range rest.Rows {
		rest.Row(i)[i] = 1
	}
	for least := 0.0; rest.Rows > 0; {
		rows := kernel.Product(rest, m)
		squares, axes, _ := kernel.PrincipalAxes(kernel.ProductT(rows, rows))
		rest, least = kernel.Product(axes, rest), max(least, negligible*squares[0])
		for at := 0; at < len(squares) && squares[at] >= resolved*squares[0]; at++ {
			if found.Rows == most || (found.Rows > 0 && squares[at] <= least) {
				return found
			}
			found.Append(rest.Row(0))
			rest = rest.Slice(1, rest.Rows)
		}
	}
	return found
}

// lowerInverse inverts a lower triangular matrix.
func lowerInverse(lower model.Batch) model.Batch {
	inverse := kernel.New[float64](lower.Rows, lower.Rows)
	for i := range lower.Rows {
		row := inverse.Slice(i, i+1)
		if i > 0 {
			kernel.Mul(row.Columns(0, i), lower.Slice(i, i+1).Columns(0, i), inverse.Slice(0, i).Columns(0, i))
		}
		row.Data[i] = -1
		floats.Scale(-1/lower.Row(i)[i], row.Data)
	}
	return inverse
}

// combined returns the sum of the draws' matrices for each row of shares.
func (s *systems) combined(shares model.Batch) model.Batch {
	const piece = 64 // entries, which stay in the cache for all draws together
	sums := kernel.New[float64](shares.Rows, s.shape.Entries())
	parallel.For(sums.Cols, piece, func(from, to int) {
		columns := kernel.Reserve[float64](s.len(), to-from)
		for _, entries := range s.entries {
			columns.Append(entries[from:to])
		}
		kernel.Mul(sums.Columns(from, to), shares, columns)
	})
	return sums
}

// truncated returns a map with the leading coefficients and matrices, and with no error bars yet.
func (r *regressed) truncated(shape model.PencilShape) *model.Equations {
	e := &model.Equations{Terms: r.terms, Mix: kernel.Reserve[float64](r.terms.Len(), shape.Count+shape.Size)}
	for j := range r.terms.Len() {
		e.Mix.Append(slices.Concat(r.weights.Row(j)[:shape.Count], r.loads.Row(j)[:shape.Size]))
	}
	e.Pencil = model.NewPencil(shape, func(t, i int) []float64 { return r.matrices.Row(t)[r.starts[i]:] })
	return e
}
