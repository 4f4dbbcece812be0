package device

import "github.com/gomlx/gomlx/pkg/core/graph"

// Pack flattens arrays into one vector.
func Pack(arrays ...*graph.Node) *graph.Node {
	flat := make([]*graph.Node, len(arrays))
	for i, array := range arrays {
		flat[i] = graph.Reshape(array, array.Shape().Size())
	}
	if len(flat) == 1 {
		return flat[0]
	}
	return graph.Concatenate(flat, 0)
}

// Unpacker takes arrays off the front of a vector, in the order in which they were packed.
type Unpacker struct {
	vector *graph.Node
	taken  int
}

// Unpack starts at the front of vector.
func Unpack(vector *graph.Node) *Unpacker { return &Unpacker{vector: vector} }

// Next takes an array with the given dimensions, or a scalar if there are none.
func (u *Unpacker) Next(dimensions ...int) *graph.Node {
	size := 1
	for _, d := range dimensions {
		size *= d
	}
	u.taken += size
	return graph.Reshape(graph.Slice(u.vector, graph.AxisRange(u.taken-size, u.taken)), dimensions...)
}

// Rows returns the rows from..to-1 of a matrix.
func Rows(m *graph.Node, from, to int) *graph.Node {
	return graph.Slice(m, graph.AxisRange(from, to), graph.AxisRange())
}

// Columns returns the columns from..to-1 of a matrix.
func Columns(m *graph.Node, from, to int) *graph.Node {
	return graph.Slice(m, graph.AxisRange(), graph.AxisRange(from, to))
}
