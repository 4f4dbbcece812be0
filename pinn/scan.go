package pinn

import (
	"cmp"
	"math"
	"slices"
)

// A jump can be written in many ways, so it is found in a formula's values and not in its text.

// gap is how far from a jump its two sides are taken, in unit coordinates.
const gap = 2e-7

// profile is a formula along a line, as a function of a unit coordinate.
type profile func(unit float64) float64

// change returns how much a profile rises from a distance before a place to the same distance after it.
func (f profile) change(at, distance float64) float64 {
	return f(min(at+distance, 1-gap)) - f(max(at-distance, gap-1))
}

// jumpsAt reports whether a profile has a jump there that is not lost in its size.
func (f profile) jumpsAt(at float64) bool {
	const least, farther, alike = 1e-4, 8, 0.05
	near, far := f.change(at, gap), f.change(at, farther*gap)
	return math.Abs(near) > least*math.Abs(f(at+gap)) && math.Abs(near-far) < alike*math.Abs(near)
}

// thinLayer is half the width, in unit coordinates, of the widest change that collocation points mostly miss.
const thinLayer = 1.0 / 64

// steepAt reports whether a profile passes from one level to another within a thin layer there.
func (f profile) steepAt(at float64) bool {
	const least, level = 0.05, 2.0 / 3
	inside := func(distance float64) float64 { return f(min(max(at+distance, gap-1), 1-gap)) }
	before, after := inside(-thinLayer), inside(thinLayer)
	step := math.Abs(after - before)
	for _, farther := range []float64{2, 3, 4, 6} {
		beyond := math.Abs(inside(-farther*thinLayer)-before) + math.Abs(inside(farther*thinLayer)-after)
		if !(beyond < level*step) {
			return false
		}
	}
	return step > least*math.Abs(after)
}

// scan returns where a profile jumps, and where it is steep without a jump, steepest first. Its cells are shifted
// by phase, from 0 to 1.
func (f profile) scan(phase float64) (jumps, layers []float64) {
	const cells, suspect = 1024, 1e-4
	var nodes, values [cells + 2]float64
	for i := range nodes {
		nodes[i] = min(max(2*(float64(i)-phase)/cells-1, 10*gap-1), 1-10*gap)
		values[i] = f(nodes[i])
	}
	slope := func(cell int) float64 {
		cell = min(max(cell, 1), cells-1)
		return (values[cell+1] - values[cell]) / (nodes[cell+1] - nodes[cell])
	}
	for i := range cells + 1 {
		before, after, width := slope(i-1), slope(i+1), nodes[i+1]-nodes[i]
		excess := values[i+1] - values[i] - width*(before+after)/2
		if !(math.Abs(excess) > suspect*max(math.Abs(values[i]), math.Abs(values[i+1]))) {
			continue
		}
		if math.Abs(after) < math.Abs(before) {
			before = after
		}
		if at := f.sharpest(nodes[i], nodes[i+1], before); f.jumpsAt(at) {
			jumps = append(jumps, at)
		} else if f.steepAt(at) {
			layers = append(layers, at)
		}
	}
	if slices.ContainsFunc(layers, func(at float64) bool { return near(jumps, at, 4*thinLayer) }) {
		layers = nil // they are the jumps, seen from beside them
	}
	steepness := func(at float64) float64 { return math.Abs(f.change(at, gap)) }
	slices.SortFunc(layers, func(a, b float64) int { return cmp.Compare(steepness(b), steepness(a)) })
	return jumps, layers
}

// sharpest narrows an interval down to where a profile departs most from a slope.
func (f profile) sharpest(low, high, slope float64) float64 {
	const halvings = 32
	level := func(x float64) float64 { return f(x) - slope*x }
	atLow, atHigh := level(low), level(high)
	for range halvings {
		middle := (low + high) / 2
		atMiddle := level(middle)
		switch {
		case !finite(atMiddle): // as x / abs(x) is on its jump
			return middle
		case math.Abs(atMiddle-atLow) > math.Abs(atHigh-atMiddle):
			high, atHigh = middle, atMiddle
		default:
			low, atLow = middle, atMiddle
		}
	}
	return (low + high) / 2
}

// near reports whether any of some places lies within a distance of another.
func near(places []float64, at, distance float64) bool {
	return slices.ContainsFunc(places, func(place float64) bool { return math.Abs(place-at) <= distance })
}
