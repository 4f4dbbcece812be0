package mcmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// descent minimises |z - centre|^2 + |r(z) + noise|^2 by Gauss-Newton steps. With both at zero it ends at a mode.
// With standard normal ones it ends at a draw of the posterior if r is linear, and otherwise near one.
type descent struct {
	*worker
	centre, noise []float64
	steps         int     // at most
	tolerance     float64 // of the decrease that a step promises
	fitScales     bool    // else they stay as they are
	// arrived ends the descent early. It may be nil.
	arrived func(z []float64) bool

	weight float64 // multiplies r, and grows to 1
}

// from returns where the descent ends, and the residuals there.
func (d descent) from(start []float64) (z, r []float64) {
	const (
		// A valley is easier to follow while it is wide. At first the residuals weigh only so many times the prior.
		firstWeight  = 10
		weightGrowth = 3
		scalesMove   = 0.1 // what counts as a change of them
	)
	z = slices.Clone(start)
	r = d.residuals(kernel.Vector(z)).Data
	free := d.Unknowns - d.Scales
	for range d.steps {
		d.weight = min(max(weightGrowth*d.weight, math.Sqrt(firstWeight*float64(d.Unknowns)/squared(r))), 1)
		if d.arrived != nil && d.arrived(z) {
			break
		}
		_, slopes := d.slopes(z)
		floats.Scale(d.weight, slopes.Data)
		clear(slopes.Data[free*slopes.Cols:])
		l, ok := newLinearization(slopes)
		if !ok {
			break
		}
		step := plus(d.centre, -1, z)
		clear(step[free:])
		floats.Sub(step, l.gain(plus(plus(d.noise, d.weight, r), 1, l.change(step))))
		done := squared(step)+squared(l.change(step)) < d.tolerance
		z, r, ok = d.search(z, r, step, l)
		done = done || !ok
		if d.weight == 1 && d.fitScales && d.Scales > 0 {
			before := slices.Clone(z)
			d.target.FitScales(z, r, l.leverages())
			r = d.residuals(kernel.Vector(z)).Data
			done = done && floats.Distance(z, before, 2) < scalesMove
		}
		if done && d.weight == 1 {
			break
		}
	}
	return z, r
}

func (d descent) objective(z, r []float64) float64 {
	return squared(plus(z, -1, d.centre)) + squared(plus(d.noise, d.weight, r))
}

// search halves a step until it descends. A step that leaves a curved valley is first bent back into it.
func (d descent) search(z, r, step []float64, l linearization) (end, residuals []float64, ok bool) {
	const halvings, bends = 8, 2
	before, change := d.objective(z, r), l.change(step)
	for halving := range halvings {
		length := math.Pow(0.5, float64(halving))
		end = plus(z, length, step)
		for range 1 + bends {
			residuals = d.residuals(kernel.Vector(end)).Data
			if d.objective(end, residuals) < before {
				return end, residuals, true
			}
			surprise := plus(residuals, -1, r)
			floats.Scale(d.weight, surprise)
			floats.AddScaled(surprise, -length, change)
			if floats.Sub(end, l.gain(surprise)); !kernel.Finite(end) {
				break
			}
		}
	}
	return z, r, false
}
