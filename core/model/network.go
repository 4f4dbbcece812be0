package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Network is a swish network whose first outputs are the means of a Gaussian, and whose next ones
// give its log-variances.
type Network struct {
	// Layers are matrices of a row for each input, and a last row of biases. One with more inputs than
	// the layer before has outputs reads the network's own inputs after those.
	Layers []Floats
	// Anchor, unless it is nil, gives the last layer one more column a, which stretches the means m
	// to Anchor + exp(a) (m - Anchor). A solution that mostly scales is then mostly constant in m.
	Anchor []float32
	// LogVariance is the lowest and the highest that an output can stand for.
	LogVariance [2]float64
}

// LargestStretch bounds the size of a, so that the means stay finite.
const LargestStretch = 16

// Outputs returns how many Apply gives.
func (n Network) Outputs() int {
	return n.Layers[len(n.Layers)-1].Cols - min(len(n.Anchor), 1)
}

// Rereads reports whether the hidden layers read the network's own inputs too.
func (n Network) Rereads() bool { return len(n.Layers) > 2 && n.nextInputs(0) > n.Layers[0].Cols }

// growth returns exp(a) - 1 for a row of the last layer.
func growth(outputs []float32) float32 {
	return float32(kernel.Exp(float64(min(max(outputs[len(outputs)-1], -LargestStretch), LargestStretch))) - 1)
}

// nextInputs returns the width of what the layer after layer i reads.
func (n Network) nextInputs(i int) int {
	if i == len(n.Layers)-1 {
		return n.Layers[i].Cols
	}
	return n.Layers[i+1].Rows - 1
}

// Std returns the standard deviation that an output stands for.
func (n Network) Std(output float32) float64 {
	low, high := n.LogVariance[0], n.LogVariance[1]
	return kernel.Exp((low + (high-low)/(1+kernel.Exp(-float64(output)))) / 2)
}

// OutputFor is the inverse of Std, for a log-variance strictly within the bounds.
func (n Network) OutputFor(logVariance float64) float64 {
	return math.Log((logVariance - n.LogVariance[0]) / (n.LogVariance[1] - logVariance))
}

// Apply returns the outputs for x and the last hidden layer. Both live in w until its next use.
func (n Network) Apply(x Floats, w *Workspace) (outputs, hidden Floats) {
	outputs = x
	for i, layer := range n.Layers {
		hidden = outputs
		outputs = resized(&w.activations[i%2], x.Rows, n.nextInputs(i))
		weights, bias := layer.Slice(0, layer.Rows-1), layer.Row(layer.Rows-1)
		kernel.Dense(outputs.Columns(0, layer.Cols), hidden, weights, bias, i < len(n.Layers)-1)
		hasInputs := i >= 2 && n.nextInputs(i-2) == outputs.Cols && n.Layers[i-2].Cols == layer.Cols
		if !hasInputs { // from the last use of this buffer
			reread(outputs, layer.Cols, x)
		}
	}
	for i := 0; i < x.Rows && n.Anchor != nil; i++ {
		row := outputs.Row(i)
		more := growth(row)
		row = row[:len(n.Anchor)]
		for j, anchor := range n.Anchor {
			row[j] += more * (row[j] - anchor)
		}
	}
	return outputs.Columns(0, n.Outputs()), hidden
}

// reread puts x in the columns of next that a layer of that width leaves, if there are any.
func reread(next Floats, width int, x Floats) {
	for i := 0; i < x.Rows && next.Cols > width; i++ {
		copy(next.Row(i)[width:], x.Row(i))
	}
}

// Linearize returns the outputs for one input, and their derivatives by each of its entries as rows.
func (n Network) Linearize(x []float32) (outputs []float32, slopes Floats) {
	values := kernel.New[float32](1+len(x), len(x)) // the value, and then its derivatives
	copy(values.Data, x)
	for i := range x {
		values.Row(1 + i)[i] = 1
	}
	inputs := values
	for depth, layer := range n.Layers {
		next := kernel.New[float32](values.Rows, n.nextInputs(depth))
		kernel.Dense(next.Columns(0, layer.Cols), values, layer.Slice(0, layer.Rows-1), nil, false)
		reread(next, layer.Cols, inputs)
		for j, bias := range layer.Row(layer.Rows - 1) {
			next.Data[j] += bias
			if depth == len(n.Layers)-1 {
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
	for j, anchor := range n.Anchor {
		more, m := growth(values.Row(0)), values.Data[j]
		values.Data[j] = m + more*(m-anchor)
		for i := 1; i < values.Rows; i++ {
			row := values.Row(i)
			row[j] = (1 + more) * (row[j] + (m-anchor)*row[len(row)-1])
		}
	}
	values = values.Columns(0, n.Outputs())
	return values.Row(0), values.Slice(1, values.Rows)
}

type networkHeader struct {
	Widths      []int      `json:"widths"` // of each layer's output
	LogVariance [2]float64 `json:"log_variance"`
	Rereads     bool       `json:"rereads,omitempty"` // each hidden layer reads the network's inputs
	Anchor      int        `json:"anchor,omitempty"`  // its length
}

func putNetwork(a *archive.Archive, name string, n Network) networkHeader {
	h := networkHeader{LogVariance: n.LogVariance, Rereads: n.Rereads(), Anchor: len(n.Anchor)}
	archive.Put(a, name+".anchor", kernel.Vector(n.Anchor))
	for i, layer := range n.Layers {
		archive.Put(a, fmt.Sprintf("%s.layer.%d", name, i), layer)
		h.Widths = append(h.Widths, layer.Cols)
	}
	return h
}

// getNetwork requires one of the given numbers of outputs, if any is given.
func getNetwork(a *archive.Archive, name string, h networkHeader, inputs int, outputs ...int) Network {
	n := Network{LogVariance: h.LogVariance}
	last := inputs
	for i, width := range h.Widths {
		a.Require(width > 0, "a layer of %s has no width", name)
		if h.Rereads && i > 0 && i < len(h.Widths)-1 {
			last += inputs
		}
		n.Layers = append(n.Layers, archive.Get[float32](a, fmt.Sprintf("%s.layer.%d", name, i), last+1, width))
		last = width
	}
	if h.Anchor > 0 {
		n.Anchor = archive.Get[float32](a, name+".anchor", 1, h.Anchor).Data
		last--
	}
	fits := len(h.Widths) > 0 && h.Anchor <= last && (outputs == nil || slices.Contains(outputs, last))
	a.Require(fits, "%s has the wrong number of outputs", name)
	return n
}
