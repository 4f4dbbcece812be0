package device

import (
	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Pick returns some columns of m. As a product, it has a gradient that is fast.
func Pick(m *graph.Node, columns []int) *graph.Node {
	return MatMul(m, constant(m, selection(m.Shape().Dim(1), columns)))
}

// SumInto returns a matrix of that width, to whose column columns[j] column j of m is added.
func SumInto(m *graph.Node, columns []int, width int) *graph.Node {
	return MatMul(m, constant(m, selection(width, columns).Transposed()))
}

func selection(of int, columns []int) kernel.Matrix[float32] {
	m := kernel.New[float32](of, len(columns))
	for j, i := range columns {
		m.Row(i)[j] = 1
	}
	return m
}

func constant(like *graph.Node, m kernel.Matrix[float32]) *graph.Node {
	return graph.Reshape(graph.ConvertDType(graph.Const(like.Graph(), m.Data), like.DType()), m.Rows, m.Cols)
}

// Row puts a constant row into the graph of like, in its precision.
func Row(like *graph.Node, values []float32) *graph.Node {
	return constant(like, kernel.Vector(values))
}

// SumRows returns the column of each row's sum.
func SumRows(m *graph.Node) *graph.Node { return graph.ReduceAndKeep(m, graph.ReduceSum, 1) }

// HalfMean turns a column of deviances into a loss.
func HalfMean(column *graph.Node) *graph.Node {
	return graph.MulScalar(graph.ReduceAllMean(column), 0.5)
}
