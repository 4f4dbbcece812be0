// Package sparse holds square sparse matrices, their colouring, and their factorisation.
//
// It is part of pddlvm's implementation, not of its interface.
package sparse

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// Matrix is square, in compressed rows. A row's entries may come in any order, and repeated
// ones add up. Without values it is a pattern.
type Matrix struct {
	Start  []int64
	Column []int32
	Value  []float64
}

// Triplets collects entries in any order.
type Triplets struct {
	rows, columns []int32
	values        []float64
}

// Add appends an entry.
func (t *Triplets) Add(row, column int, value float64) {
	t.rows, t.columns, t.values = append(t.rows, int32(row)), append(t.columns, int32(column)), append(t.values, value)
}

// AddRow appends entries of one row, whose columns count from base. Without values they are zeros.
func (t *Triplets) AddRow(row int, columns []int64, base int64, values []float64) {
	for _, column := range columns {
		t.rows, t.columns = append(t.rows, int32(row)), append(t.columns, int32(column-base))
	}
	if values == nil {
		values = make([]float64, len(columns))
	}
	t.values = append(t.values, values...)
}

// Len returns the number of entries.
func (t *Triplets) Len() int { return len(t.rows) }

// Reset forgets the entries and keeps their memory.
func (t *Triplets) Reset() { t.rows, t.columns, t.values = t.rows[:0], t.columns[:0], t.values[:0] }

// Matrix sorts the entries, whose indices are below size, into rows.
func (t *Triplets) Matrix(size int) *Matrix {
	m := &Matrix{make([]int64, size+1), slices.Clone(t.columns), slices.Clone(t.values)}
	for _, i := range t.rows {
		m.Start[i+1]++
	}
	for i := range size {
		m.Start[i+1] += m.Start[i]
	}
	if slices.IsSorted(t.rows) {
		return m
	}
	next := slices.Clone(m.Start)
	for e, i := range t.rows {
		m.Column[next[i]], m.Value[next[i]] = t.columns[e], t.values[e]
		next[i]++
	}
	return m
}

// Size returns the number of rows.
func (m *Matrix) Size() int { return len(m.Start) - 1 }

// Columns returns the columns of row i's entries.
func (m *Matrix) Columns(i int) []int32 { return m.Column[m.Start[i]:m.Start[i+1]] }

// Values returns the values of row i's entries.
func (m *Matrix) Values(i int) []float64 { return m.Value[m.Start[i]:m.Start[i+1]] }

// RowOf returns the row that holds the entry with the given position in Value.
func (m *Matrix) RowOf(entry int) int {
	after, _ := slices.BinarySearch(m.Start, int64(entry)+1)
	return after - 1
}

// MulVec sets dst = m x.
func (m *Matrix) MulVec(dst, x []float64) {
	if len(m.Value) < 1<<18 {
		m.mulRows(dst, x, 0, len(dst))
		return
	}
	parallel.For(len(dst), rowsTogether, func(from, to int) { m.mulRows(dst, x, from, to) })
}

// rowsTogether is how many one thread takes at a time.
const rowsTogether = 2048

func (m *Matrix) mulRows(dst, x []float64, from, to int) {
	for i := from; i < to; i++ {
		var sum float64
		values := m.Values(i)
		for e, j := range m.Columns(i) {
			sum += values[e] * x[j]
		}
		dst[i] = sum
	}
}

// MulVecT sets dst = m' x.
func (m *Matrix) MulVecT(dst, x []float64) {
	clear(dst)
	for i, factor := range x {
		values := m.Values(i)
		for e, j := range m.Columns(i) {
			dst[j] += values[e] * factor
		}
	}
}

// Project returns left m right, for a short and wide left and a tall right. It works on a block
// of rows at a time, so that m right never leaves the cache.
func (m *Matrix) Project(left, right kernel.Matrix[float64]) kernel.Matrix[float64] {
	return m.projectBands(left, right, max(left.Rows, 1))
}

// ProjectSymmetric is Project for a result that is known to be symmetric, in little more than half the time.
func (m *Matrix) ProjectSymmetric(left, right kernel.Matrix[float64]) kernel.Matrix[float64] {
	const band = 24 // whole tiles of the product's kernel
	total := m.projectBands(left, right, band)
	for i := range total.Rows {
		for j := range i {
			total.Row(i)[j] = total.Row(j)[i]
		}
	}
	return total
}

// projectBands gives each band of so many rows of the result from its diagonal on.
func (m *Matrix) projectBands(left, right kernel.Matrix[float64], band int) kernel.Matrix[float64] {
	const block = 128
	total := kernel.New[float64](left.Rows, right.Cols)
	kernel.Sum(total, m.Size(), max(rowsTogether, m.Size()/64), func(sum kernel.Matrix[float64], first, end int) {
		part, rows := kernel.New[float64](left.Rows, right.Cols), kernel.New[float64](min(block, end-first), right.Cols)
		for from := first; from < end; from += block {
			to := min(from+block, end)
			kernel.SparseMul(rows.Slice(0, to-from), m.Start[from:to+1], m.Column, m.Value, right)
			for top := 0; top < left.Rows; top += band {
				bottom := min(top+band, left.Rows)
				kernel.Mul(part.Slice(top, bottom).Columns(top, right.Cols),
					left.Slice(top, bottom).Columns(from, to), rows.Slice(0, to-from).Columns(top, right.Cols))
			}
			floats.Add(sum.Data, part.Data)
		}
	})
	return total
}

// Canonical returns a copy whose rows are sorted, with repeated entries summed.
func (m *Matrix) Canonical() *Matrix {
	type entry struct {
		column int32
		value  float64
	}
	out := &Matrix{Start: make([]int64, 1, len(m.Start))}
	var row []entry
	for i := range m.Size() {
		row = row[:0]
		for e, j := range m.Columns(i) {
			row = append(row, entry{column: j})
			if m.Value != nil {
				row[e].value = m.Values(i)[e]
			}
		}
		slices.SortStableFunc(row, func(a, b entry) int { return cmp.Compare(a.column, b.column) })
		for e, next := range row {
			if e > 0 && next.column == row[e-1].column {
				out.Value[len(out.Value)-1] += next.value
			} else {
				out.Column, out.Value = append(out.Column, next.column), append(out.Value, next.value)
			}
		}
		out.Start = append(out.Start, int64(len(out.Column)))
	}
	return out
}

// at returns entry (i, j) of a canonical matrix.
func (m *Matrix) at(i, j int) float64 {
	if e, found := slices.BinarySearch(m.Columns(i), int32(j)); found {
		return m.Values(i)[e]
	}
	return 0
}
