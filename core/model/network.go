package model

import (
	"math"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Floats is a batch in single precision, one case a row.
type Floats = kernel.Matrix[float32]

// Network is a swish network whose first outputs are the means of a Gaussian, and whose next ones
// give its log-variances.
type Network struct {
	// Layers are matrices of a row for each input, and a last row of biases.
	Layers []Floats
	// LogVariance is the lowest and the highest that an output can stand for.
	LogVariance [2]float64
}

// Outputs returns the width of the last layer.
func (n Network) Outputs() int { return n.Layers[len(n.Layers)-1].Cols }

// Std returns the standard deviation that an output stands for.
func (n Network) Std(output float32) float64 {
	low, high := n.LogVariance[0], n.LogVariance[1]
	return math.Exp((low + (high-low)/(1+math.Exp(-float64(output)))) / 2)
}

// OutputFor is the inverse of Std, for a log-variance strictly within the bounds.
func (n Network) OutputFor(logVariance float64) float64 {
	return math.Log((logVariance - n.LogVariance[0]) / (n.LogVariance[1] - logVariance))
}

// Workspace holds the activations of a pass, so that later passes allocate nothing.
type Workspace struct{ buffers [2][]float32 }

// Apply returns the outputs for x and the last hidden layer. Both live in w until its next use.
func (n Network) Apply(x Floats, w *Workspace) (outputs, hidden Floats) {
	outputs = x
	for i, layer := range n.Layers {
		hidden = outputs
		outputs = resized(&w.buffers[i%2], x.Rows, layer.Cols)
		kernel.Dense(outputs, hidden, layer.Slice(0, layer.Rows-1), layer.Row(layer.Rows-1), i < len(n.Layers)-1)
	}
	return outputs, hidden
}

// resized returns a matrix in buffer, which it grows if it must.
func resized(buffer *[]float32, rows, cols int) Floats {
	if len(*buffer) < rows*cols {
		*buffer = make([]float32, rows*cols)
	}
	return kernel.View(*buffer, rows, cols)
}

// Linearize returns the outputs for one input, and their derivatives by each of its entries as rows.
func (n Network) Linearize(x []float32) (outputs []float32, slopes Floats) {
	values := kernel.New[float32](1+len(x), len(x)) // the value, and then its derivatives
	copy(values.Data, x)
	for i := range x {
		values.Row(1 + i)[i] = 1
	}
	for depth, layer := range n.Layers {
		next := kernel.New[float32](values.Rows, layer.Cols)
		kernel.Dense(next, values, layer.Slice(0, layer.Rows-1), nil, false)
		for j, bias := range layer.Row(layer.Rows - 1) {
			if next.Data[j] += bias; depth == len(n.Layers)-1 {
				continue
			}
			z := next.Data[j]
			sigmoid := float32(1 / (1 + math.Exp(-float64(z))))
			next.Data[j] = z * sigmoid
			for i := 1; i < next.Rows; i++ {
				next.Row(i)[j] *= sigmoid * (1 + z*(1-sigmoid))
			}
		}
		values = next
	}
	return values.Row(0), values.Slice(1, values.Rows)
}
