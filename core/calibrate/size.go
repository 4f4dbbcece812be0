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

// Entries are inputs with the coefficients that a forward map should answer, one a row.
type Entries struct{ X, C model.Floats }

func (e Entries) first(rows int) Entries {
	return Entries{e.X.Slice(0, min(rows, e.X.Rows)), e.C.Slice(0, min(rows, e.X.Rows))}
}

// Pool is what training knew of the solutions. Either part may be empty.
type Pool struct{ HeldOut, Training Entries }

// withErrorSizes returns the model with variances that follow each network's error on the pool. Alpha
// is left with one variance: the squared length of its error.
func withErrorSizes(m *model.Model, pool Pool) *model.Model {
	const mostValues = 1 << 22 // of a hidden layer
	parts, edges := m.Parts, edgeEntries(m, pool.HeldOut)
	if alpha, ok := m.ForwardMap.(*model.Alpha); ok {
		pool.Training = pool.Training.first(mostValues / alpha.Network.Layers[0].Cols)
		parts.ForwardMap = &model.Alpha{Network: alphaWithErrorSize(alpha.Network, pool, edges), Size: alpha.Size}
	}
	factor := kernel.Root(answersOf(parts.ForwardMap, pool.HeldOut).covariance(pool.HeldOut))
	parts.ErrorModel = &model.Modal{Factor: kernel.Convert[float32](factor), Variance: m.ErrorModel.Outside()}
	if beta, ok := m.InverseMap.(*model.Beta); ok {
		parts.InverseMap = betaWithErrorSize(m, *beta, pool, edges)
	}
	return model.New(parts)
}

// edgeEntries moves one input of some entries to an end of its unbounded prior's trained range,
// where the pool has next to no draws.
func edgeEntries(m *model.Model, from Entries) Entries {
	const most = 512
	x := kernel.New[float32](0, len(m.Varying))
	for i := range min(from.X.Rows, most) {
		if input := i / 2 % x.Cols; !m.Space.Entries[m.Varying[input]].Bounded() {
			low, high := m.InputRange(input)
			x.Append(from.X.Row(i))
			x.Row(x.Rows - 1)[input] = float32([]float64{low, high}[i%2])
		}
	}
	return Entries{x, model.Coefficients(m.ForwardMap, x)}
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
	const below, above = 4, 6 // room for errors beyond those seen
	alpha.LogVariance = [2]float64{slices.Min(all) - below, slices.Max(all) + above}
	slope := logsPerOutput(alpha)
	for _, logs := range [][]float64{heldOut.logs, training.logs} {
		for i, log := range logs {
			logs[i] = slope * alpha.OutputFor(log)
		}
	}
	weights := regress(heldOut, training, measure(edges).hidden)
	old := alpha.Layers[len(alpha.Layers)-1]
	last := kernel.New[float32](0, size+1+old.Cols-alpha.Outputs())
	for i, weight := range weights {
		row := old.Row(i)
		last.Append(slices.Concat(row[:size], []float32{float32(weight / slope)}, row[alpha.Outputs():]))
	}
	return withLastLayer(alpha, last)
}

// betaWithErrorSize multiplies all of beta's standard deviations by one function of its input,
// which keeps the shape of a ridge.
func betaWithErrorSize(m *model.Model, beta model.Beta, pool Pool, edges Entries) *model.Beta {
	d := len(m.InferredInputs)
	measure := func(entries Entries) sample { return betaRatios(m, &beta, entries) }
	// Beta blows up small coefficients, so alpha's answers look unlike true solutions to it. Without
	// some of them, the regression would go wild there.
	both := Entries{kernel.Convert[float32](pool.HeldOut.X), kernel.Convert[float32](pool.HeldOut.C)}
	answers := model.Coefficients(m.ForwardMap, both.X)
	for i := range min(answers.Rows, max(answers.Rows/4, 128)) {
		both.X.Append(pool.HeldOut.X.Row(i))
		both.C.Append(answers.Row(i))
	}
	heldOut := measure(both)
	weights := regress(heldOut, measure(pool.Training), measure(edges).hidden)
	weights[len(weights)-1] -= stat.Mean(heldOut.logs, nil)
	layers, slope := beta.Network.Layers, logsPerOutput(beta.Network)
	last := kernel.Convert[float32](layers[len(layers)-1])
	for i, weight := range weights {
		for j := range d {
			last.Row(i)[d+j] += float32(weight / slope)
		}
	}
	beta.Network = withLastLayer(beta.Network, last)
	return &beta
}

// betaRatios measures the mean ratio of beta's squared errors to its variances.
func betaRatios(m *model.Model, beta *model.Beta, entries Entries) sample {
	const least = 1e-4 // keeps a lucky answer from dominating the logarithms
	w, d := new(model.Workspace), len(m.InferredInputs)
	outputs, hidden := beta.Network.Apply(beta.Inputs(entries.C, entries.X, w), w)
	outputs = beta.Means(outputs)
	mean, factor := make([]float64, d), kernel.New[float64](d, d)
	logs := make([]float64, outputs.Rows)
	for i := range logs {
		beta.Posterior(outputs.Row(i), mean, factor)
		var squares float64
		for j, input := range m.InferredInputs {
			ratio := m.Coordinate(input).Wrap(mean[j]-float64(entries.X.Row(i)[input])) / kernel.Norm(factor.Row(j))
			squares += ratio * ratio / float64(d)
		}
		logs[i] = math.Log(squares + least)
	}
	return sample{hidden, logs}
}

// logsPerOutput returns the slope of the log-variance, midway between its bounds.
func logsPerOutput(n model.Network) float64 { return (n.LogVariance[1] - n.LogVariance[0]) / 4 }

func withLastLayer(n model.Network, last model.Floats) model.Network {
	n.Layers = append(slices.Clone(n.Layers[:len(n.Layers)-1]), last)
	return n
}

// answers are a forward map's to some entries, with the sizes of their errors.
type answers struct {
	c     model.Floats
	sizes model.Batch
}

func answersOf(forward model.ForwardMap, entries Entries) answers {
	c, sizes := model.Predict(forward, entries.X)
	return answers{c, sizes}
}

// covariance returns that of their errors, in units of the sizes.
func (a answers) covariance(entries Entries) model.Batch {
	misses := kernel.New[float64](a.c.Cols, a.c.Rows)
	for i := range a.c.Rows {
		unit := a.sizes.Row(i)[0] * math.Sqrt(float64(a.c.Rows))
		for j, target := range entries.C.Row(i) {
			misses.Row(j)[i] = float64(a.c.Row(i)[j]-target) / unit
		}
	}
	return kernel.ProductT(misses, misses)
}
