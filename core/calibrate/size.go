package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// The size of a network's error is regressed, in logarithms, on its last hidden layer. A query thus
// gets it from the variance outputs, at no further cost.

// Entries are alpha's inputs with the coefficients that it should answer, one a row.
type Entries struct{ X, C model.Floats }

func (e Entries) first(rows int) Entries {
	return Entries{e.X.Slice(0, min(rows, e.X.Rows)), e.C.Slice(0, min(rows, e.X.Rows))}
}

// Pool is what training knew of the solutions. Either part may be empty.
type Pool struct{ HeldOut, Training Entries }

// withErrorSizes returns the model's parts with variances that follow each network's error on the
// pool. Alpha is left with one variance: the squared length of its error.
func withErrorSizes(m *model.Model, pool Pool) model.Parts {
	const mostValues = 1 << 22 // of a hidden layer
	pool.Training = pool.Training.first(mostValues / m.Alpha.Layers[0].Cols)
	parts, edges := m.Parts, edgeEntries(m, pool.HeldOut)
	parts.Alpha = alphaWithErrorSize(m.Alpha, pool, edges)
	parts.Factor = errorFactor(parts.Alpha, pool.HeldOut)
	if len(m.Sought) > 0 {
		parts.Beta = betaWithErrorSize(m, pool, edges)
	}
	return parts
}

// edgeEntries moves one input of some entries to an end of its unbounded prior's trained range,
// where the pool has next to no draws.
func edgeEntries(m *model.Model, from Entries) Entries {
	x := kernel.New[float32](0, len(m.Varying))
	for i := range min(from.X.Rows, 512) {
		if input := i / 2 % x.Cols; !m.Space.Entries[m.Varying[input]].Bounded() {
			low, high := m.CoordinateRange(input)
			x.Append(from.X.Row(i))
			x.Row(x.Rows - 1)[input] = float32([]float64{low, high}[i%2])
		}
	}
	outputs, _ := m.Alpha.Apply(x, new(model.Workspace))
	return Entries{x, outputs.Columns(0, m.Vectors.Rows)}
}

func alphaWithErrorSize(alpha model.Network, pool Pool, edges Entries) model.Network {
	size := pool.HeldOut.C.Cols
	measure := func(entries Entries) sample {
		outputs, hidden := alpha.Apply(entries.X, new(model.Workspace))
		logs := make([]float64, outputs.Rows)
		for i := range logs {
			squared := float32(1e-14) // single precision leaves about this much
			for j, target := range entries.C.Row(i) {
				miss := outputs.Row(i)[j] - target
				squared += miss * miss
			}
			logs[i] = math.Log(float64(squared))
		}
		return sample{hidden, logs}
	}
	heldOut, training := measure(pool.HeldOut), measure(pool.Training)
	all := slices.Concat(heldOut.logs, training.logs)
	alpha.LogVariance = [2]float64{slices.Min(all) - 4, slices.Max(all) + 6}
	reach := logsPerOutput(alpha)
	for _, logs := range [][]float64{heldOut.logs, training.logs} {
		for i, log := range logs {
			logs[i] = reach * alpha.OutputFor(log)
		}
	}
	weights := regress(heldOut, training, measure(edges).hidden)
	old := alpha.Layers[len(alpha.Layers)-1]
	last := kernel.New[float32](0, size+1+old.Cols-alpha.Outputs())
	for i, weight := range weights {
		last.Append(slices.Concat(old.Row(i)[:size], []float32{float32(weight / reach)}, old.Row(i)[alpha.Outputs():]))
	}
	return withLastLayer(alpha, last)
}

// betaWithErrorSize multiplies all of beta's standard deviations by one function of its input,
// which keeps the shape of a ridge.
func betaWithErrorSize(m *model.Model, pool Pool, edges Entries) model.Network {
	beta, d := m.Beta, len(m.Sought)
	measure := func(entries Entries) sample {
		ratios, hidden := m.BetaRatios(entries.X, entries.C)
		for i, ratio := range ratios {
			ratios[i] = math.Log(ratio + 1e-4)
		}
		return sample{hidden, ratios}
	}
	// Beta blows up small coefficients, so alpha's answers look unlike true solutions to it. Without
	// some of them, the regression would go wild there.
	both := Entries{kernel.Convert[float32](pool.HeldOut.X), kernel.Convert[float32](pool.HeldOut.C)}
	answers, _ := m.Alpha.Apply(both.X, new(model.Workspace))
	for i := range min(answers.Rows, max(answers.Rows/4, 128)) {
		both.X.Append(pool.HeldOut.X.Row(i))
		both.C.Append(answers.Row(i)[:both.C.Cols])
	}
	heldOut := measure(both)
	weights := regress(heldOut, measure(pool.Training), measure(edges).hidden)
	weights[len(weights)-1] -= stat.Mean(heldOut.logs, nil)
	last, reach := kernel.Convert[float32](beta.Layers[len(beta.Layers)-1]), logsPerOutput(beta)
	for i, weight := range weights {
		for j := range d {
			last.Row(i)[d+j] += float32(weight / reach)
		}
	}
	return withLastLayer(beta, last)
}

// logsPerOutput returns the slope of the log-variance, midway between its bounds.
func logsPerOutput(n model.Network) float64 { return (n.LogVariance[1] - n.LogVariance[0]) / 4 }

func withLastLayer(n model.Network, last model.Floats) model.Network {
	n.Layers = append(slices.Clone(n.Layers[:len(n.Layers)-1]), last)
	return n
}

// errorFactor returns F such that F'F is the covariance of alpha's errors, in units of their size.
func errorFactor(alpha model.Network, entries Entries) model.Floats {
	size := entries.C.Cols
	outputs, _ := alpha.Apply(entries.X, new(model.Workspace))
	misses := kernel.New[float64](size, outputs.Rows)
	for i := range outputs.Rows {
		unit := alpha.Std(outputs.Row(i)[size]) * math.Sqrt(float64(outputs.Rows))
		for j, target := range entries.C.Row(i) {
			misses.Row(j)[i] = float64(outputs.Row(i)[j]-target) / unit
		}
	}
	return kernel.Convert[float32](kernel.Root(kernel.ProductT(misses, misses)))
}
