package host

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// extrapolation guesses the next level from the polynomial through the last few, in Newton's form.
type extrapolation struct {
	most        int         // of the terms
	times       []float64   // newest first
	differences [][]float64 // the divided ones that end at the newest level, from order 0 up
}

// newExtrapolation begins with one level. A linear step gains nothing from a guess.
func newExtrapolation(t float64, u []float64, linear bool) *extrapolation {
	const mostTerms = 7 // more would magnify the error that each step leaves
	e := &extrapolation{most: mostTerms}
	if linear {
		e.most = 1
	}
	e.add(t, u)
	return e
}

// add takes in a level, which must not change afterwards.
func (e *extrapolation) add(t float64, u []float64) {
	newer := [][]float64{u}
	for order, old := range e.differences[:min(len(e.differences), e.most-1)] {
		difference := floats.SubTo(make([]float64, len(u)), newer[order], old)
		floats.Scale(1/(t-e.times[order]), difference)
		newer = append(newer, difference)
	}
	e.times, e.differences = slices.Insert(e.times, 0, t)[:len(newer)], newer
}

// at sums the terms for as long as they shrink, which after a kink they soon do not.
func (e *extrapolation) at(t float64) []float64 {
	guess := slices.Clone(e.differences[0])
	weight, before := 1.0, math.Inf(1)
	for order, difference := range e.differences[1:] {
		weight *= t - e.times[order]
		size := weight * kernel.Norm(difference)
		if !(size < before) {
			break
		}
		floats.AddScaled(guess, weight, difference)
		before = size
	}
	return guess
}
