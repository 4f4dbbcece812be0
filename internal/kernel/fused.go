package kernel

import "slices"

// Fused is a whole forward query through a small network, as one call into C. Between the steps of so small a query,
// Go would take longer than the steps do.
type Fused struct {
	inputs  []Input
	sizes   []int64   // the rows and the columns of each layer
	weights []float32 // the layers one after another, and then any anchor
	bounds  [2]float64
	field   Field
}

// Input is one value of a case. It has the layout of simd_input.
type Input struct {
	// Low and High bound the values that Answer takes.
	Low, High float64
	// The network reads (value - Centre) / Scale, or the same of its logarithm. With a Scale of 0 it does not read it.
	Centre, Scale float64
	Log           bool
}

// NewFused takes a network as model.Network describes it, with one variance. It returns nil where that does not pay,
// or the processor has no vectorised kernels.
func NewFused(inputs []Input, layers []Matrix[float32], anchor []float32, logVariance [2]float64, field Field) *Fused {
	const largestField = 1 << 16 // products; a larger one outweighs all else, and is better read for many cases at once
	if level == 0 || field.Vectors.Rows*field.Vectors.Cols > largestField || field.Vectors.Cols == 0 {
		return nil
	}
	f := &Fused{inputs: inputs, bounds: logVariance, field: field}
	read := len(slices.DeleteFunc(slices.Clone(inputs), func(in Input) bool { return in.Scale == 0 }))
	last := read
	for i, layer := range layers {
		if max(layer.Rows, layer.Cols) > widestFused {
			return nil
		}
		conform(layer.Rows-1 == last || (i > 0 && layer.Rows-1 == last+read))
		f.sizes, last = append(f.sizes, int64(layer.Rows), int64(layer.Cols)), layer.Cols
		f.weights = append(f.weights, Convert[float32](layer).Data...)
	}
	k, n := field.Vectors.Rows, field.Vectors.Cols
	conform(last == k+1+min(len(anchor), 1) && (len(anchor) == 0 || len(anchor) == k))
	conform(len(field.Origin) == n && len(field.Scale) == n && len(field.Profile) == n)
	f.weights = append(f.weights, anchor...)
	return f
}

// Answer sets the rows from..to-1 of mean, and of std unless it has no data, for those of p. It stops at a row with a
// value that is out of its bounds or NaN, and returns that row's index, or else to.
func (f *Fused) Answer(mean, std, p *Matrix[float64], from, to int) int {
	conform(from >= 0 && to <= p.Rows)
	conform(p.Cols == len(f.inputs) && mean.Rows == p.Rows && mean.Cols == f.field.Vectors.Cols)
	conform(std.Data == nil || (std.Rows == p.Rows && std.Cols == mean.Cols && std.Stride == mean.Stride))
	return simdAnswer(f, mean, std, p, from, to)
}
