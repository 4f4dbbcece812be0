package model

import "github.com/pddlvm/pddlvm/internal/kernel"

// tape is what a pass through a network leaves for the way back.
type tape struct {
	slopes  [][]float32 // of the swish in each hidden layer
	last    []float32   // the last layer, before it is stretched
	changes [2][]float32
}

// Pull implements ForwardMap. It never uses a device.
func (a *Alpha) Pull(gradient, x Floats, weigh func(c Floats) Floats, w *Workspace) {
	n := a.Network
	last := n.record(x, w)
	c := resized(&w.activations[0], x.Rows, a.Size)
	for i := range x.Rows {
		copy(c.Row(i), last.Row(i))
		if n.Anchor != nil {
			more, row := growth(last.Row(i)), c.Row(i)
			for j, anchor := range n.Anchor {
				row[j] += more * (row[j] - anchor)
			}
		}
	}
	byC := weigh(c)
	byLast := resized(&w.tape.changes[len(n.Layers)%2], x.Rows, last.Cols)
	clear(byLast.Data)
	for i := range x.Rows {
		copy(byLast.Row(i), byC.Row(i))
		if n.Anchor != nil {
			n.pullStretch(byLast.Row(i), last.Row(i))
		}
	}
	n.pullLayers(gradient, byLast, w)
}

// record returns the last layer for x, and keeps the slopes of the hidden ones on the tape.
func (n Network) record(x Floats, w *Workspace) Floats {
	hidden, values := len(n.Layers)-1, x
	for len(w.tape.slopes) < hidden {
		w.tape.slopes = append(w.tape.slopes, nil)
	}
	for depth, layer := range n.Layers[:hidden] {
		next := resized(&w.activations[depth%2], x.Rows, n.nextInputs(depth))
		slopes := resized(&w.tape.slopes[depth], x.Rows, layer.Cols)
		weights, bias := layer.Slice(0, layer.Rows-1), layer.Row(layer.Rows-1)
		kernel.Dense(slopes, values, weights, bias, false)
		kernel.Dense(next.Columns(0, layer.Cols), values, weights, bias, true) // cheaper than exponentials in Go
		for i := range x.Rows {
			swishSlopes(slopes.Row(i), next.Row(i))
		}
		reread(next, layer.Cols, x)
		values = next
	}
	layer := n.Layers[hidden]
	last := resized(&w.tape.last, x.Rows, layer.Cols)
	kernel.Dense(last, values, layer.Slice(0, layer.Rows-1), layer.Row(layer.Rows-1), false)
	return last
}

// swishSlopes replaces each z by the slope of the swish there, given the swish's values.
func swishSlopes(z, values []float32) {
	const tiny = 1e-20
	for j, argument := range z {
		sigmoid := float32(0.5)
		if argument*argument > tiny {
			sigmoid = values[j] / argument
		}
		z[j] = sigmoid + values[j]*(1-sigmoid)
	}
}

// pullStretch turns derivatives by the stretched means into those by a row of the last layer, in place.
func (n Network) pullStretch(by, last []float32) {
	factor, exponent := 1+growth(last), len(last)-1
	for j, anchor := range n.Anchor {
		by[j] *= factor
		by[exponent] += by[j] * (last[j] - anchor)
	}
	if last[exponent] < -LargestStretch || last[exponent] > LargestStretch {
		by[exponent] = 0
	}
}

// pullLayers sets gradient to the derivatives by the inputs, given those by the last layer.
func (n Network) pullLayers(gradient, by Floats, w *Workspace) {
	for i := range gradient.Rows {
		clear(gradient.Row(i))
	}
	for depth := len(n.Layers) - 1; depth >= 0; depth-- {
		layer, width := n.Layers[depth], 0
		byInputs := resized(&w.tape.changes[depth%2], by.Rows, layer.Rows-1)
		kernel.Dots32(byInputs, by, layer.Slice(0, layer.Rows-1))
		if depth > 0 {
			width = n.Layers[depth-1].Cols
		}
		for i := range by.Rows {
			row := byInputs.Row(i)
			for j, direct := range row[width:] { // what the layer reads of x itself
				gradient.Row(i)[j] += direct
			}
			if depth > 0 {
				for j, slope := range w.tape.slopes[depth-1][i*width : (i+1)*width] {
					row[j] *= slope
				}
			}
		}
		by = byInputs.Columns(0, width)
	}
}

// Pull implements ForwardMap.
func (k *Kernel) Pull(gradient, x Floats, weigh func(c Floats) Floats, w *Workspace) {
	pullProcesses(gradient, x, weigh(k.Apply(x, Batch{}, w)), w, k)
}

func (s *stacked) Pull(gradient, x Floats, weigh func(c Floats) Floats, w *Workspace) {
	pullProcesses(gradient, x, weigh(s.Apply(x, Batch{}, w)), w, s.each...)
}

// pullProcesses sets gradient from the derivatives by the coefficients of some kernels, side by side.
func pullProcesses(gradient, x, byC Floats, w *Workspace, kernels ...*Kernel) {
	for i := range x.Rows {
		clear(gradient.Row(i))
		weights := byC.Row(i)
		for _, k := range kernels {
			k.Process.AddGradient(gradient.Row(i), x.Row(i), weights[:k.Size], &w.process)
			weights = weights[k.Size:]
		}
	}
}
