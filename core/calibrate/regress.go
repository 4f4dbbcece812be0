package calibrate

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// sample is a hidden layer at some entries, and the logarithm of the squared error at each.
type sample struct {
	hidden model.Floats
	logs   []float64
}

// regress returns weights, and last the intercept, that predict logs from the hidden layer.
//
// A regression can extrapolate downwards, and promise most where the network is worst. So it is
// refitted with the training entries that it badly underrates, and with the edges, where it must
// predict no less than a large error.
func regress(heldOut, training sample, edges model.Floats) []float64 {
	const (
		overfit    = 0.5 // in logs; with less, training entries are as telling as held-out ones
		underrated = 4.0
		refits     = 3
	)
	features, logs := kernel.Convert[float64](heldOut.hidden), slices.Clone(heldOut.logs)
	add := func(hidden []float32, log float64) {
		features.Append(kernel.Convert[float64](kernel.Vector(hidden)).Data)
		logs = append(logs, log)
	}
	if len(training.logs) > 0 && stat.Mean(training.logs, nil) > stat.Mean(logs, nil)-overfit {
		for i, log := range training.logs[:min(len(training.logs), 6000)] {
			add(training.hidden.Row(i), log)
		}
	}
	large := slices.Sorted(slices.Values(heldOut.logs))[len(heldOut.logs)*9/10]
	weights := ridge(features, logs)
	for range refits {
		before := len(logs)
		for i, predicted := range predict(weights, edges) {
			if predicted < large-1 && len(logs) < before+before/50 {
				add(edges.Row(i), large)
			}
		}
		for i, predicted := range predict(weights, training.hidden) {
			if log := training.logs[i]; log > max(predicted+underrated, large) && len(logs) < before+before/25 {
				add(training.hidden.Row(i), log)
			}
		}
		if len(logs) == before {
			break
		}
		weights = ridge(features, logs)
	}
	return weights
}

func predict(weights []float64, hidden model.Floats) []float64 {
	w, out := kernel.Convert[float32](kernel.Vector(weights)), kernel.New[float32](hidden.Rows, 1)
	kernel.Dots32(out, hidden, w.Columns(0, hidden.Cols))
	for i := range out.Data {
		out.Data[i] += w.Data[hidden.Cols]
	}
	return kernel.Convert[float64](out).Data
}

// ridge returns the weights, and last the intercept, of a ridge regression whose penalty is chosen
// by generalised cross-validation.
func ridge(features model.Batch, y []float64) []float64 {
	n := float64(len(y))
	means, centred := kernel.Centred(features)
	columns, weights := centred.Transposed(), make([]float64, len(means))
	values, axes, _ := kernel.PrincipalAxes(kernel.ProductT(columns, columns))
	along := kernel.ProductT(kernel.ProductT(kernel.Vector(y), columns), axes).Data

	total := stat.PopVariance(y, nil) * n
	best := total / (n - 1) / (n - 1)
	for penalty := slices.Max(values); penalty > 1e-12*slices.Max(values); penalty /= 3 {
		left, freedom, shrunk := total, 1.0, make([]float64, len(values))
		for j, value := range values {
			shrunk[j] = along[j] / (value + penalty)
			left -= shrunk[j] * (2*along[j] - shrunk[j]*value)
			freedom += value / (value + penalty)
		}
		if score := left / (n - freedom) / (n - freedom); score < best && freedom < n/8 {
			best, weights = score, kernel.Product(kernel.Vector(shrunk), axes).Data
		}
	}
	return append(weights, stat.Mean(y, nil)-floats.Dot(weights, means))
}
