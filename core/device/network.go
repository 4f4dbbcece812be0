package device

import (
	"slices"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/model"
)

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
func (n Network) Apply(inputs *graph.Node) *graph.Node {
	x := inputs
	for i, weight := range n.weights {
		if i > 0 {
			x = Swish(x)
		}
		if weight.Shape().Dim(0) > x.Shape().Dim(1) {
			x = graph.Concatenate([]*graph.Node{x, inputs}, 1)
		}
		x = graph.Add(MatMul(x, weight), n.biases[i])
	}
	return x
}

// Stretch returns anchor + exp(a) (means - anchor), as model.Network does.
func Stretch(means, anchor, a *graph.Node) *graph.Node {
	a = graph.MinScalar(graph.MaxScalar(a, -model.LargestStretch), model.LargestStretch)
	exp := graph.Exp(a) // Expm1 has the precision, but no gradient
	growth := graph.Add(graph.StopGradient(graph.Expm1(a)), graph.Sub(exp, graph.StopGradient(exp)))
	return graph.Add(means, graph.Mul(growth, graph.Sub(means, anchor)))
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

// Depth returns the number of layers.
func (n Network) Depth() int { return len(n.weights) }

// Layer returns the weights and the bias of one.
func (n Network) Layer(i int) (weights, bias *graph.Node) { return n.weights[i], n.biases[i] }

// From returns the network without its first layers.
func (n Network) From(first int) Network { return Network{n.weights[first:], n.biases[first:]} }

// Convolve applies the first layers as the filters of model.Convolution, to a batch of images. sizes has
// their points along each axis, the fastest first; channels are faster still.
func (n Network) Convolve(layers int, images *graph.Node, sizes []int) *graph.Node {
	batch, shape := images.Shape().Dim(0), slices.Clone(sizes)
	slices.Reverse(shape)
	for i, weights := range n.weights[:layers] {
		channels, padding := weights.Shape().Dim(1), make([][2]int, len(shape))
		images = graph.Reshape(images, slices.Concat([]int{batch}, shape, []int{-1})...)
		for axis, points := range shape {
			padding[axis], shape[axis] = [2]int{1, 1 + points%2}, (points+1)/2
		}
		filters := graph.Reshape(weights, append(slices.Repeat([]int{model.FilterSize}, len(shape)), -1, channels)...)
		images = graph.Convolve(images, filters).Strides(2).PaddingPerDim(padding).Done()
		images = Swish(graph.Add(graph.Reshape(images, -1, channels), n.biases[i]))
	}
	return graph.Reshape(images, batch, -1)
}

// Swish returns x sigmoid(x).
func Swish(x *graph.Node) *graph.Node { return graph.Mul(x, graph.Logistic(x)) }
