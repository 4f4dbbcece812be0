package gp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

const (
	longestStep    = 2.0  // in any one variable
	mostBacktracks = 4    // a likelihood is noisy near singular matrices, where no search would succeed
	smallGain      = 0.02 // the search ends after two steps in a row that gain less
)

// minimize moves x downhill by BFGS, with at most that many evaluations, and returns the least value.
// Unlike gonum's methods it bounds its steps, tolerates noise, and never reads the clock.
func minimize(x []float64, evaluations int, f func(gradient, x []float64) float64) float64 {
	n := len(x)
	gradient, nextGradient, next := make([]float64, n), make([]float64, n), make([]float64, n)
	var steps, changes [][]float64
	value := f(gradient, x)
	for small := 0; small < 2 && evaluations > 0 && kernel.Finite(gradient); {
		step := descent(gradient, steps, changes)
		floats.Scale(min(1, longestStep/floats.Norm(step, math.Inf(1))), step)
		var nextValue float64
		for backtracks := 0; ; backtracks++ {
			nextValue = f(nextGradient, floats.AddTo(next, x, step))
			evaluations--
			if nextValue < value {
				break
			}
			if backtracks == mostBacktracks && len(steps) > 0 || backtracks == 10 {
				return value
			}
			floats.Scale(0.3, step)
		}
		change := floats.SubTo(make([]float64, n), nextGradient, gradient)
		if floats.Dot(step, change) > 0 {
			steps = append(steps, step)
			changes = append(changes, change)
		}
		small++
		if value-nextValue > smallGain {
			small = 0
		}
		value = nextValue
		copy(x, next)
		copy(gradient, nextGradient)
	}
	return value
}

// descent returns the quasi-Newton step, from earlier steps and the changes of the gradient over them.
func descent(gradient []float64, steps, changes [][]float64) []float64 {
	step := slices.Clone(gradient)
	floats.Scale(-1, step)
	if len(steps) == 0 {
		floats.Scale(1/max(1, floats.Norm(step, 2)), step)
		return step
	}
	shares := make([]float64, len(steps))
	for i := range slices.Backward(steps) {
		shares[i] = floats.Dot(steps[i], step) / floats.Dot(steps[i], changes[i])
		floats.AddScaled(step, -shares[i], changes[i])
	}
	last := len(steps) - 1
	floats.Scale(floats.Dot(steps[last], changes[last])/floats.Dot(changes[last], changes[last]), step)
	for i := range steps {
		floats.AddScaled(step, shares[i]-floats.Dot(changes[i], step)/floats.Dot(steps[i], changes[i]), steps[i])
	}
	return step
}
