package device

import "github.com/gomlx/gomlx/pkg/core/graph"

// Network is a swish network in a graph: the twin of model.Network, with the same layout.
type Network struct {
	weights, biases []*graph.Node
}

// NewNetwork takes one matrix for each layer, whose last row is the bias.
func NewNetwork(layers []*graph.Node) Network {
	var n Network
	for _, layer := range layers {
		inputs := layer.Shape().Dim(0) - 1
		n.weights = append(n.weights, Rows(layer, 0, inputs))
		n.biases = append(n.biases, Rows(layer, inputs, inputs+1))
	}
	return n
}

// Apply maps a batch, one case a row. The last layer is linear.
func (n Network) Apply(x *graph.Node) *graph.Node {
	for i, weight := range n.weights {
		if i > 0 {
			x = graph.Mul(x, graph.Logistic(x))
		}
		x = graph.Add(MatMul(x, weight), n.biases[i])
	}
	return x
}

// Gradients returns the gradient of loss for each layer of each network, laid out like the layer.
func Gradients(loss *graph.Node, networks ...Network) []*graph.Node {
	var leaves, layers []*graph.Node
	for _, n := range networks {
		for i := range n.weights {
			leaves = append(leaves, n.weights[i], n.biases[i])
		}
	}
	gradients := graph.Gradient(loss, leaves...)
	for i := 0; i < len(gradients); i += 2 {
		layers = append(layers, graph.Concatenate(gradients[i:i+2], 0))
	}
	return layers
}
