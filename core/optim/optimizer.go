package optim

import (
	"math"
	"slices"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
)

// optimizer is Adam, or SOAP: Adam in the eigenbasis of each layer's gradient covariances (Vyas et
// al., arXiv 2409.11321). Adam is SOAP with no side of any layer rotated.
type optimizer struct {
	soap         bool
	beta1, beta2 float64
	rate         float64 // the default learning rate
}

func newOptimizer(name string) optimizer {
	if name == "adam" {
		return optimizer{beta1: 0.9, beta2: 0.999, rate: 1e-3}
	}
	return optimizer{soap: true, beta1: 0.95, beta2: 0.99, rate: 1e-2}
}

// layerState is a layer's part of the optimiser: nodes in a graph, or matrices in Go's memory.
// The moments are in the rotated basis. Side 0 is the layer's rows, and side 1 its columns.
type layerState[M any] struct {
	weights, first, second M
	rotated                [2]bool
	covariance             [2]M
	axes                   [2]M // the eigenvectors of covariance, as rows
}

// layOut is the one definition of where each array lies in the two packed vectors, for networks shaped
// as like. The axes change rarely, so they are apart from the state that each step rewrites.
func layOut[M any](o optimizer, like Weights, state, axes func(rows, cols int) M) (layers []layerState[M]) {
	const widest = 512 // beyond it, and beyond this much work, a rotation costs more than it gains
	const mostWork = 4 * widest * widest * widest
	for _, layer := range slices.Concat(like...) {
		rows, cols := layer.Rows, layer.Cols
		l := layerState[M]{weights: state(rows, cols), first: state(rows, cols), second: state(rows, cols)}
		for side, n := range []int{rows, cols} {
			l.rotated[side] = o.soap && n <= widest && n*rows*cols <= mostWork
			if l.rotated[side] {
				l.covariance[side], l.axes[side] = state(n, n), axes(n, n)
			}
		}
		layers = append(layers, l)
	}
	return layers
}

// listArrays is the inverse of layOut.
func listArrays[M any](layers []layerState[M]) (state, axes []M) {
	for _, l := range layers {
		state = append(state, l.weights, l.first, l.second)
		for side, rotated := range l.rotated {
			if rotated {
				state, axes = append(state, l.covariance[side]), append(axes, l.axes[side])
			}
		}
	}
	return state, axes
}

// fromList lets layOut take its arrays from a list.
func fromList[M any](arrays []M) func(rows, cols int) M {
	return func(int, int) M {
		next := arrays[0]
		arrays = arrays[1:]
		return next
	}
}

// unbiased returns the rate that undoes the moments' start from zero, for a step counted from 0.
func (o optimizer) unbiased(rate float64, step int) float64 {
	t := float64(step + 1)
	return rate * math.Sqrt(1-math.Pow(o.beta2, t)) / (1 - math.Pow(o.beta1, t))
}

// update takes one step. Adam clips the whole gradient's norm at 1; SOAP sets each layer's to 1.
func (o optimizer) update(layers []layerState[*graph.Node], gradients []*graph.Node, rate *graph.Node) {
	squares := make([]*graph.Node, len(gradients))
	total := graph.ZerosLike(rate)
	for i, g := range gradients {
		squares[i] = graph.ReduceAllSum(graph.Square(g))
		total = graph.Add(total, squares[i])
	}
	for i, g := range gradients {
		l := &layers[i]
		squaredNorm := graph.MaxScalar(total, 1)
		if o.soap {
			squaredNorm = graph.AddScalar(squares[i], 1e-30)
		}
		g = graph.Mul(g, graph.Rsqrt(squaredNorm))

		turned := g
		if l.rotated[0] {
			l.covariance[0] = blend(l.covariance[0], device.MatMulT(g, g), o.beta2)
			turned = device.MatMul(l.axes[0], turned)
		}
		if l.rotated[1] {
			l.covariance[1] = blend(l.covariance[1], device.TMatMul(g, g), o.beta2)
			turned = device.MatMulT(turned, l.axes[1])
		}
		l.first, l.second = blend(l.first, turned, o.beta1), blend(l.second, graph.Square(turned), o.beta2)
		step := graph.Div(l.first, graph.AddScalar(graph.Sqrt(l.second), 1e-8))
		if l.rotated[0] {
			step = device.TMatMul(l.axes[0], step)
		}
		if l.rotated[1] {
			step = device.MatMul(step, l.axes[1])
		}
		l.weights = graph.Sub(l.weights, graph.Mul(step, rate))
	}
}

func blend(average, value *graph.Node, keep float64) *graph.Node {
	return graph.Add(graph.MulScalar(average, keep), graph.MulScalar(value, 1-keep))
}
