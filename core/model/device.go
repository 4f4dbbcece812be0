package model

import (
	"cmp"

	"github.com/pddlvm/pddlvm/internal/gp"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Device takes the large products of forward and inverse queries off the native kernels. Each method
// maps a batch, a case a row, and may be called from any goroutine. A device keeps its own copy of
// each network and matrix that it is given, so they must not change.
type Device interface {
	// Apply returns the outputs of a network.
	Apply(n Network, x Floats) (Floats, error)
	// Multiply returns x times a matrix, or times its transpose.
	Multiply(x, matrix Floats, transpose bool) (Floats, error)
}

// On returns the same model, whose forward and inverse queries run on a device.
func (m *Model) On(device Device) *Model {
	moved := New(m.Parts)
	moved.device, moved.readings, moved.outputs = device, m.readings, m.outputs
	if m.whole != m {
		moved.whole = m.whole
	}
	return moved
}

// Workspace is the memory of a pass through a map, so that later passes allocate nothing. The zero
// Workspace is ready for use, with the native kernels.
type Workspace struct {
	activations      [2][]float32
	inputs, polished []float32
	tape             tape // of a Network's Pull

	process, labelling gp.Workspace // of a Kernel, and of Failures
	claimed            []float64
	label              []float32
	solving            solving // of Equations

	device Device
	err    error // the device's first failure, after which the results are zeros
}

// apply is Network.Apply on the workspace's device, if it has one.
func (w *Workspace) apply(n Network, x Floats) Floats {
	if w.device == nil {
		outputs, _ := n.Apply(x, w)
		return outputs
	}
	outputs, err := w.device.Apply(n, x)
	return w.orZeros(outputs, err, x.Rows, n.Outputs())
}

// multiply needs a device.
func (w *Workspace) multiply(x, matrix Floats, transpose bool) Floats {
	width := matrix.Cols
	if transpose {
		width = matrix.Rows
	}
	if matrix.Cols == 0 { // on a rank with no rows
		return kernel.New[float32](x.Rows, width)
	}
	product, err := w.device.Multiply(x, matrix, transpose)
	return w.orZeros(product, err, x.Rows, width)
}

func (w *Workspace) orZeros(result Floats, err error, rows, cols int) Floats {
	if err == nil {
		return result
	}
	w.err = cmp.Or(w.err, err)
	return kernel.New[float32](rows, cols)
}

// resized returns a matrix in buffer, which it grows if it must.
func resized[T kernel.Float](buffer *[]T, rows, cols int) kernel.Matrix[T] {
	if len(*buffer) < rows*cols {
		*buffer = make([]T, rows*cols)
	}
	return kernel.View(*buffer, rows, cols)
}
