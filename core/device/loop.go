package device

import (
	"fmt"
	"slices"

	"github.com/gomlx/gomlx/pkg/core/dtypes"
	"github.com/gomlx/gomlx/pkg/core/graph"
)

// Scan runs body on each of the first count rows of a matrix, carrying state from one to the next.
// The loop is compiled once, and its state is updated in place.
//
// body may use no node from outside, so it gets what stays fixed as an argument. And gomlx ties the
// function behind a sum to the scope that first needs it, so a graph may have reductions inside one
// Scan, or outside all, but not both.
func Scan(rows, count *graph.Node, fixed, state []*graph.Node,
	body func(row *graph.Node, fixed, state []*graph.Node) []*graph.Node) []*graph.Node {
	g := rows.Graph()
	counters := []*graph.Node{graph.Const(g, int32(0)), graph.ConvertDType(count, dtypes.Int32), rows}
	carried := slices.Concat(counters, fixed, state)
	firstState := len(carried) - len(state)
	closure := func(scope string, build Builder) *graph.Function {
		return graph.NewClosure(g, func(g *graph.Graph) []*graph.Node {
			in := make([]*graph.Node, len(carried))
			for i, like := range carried {
				in[i] = graph.Parameter(g, fmt.Sprint(scope, i), like.Shape())
			}
			return build(in)
		})
	}
	test := closure("test", func(in []*graph.Node) []*graph.Node {
		return []*graph.Node{graph.LessThan(in[0], in[1])}
	})
	step := closure("step", func(in []*graph.Node) []*graph.Node {
		index, width := in[0], rows.Shape().Dim(1)
		row := graph.DynamicSlice(in[2], []*graph.Node{index, graph.Sub(index, index)}, []int{1, width})
		next := body(graph.Reshape(row, width), in[3:firstState], in[firstState:])
		return slices.Concat([]*graph.Node{graph.AddScalar(index, 1)}, in[1:firstState], next)
	})
	return graph.While(test, step, carried...)[firstState:]
}
