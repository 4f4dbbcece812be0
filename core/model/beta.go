package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Beta is the paper's inverse map. For d inferred inputs z, its network gives d means m, d standard
// deviations s and, unless it is diagonal, the lower triangle of L row by row, such that
// (I + L) (z - m) / s is standard normal.
type Beta struct {
	Network Network
	// KnownInputs are as in Layout. The network reads those inputs after the solution's features.
	KnownInputs []int
	// Directions are as those of a Layout. Each has one more output: see Means.
	Directions []int
	// The features are the coefficients times Gain. Compress then pulls in their tails by
	// x / (1 + x^2)^(1/4): a small coefficient is a high power of the parameters, with long tails.
	Gain     []float32
	Compress bool
	// Convolution, unless it is nil, gives the features instead.
	Convolution *Convolution
	// Stretch multiplies the spread of each inferred input.
	Stretch []float64
}

// Inputs returns what the network reads of the arguments of Apply.
func (b *Beta) Inputs(c, x Floats, w *Workspace) Floats {
	inputs := resized(&w.inputs, c.Rows, b.Network.Layers[0].Rows-1)
	features := inputs.Cols - len(b.KnownInputs)
	for i := range c.Rows {
		b.setFeatures(inputs.Row(i)[:features], c.Row(i))
		for at, input := range b.KnownInputs {
			inputs.Row(i)[features+at] = x.Row(i)[input]
		}
	}
	return inputs
}

func (b *Beta) setFeatures(features, c []float32) {
	if b.Convolution != nil {
		copy(features, b.Convolution.features(c))
		return
	}
	for j, gain := range b.Gain {
		features[j] = c[j] * gain
		if b.Compress {
			x := float64(features[j])
			features[j] = float32(x / math.Sqrt(math.Sqrt(1+x*x)))
		}
	}
}

// Apply implements InverseMap.
func (b *Beta) Apply(c, x Floats, w *Workspace) Floats {
	return b.Means(w.apply(b.Network, b.Inputs(c, x, w)))
}

// Posterior implements InverseMap.
func (b *Beta) Posterior(outputs []float32, mean []float64, factor Batch) {
	d := len(mean)
	lower := outputs[2*d:]
	kernel.Copy(mean, outputs[:d])
	clear(factor.Data)
	for i := range d { // (I + L)^-1, by forward substitution
		factor.Row(i)[i] = 1
		for j := 0; j < i && len(lower) > 0; j++ {
			floats.AddScaled(factor.Row(i)[:j+1], -float64(lower[i*(i-1)/2+j]), factor.Row(j)[:j+1])
		}
	}
	for i := range d {
		floats.Scale(b.Stretch[i]*b.Network.Std(outputs[d+i]), factor.Row(i))
	}
	b.arcSpread(factor)
}

// Widened implements InverseMap.
func (b *Beta) Widened(factors []float64) InverseMap {
	wider := *b
	wider.Stretch = floats.MulTo(make([]float64, len(factors)), b.Stretch, factors)
	return &wider
}

func (b *Beta) put(a *archive.Archive, h *header) {
	h.Beta = putNetwork(a, "beta", b.Network)
	h.Compress = b.Compress
	archive.Put(a, "beta.gain", kernel.Vector(b.Gain))
	archive.Put(a, "beta.stretch", kernel.Vector(b.Stretch))
	if b.Convolution != nil {
		h.Filters = putNetwork(a, "filter", Network{Layers: b.Convolution.Filters}).Widths
	}
}

func getInverseMap(f *file) InverseMap {
	d := len(f.InferredInputs)
	if d == 0 || f.View != nil {
		return nil
	}
	b := &Beta{
		KnownInputs: f.KnownInputs,
		Directions:  f.Directions(),
		Gain:        archive.Get[float32](f.Archive, "beta.gain", 1, f.size).Data,
		Compress:    f.Compress,
		Stretch:     archive.Get[float64](f.Archive, "beta.stretch", 1, d).Data,
	}
	features := f.size
	if f.Filters != nil {
		b.Convolution, features = getConvolution(f)
	}
	diagonal := 2*d + len(b.Directions)
	b.Network = getNetwork(f.Archive, "beta", f.Beta, features+len(f.KnownInputs), diagonal, diagonal+d*(d-1)/2)
	return b
}
