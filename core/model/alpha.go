package model

import (
	"math"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
)

// Alpha is the paper's forward map: a network that gives Size coefficients, and then the outputs that
// stand for the sizes of their error.
type Alpha struct {
	Network Network
	Size    int
}

// Apply implements ForwardMap.
func (a *Alpha) Apply(x Floats, sizes Batch, w *Workspace) Floats {
	outputs := w.apply(a.Network, x)
	for i := 0; i < x.Rows && sizes.Data != nil; i++ {
		for j, output := range outputs.Row(i)[a.Size:] {
			sizes.Row(i)[j] = a.Network.Std(output)
		}
	}
	return outputs.Columns(0, a.Size)
}

// Sizes implements ForwardMap.
func (a *Alpha) Sizes() int { return a.Network.Outputs() - a.Size }

// Linearize implements ForwardMap.
func (a *Alpha) Linearize(x []float32) ([]float32, Floats) {
	outputs, slopes := a.Network.Linearize(x)
	return outputs[:a.Size], slopes.Columns(0, a.Size)
}

// Widened implements ForwardMap.
func (a *Alpha) Widened(factor float64) ForwardMap {
	wider := *a
	for i := range wider.Network.LogVariance {
		wider.Network.LogVariance[i] += 2 * math.Log(factor)
	}
	return &wider
}

// Form implements ForwardMap.
func (a *Alpha) Form() string { return spec.Network }

func (a *Alpha) put(file *archive.Archive, h *header) {
	h.Alpha = putNetwork(file, "alpha", a.Network)
}

func getAlpha(f *file) ForwardMap {
	return &Alpha{getNetwork(f.Archive, "alpha", f.Alpha, len(f.Varying), f.size+1, 2*f.size), f.size}
}
