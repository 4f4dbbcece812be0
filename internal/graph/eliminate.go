package graph

import (
	"slices"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// A language with no loops over entries and no solver gets Solve in the other operations, a column at a time.

// SolveRegular is Solve with no raises. Householder's reflections are stable with no search for a pivot.
func SolveRegular(a, b *Node) *Node {
	return triangulated(a, b, func(m *Node) (top, rest *Node) {
		column := m.Columns(0, 1)
		length := column.Transpose().Squared().Sum().Sqrt().Signed(column.Slice(0, 1))
		normal := column.Add(length.Mul(unit(m.Rows)))
		m = m.Sub(normal.Mul(normal.Transpose().Times(m).Div(length.Mul(normal.Slice(0, 1)))))
		return m.Slice(0, 1), m.block(1, 1, m.Rows-1, m.Cols-1)
	}, (*Node).Abs, Scalar(0))
}

// SolveDefinite is Solve with one raise. Gauss's pivots are all positive just if the matrix is definite.
func SolveDefinite(a, b, raise *Node) *Node {
	identity := kernel.New[float32](a.Rows, a.Rows)
	for i := range a.Rows {
		identity.Row(i)[i] = 1
	}
	return triangulated(a.Add(a.Mul(Constant(identity)).Mul(raise)), b, func(m *Node) (top, rest *Node) {
		top = m.Slice(0, 1)
		factors := m.block(1, 0, m.Rows-1, 1).Div(top.Columns(0, 1))
		return top, m.block(1, 1, m.Rows-1, m.Cols-1).Sub(factors.Mul(top.Columns(1, m.Cols)))
	}, func(pivots *Node) *Node { return pivots }, raise)
}

// triangulated returns the result of a Solve. step clears the first column of some equations below their top one.
// It has succeeded, with that doubt, if the size of each pivot is positive.
func triangulated(a, b *Node, step func(m *Node) (top, rest *Node), size func(pivots *Node) *Node, doubt *Node) *Node {
	var tops, pivots []*Node
	m := Join(a, b.Transpose())
	for m.Rows > 1 {
		top, rest := step(m)
		tops, m = append(tops, top), rest
	}
	var x *Node // the last entries of each solution, in a row
	for _, top := range slices.Backward(append(tops, m)) {
		pivot, unknowns := top.Columns(0, 1), top.Cols-b.Rows
		pivots = append(pivots, pivot)
		load := top.Columns(unknowns, top.Cols).Transpose()
		if x == nil {
			x = load.Div(pivot)
		} else {
			x = Join(load.Sub(x.Mul(top.Columns(1, unknowns)).Sum()).Div(pivot), x)
		}
	}
	failures := size(Join(pivots...)).IfAbove(Scalar(0), Scalar(0), Scalar(1)).Sum()
	return Join(x.Reshape(1), failures.IfAbove(Scalar(0), Scalar(1), doubt))
}
