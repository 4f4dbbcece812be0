package graph

import (
	"slices"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// An operation that rearranges or reduces a matrix takes one that depends on an Input. Shapes that do not fit are a
// bug, and panic.

func conform(ok bool) {
	if !ok {
		panic("graph: the shapes of an operation's arguments do not fit")
	}
}

func entrywise(op Op, args ...*Node) *Node {
	n := &Node{Op: op, Args: args}
	for _, arg := range args {
		n.Rows, n.Cols = max(n.Rows, arg.Rows), max(n.Cols, arg.Cols)
	}
	for _, arg := range args {
		conform((arg.Rows == 1 || arg.Rows == n.Rows) && (arg.Cols == 1 || arg.Cols == n.Cols))
	}
	return n
}

// isAll reports whether n is a constant with that value throughout, and no larger than other.
func (n *Node) isAll(value float64, other *Node) bool {
	all := n.Op == OpConstant && n.Rows <= other.Rows && n.Cols <= other.Cols
	for at := 0; all && at < n.Len(); at++ {
		all = n.Entry(at) == value
	}
	return all
}

// arithmetic leaves out an operation that changes nothing.
func (n *Node) arithmetic(op Op, other *Node, neutral float64) *Node {
	if other.isAll(neutral, n) {
		return n
	}
	return entrywise(op, n, other)
}

// The functions of one entry. Round takes a half to the even neighbour.

func (n *Node) Exp() *Node     { return entrywise(OpExp, n) }
func (n *Node) Log() *Node     { return entrywise(OpLog, n) }
func (n *Node) Sqrt() *Node    { return entrywise(OpSqrt, n) }
func (n *Node) Abs() *Node     { return entrywise(OpAbs, n) }
func (n *Node) Round() *Node   { return entrywise(OpRound, n) }
func (n *Node) Sigmoid() *Node { return entrywise(OpSigmoid, n) }
func (n *Node) Squared() *Node { return n.Mul(n) }

// The functions of two. Min and Max may give either argument if one is NaN.

func (n *Node) Add(other *Node) *Node { return n.arithmetic(OpAdd, other, 0) }
func (n *Node) Sub(other *Node) *Node { return n.arithmetic(OpSub, other, 0) }
func (n *Node) Mul(other *Node) *Node { return n.arithmetic(OpMul, other, 1) }
func (n *Node) Div(other *Node) *Node { return n.arithmetic(OpDiv, other, 1) }
func (n *Node) Min(other *Node) *Node { return entrywise(OpMin, n, other) }
func (n *Node) Max(other *Node) *Node { return entrywise(OpMax, n, other) }

// The same with a number.

func (n *Node) Plus(term float64) *Node       { return n.Add(Scalar(term)) }
func (n *Node) Scaled(factor float64) *Node   { return n.Mul(Scalar(factor)) }
func (n *Node) AtLeast(low float64) *Node     { return n.Max(Scalar(low)) }
func (n *Node) AtMost(high float64) *Node     { return n.Min(Scalar(high)) }
func (n *Node) Clamp(low, high float64) *Node { return n.AtLeast(low).AtMost(high) }

// IfAbove returns then where n exceeds the bound, and otherwise elsewhere, as at a NaN.
func (n *Node) IfAbove(bound, then, otherwise *Node) *Node {
	return entrywise(OpIfAbove, n, bound, then, otherwise)
}

// Signed returns n, negated where sign is not positive.
func (n *Node) Signed(sign *Node) *Node { return sign.IfAbove(Scalar(0), n, n.Scaled(-1)) }

// seriesBelow is where two terms of a series are as accurate as the plain formula, which cancels: to 3e-11.
const seriesBelow = 1e-5

// Expm1 returns exp(n) - 1.
func (n *Node) Expm1() *Node {
	return n.Abs().IfAbove(Scalar(seriesBelow), n.Exp().Plus(-1), n.Add(n.Squared().Scaled(0.5)))
}

// Log1p returns log(1 + n).
func (n *Node) Log1p() *Node {
	return n.Abs().IfAbove(Scalar(seriesBelow), n.Plus(1).Log(), n.Sub(n.Squared().Scaled(0.5)))
}

// Times returns the matrix product.
func (n *Node) Times(right *Node) *Node {
	conform(n.Cols == right.Rows)
	return &Node{Op: OpTimes, Rows: n.Rows, Cols: right.Cols, Args: []*Node{n, right}}
}

func (n *Node) reduced(op Op) *Node {
	if n.Cols == 1 {
		return n
	}
	return &Node{Op: op, Rows: n.Rows, Cols: 1, Args: []*Node{n}}
}

// Sum returns that of each row.
func (n *Node) Sum() *Node { return n.reduced(OpSum) }

// Largest returns the largest entry of each row.
func (n *Node) Largest() *Node { return n.reduced(OpLargest) }

func (n *Node) block(row, col, rows, cols int) *Node {
	conform(rows > 0 && cols > 0 && row+rows <= n.Rows && col+cols <= n.Cols)
	if rows == n.Rows && cols == n.Cols {
		return n
	}
	return &Node{Op: OpBlock, Rows: rows, Cols: cols, Args: []*Node{n}, Indices: []int{row, col}}
}

// Slice returns the block of the rows from..to-1.
func (n *Node) Slice(from, to int) *Node { return n.block(from, 0, to-from, n.Cols) }

// Columns returns the block of the columns from..to-1.
func (n *Node) Columns(from, to int) *Node { return n.block(0, from, n.Rows, to-from) }

// Pick returns some columns, which may repeat.
func (n *Node) Pick(columns []int) *Node {
	conform(len(columns) > 0 && slices.Max(columns) < n.Cols)
	for at, column := range columns {
		if column != columns[0]+at {
			return &Node{Op: OpPick, Rows: n.Rows, Cols: len(columns), Args: []*Node{n}, Indices: columns}
		}
	}
	return n.Columns(columns[0], columns[0]+len(columns))
}

// Join returns some matrices side by side.
func Join(parts ...*Node) *Node {
	if len(parts) == 1 {
		return parts[0]
	}
	n := &Node{Op: OpJoin, Rows: parts[0].Rows, Args: parts}
	for _, part := range parts {
		conform(part.Rows == n.Rows)
		n.Cols += part.Cols
	}
	return n
}

// Change returns n, which has a column for each item, with the columns of the chosen items replaced by a function
// of those. The function is not called if there are none.
func Change[T any](n *Node, items []T, chosen func(T) bool, function func(columns *Node, items []T) *Node) *Node {
	var columns, order []int
	var own []T
	for i, item := range items {
		order = append(order, i)
		if chosen(item) {
			order[i] = n.Cols + len(own)
			columns, own = append(columns, i), append(own, item)
		}
	}
	if own == nil {
		return n
	}
	changed := function(n.Pick(columns), own)
	if len(own) == len(items) {
		return changed
	}
	return Join(n, changed).Pick(order)
}

// Reshape returns the same entries, row by row, in so many rows.
func (n *Node) Reshape(rows int) *Node {
	conform(n.Len()%rows == 0)
	if rows == n.Rows {
		return n
	}
	return &Node{Op: OpReshape, Rows: rows, Cols: n.Len() / rows, Args: []*Node{n}}
}

// Transpose returns the columns as rows.
func (n *Node) Transpose() *Node {
	if n.Rows == 1 || n.Cols == 1 {
		return n.Reshape(n.Cols)
	}
	return &Node{Op: OpTranspose, Rows: n.Cols, Cols: n.Rows, Args: []*Node{n}}
}

// Solve solves a x = b for each row of b. It returns one row: those solutions, and then a doubt. That is 1 if it
// failed, and the solutions then mean nothing.
//
// With no raises, a is any regular matrix, and the doubt is 0. Otherwise a is symmetric, and its diagonal is
// multiplied by 1 + the first raise that makes it positive definite. The doubt is that raise, which is below 1.
func Solve(a, b *Node, raises []float64) *Node {
	conform(a.Rows == a.Cols && b.Cols == a.Cols)
	return &Node{Op: OpSolve, Rows: 1, Cols: b.Len() + 1, Args: []*Node{a, b}, Doubles: raises}
}

// unit returns the constant column of that length whose first entry is 1.
func unit(length int) *Node {
	column := kernel.New[float32](length, 1)
	column.Data[0] = 1
	return Constant(column)
}
