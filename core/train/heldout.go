package train

import (
	"math"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// errorMeasure is a network's squared error on some entries: the mean, and that of a typical entry.
type errorMeasure struct{ mean, typical float64 }

func measureErrors(count int, at func(i int) (squared, weight float64)) errorMeasure {
	sum, roots, weights := 1e-30, 1e-8, 0.0
	for i := range count {
		squared, weight := at(i)
		sum, roots, weights = sum+weight*squared, roots+math.Sqrt(math.Sqrt(squared)), weights+weight
	}
	return errorMeasure{sum / weights, math.Pow(roots/float64(count), 4)}
}

// keepBetter replaces best by the newest network unless that is clearly worse, and returns the mean error of
// the one it keeps. The best is measured anew, since the held-out entries grow. By the mean alone,
// one or two draws from the tails would decide.
func keepBetter(best *model.Network, newest model.Network, of errorMeasure, measure func(model.Network) errorMeasure) float64 {
	if best.Layers != nil {
		if old := measure(*best); old.mean*old.typical < 0.8*of.mean*of.typical {
			return old.mean
		}
	}
	*best = newest
	return of.mean
}

// forwardError returns alpha's weighted error, relative to the solution's variance.
func (r *run) forwardError(alpha model.Network, on entries) errorMeasure {
	outputs, _ := alpha.Apply(on.x(), &r.workspace)
	return measureErrors(on.Rows, func(i int) (float64, float64) {
		var squared float32
		for j, target := range on.c().Row(i) {
			miss := outputs.Row(i)[j] - target
			squared += miss * miss
		}
		return float64(squared), on.weight(i)
	})
}

// inverseError returns the geometric mean of beta's errors, so that a parameter which cannot be told
// does not hide the others.
func (r *run) inverseError(beta model.Network, on entries) errorMeasure {
	size := r.basis.Size()
	x := kernel.New[float32](on.Rows, size+len(r.layout.Given))
	for i := range on.Rows {
		copy(x.Row(i), on.c().Row(i))
		r.parts.BetaInput(x.Row(i))
		for at, input := range r.layout.Given {
			x.Row(i)[size+at] = on.Row(i)[input]
		}
	}
	outputs, _ := beta.Apply(x, &r.workspace)
	all, share := errorMeasure{1, 1}, 1/float64(len(r.layout.Sought))
	for at, input := range r.layout.Sought {
		one := measureErrors(on.Rows, func(i int) (float64, float64) {
			miss := float64(outputs.Row(i)[at] - on.Row(i)[input])
			return miss * miss, 1
		})
		all = errorMeasure{all.mean * math.Pow(one.mean, share), all.typical * math.Pow(one.typical, share)}
	}
	return all
}
