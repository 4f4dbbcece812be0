package device

import (
	"fmt"
	"strings"

	"github.com/gomlx/gomlx/pkg/core/graph"
	"github.com/gomlx/gomlx/pkg/core/shapes"
)

// plainProduct marks the nodes that MatMul made. A gradient rule cannot read an operation's axes,
// so the mark is how it knows that the product is [m,k] x [k,n].
const plainProduct = "plain-product-"

// gomlx differentiates a product by broadcasting and reducing, several times slower than two products.
func init() {
	rule := func(node *graph.Node, v []*graph.Node, _ shapes.Shape) []*graph.Node {
		if !strings.Contains(node.GetAlias(), plainProduct) {
			panic("only device.MatMul can be differentiated, not another kind of product")
		}
		a, b := node.Inputs()[0], node.Inputs()[1]
		return []*graph.Node{MatMulT(v[0], b), TMatMul(a, v[0])}
	}
	graph.VJPRegistration[graph.NodeTypeDotGeneral] = rule
}

// MatMul returns a b. It is the only product with a gradient.
func MatMul(a, b *graph.Node) *graph.Node {
	c := graph.Dot(a, b).General([]int{1}, nil, []int{0}, nil)
	return c.WithAlias(fmt.Sprint(plainProduct, c.Id()))
}

// MatMulT returns a b'.
func MatMulT(a, b *graph.Node) *graph.Node {
	return graph.Dot(a, b).General([]int{1}, nil, []int{1}, nil)
}

// TMatMul returns a' b.
func TMatMul(a, b *graph.Node) *graph.Node {
	return graph.Dot(a, b).General([]int{0}, nil, []int{0}, nil)
}
