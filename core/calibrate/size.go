package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// withErrorSize returns alpha with one variance in place of its own: the squared length of its
// error on the entries, whose logarithm is regressed on the last hidden layer. A query thus gets
// the size of its error for one more output.
func withErrorSize(alpha model.Network, entries Entries) model.Network {
	size := entries.C.Cols
	outputs, hidden := alpha.Apply(entries.X, new(model.Workspace))
	logs := make([]float64, outputs.Rows)
	for i := range logs {
		squared := 1e-14 // single precision leaves about this much
		for j, target := range entries.C.Row(i) {
			squared += math.Pow(float64(outputs.Row(i)[j]-target), 2)
		}
		logs[i] = math.Log(squared)
	}
	alpha.LogVariance = [2]float64{slices.Min(logs) - 4, slices.Max(logs) + 8}
	for i, v := range logs {
		logs[i] = alpha.OutputFor(v)
	}
	weights := ridge(kernel.Convert[float64](hidden), logs)

	old := alpha.Layers[len(alpha.Layers)-1]
	last := kernel.New[float32](old.Rows, size+1)
	for i, weight := range weights {
		copy(last.Row(i), old.Row(i)[:size])
		last.Row(i)[size] = float32(weight)
	}
	alpha.Layers = append(slices.Clone(alpha.Layers[:len(alpha.Layers)-1]), last)
	return alpha
}

// ridge returns the weights, and last the intercept, of a ridge regression whose penalty is chosen
// by generalised cross-validation.
func ridge(features model.Batch, y []float64) []float64 {
	n, columns := float64(len(y)), features.Transposed()
	means := make([]float64, columns.Rows)
	for j := range means {
		means[j] = stat.Mean(columns.Row(j), nil)
		floats.AddConst(-means[j], columns.Row(j))
	}
	weights, mean := make([]float64, len(means)), stat.Mean(y, nil)
	var eigen mat.EigenSym
	gram := kernel.ProductT(columns, columns)
	if !kernel.Finite(gram.Data) || !eigen.Factorize(mat.NewSymDense(gram.Rows, gram.Data), true) {
		return append(weights, mean)
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values, axes := eigen.Values(nil), kernel.View(vectors.RawMatrix().Data, gram.Rows, gram.Rows)
	along := kernel.Product(kernel.ProductT(kernel.Vector(y), columns), axes).Data

	total := stat.PopVariance(y, nil) * n
	best := total / (n - 1) / (n - 1)
	for penalty := slices.Max(values); penalty > 1e-9*slices.Max(values); penalty /= 3 {
		left, freedom, shrunk := total, 1.0, make([]float64, len(values))
		for j, value := range values {
			shrunk[j] = along[j] / (value + penalty)
			left -= shrunk[j] * (2*along[j] - shrunk[j]*value)
			freedom += value / (value + penalty)
		}
		if score := left / (n - freedom) / (n - freedom); score < best && freedom < n/8 {
			best, weights = score, kernel.ProductT(kernel.Vector(shrunk), axes).Data
		}
	}
	return append(weights, mean-floats.Dot(weights, means))
}
