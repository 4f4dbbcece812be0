package fit

import (
	"math"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
)

// errorMeasure is a map's squared error on some entries: the mean, and that of a typical entry.
type errorMeasure struct{ mean, typical float64 }

func measureErrors(count int, at func(i int) (squared, weight float64)) errorMeasure {
	sum, roots, weights := 1e-30, 1e-8, 0.0 // neither measure is ever 0
	for i := range count {
		squared, weight := at(i)
		sum += weight * squared
		roots += math.Sqrt(math.Sqrt(squared))
		weights += weight
	}
	return errorMeasure{sum / weights, math.Pow(roots/float64(count), 4)}
}

// keepBetter replaces best by the newest network unless that is clearly worse, and returns the mean error of
// the one it keeps. The best is measured anew, since the held-out entries grow. By the mean alone,
// one or two draws from the tails would decide.
func keepBetter(
	best *model.Network, newest model.Network, of errorMeasure, measure func(model.Network) errorMeasure,
) float64 {
	const clearly = 0.8
	if best.Layers != nil {
		if old := measure(*best); old.mean*old.typical < clearly*of.mean*of.typical {
			return old.mean
		}
	}
	*best = newest
	return of.mean
}

// ForwardError returns a map's weighted error on some entries, relative to the solution's variance.
func ForwardError(forward model.ForwardMap, on sample.Entries) float64 {
	return measureForward(model.Coefficients(forward, on.X()), on).mean
}

func measureForward(answers model.Floats, on sample.Entries) errorMeasure {
	return measureErrors(on.Rows, func(i int) (float64, float64) {
		var squared float32
		for j, target := range on.C().Row(i) {
			miss := answers.Row(i)[j] - target
			squared += miss * miss
		}
		return float64(squared), on.Weight(i)
	})
}

func (e *pooled) forwardError(alpha model.Network) errorMeasure {
	outputs, _ := alpha.Apply(e.Pool.HeldOut.X(), &e.workspace)
	return measureForward(outputs, e.Pool.HeldOut)
}

// inverseError returns the geometric mean of beta's errors, so that a parameter which cannot be told
// does not hide the others.
func (e *pooled) inverseError(beta model.Network) errorMeasure {
	on := e.Pool.HeldOut
	outputs := e.inverseMap(beta).Apply(on.C(), on.X(), &e.workspace)
	all, share := errorMeasure{1, 1}, 1/float64(len(e.InferredInputs))
	for at, input := range e.InferredInputs {
		one := measureErrors(on.Rows, func(i int) (float64, float64) {
			miss := e.Priors.Coordinate(input).Wrap(float64(outputs.Row(i)[at] - on.Row(i)[input]))
			return miss * miss, 1
		})
		all.mean *= math.Pow(one.mean, share)
		all.typical *= math.Pow(one.typical, share)
	}
	return all
}
