package model

import (
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// RadiansPerInput turns the input of a periodic parameter into an angle.
const RadiansPerInput = 2 * math.Pi / spec.Turn

// Confine returns an input within a margin of its trained range, or within one turn if it is periodic.
func (m *Model) Confine(input int, x, margin float64) float64 {
	low, high := m.InputRange(input)
	return min(max(m.Coordinate(input).Wrap(x), low-margin), high+margin)
}

// A forward map knows nothing of periods, so its answers at an angle's two ends differ by its error. Near that seam,
// a query takes a share of the gap off each side, which makes it continuous.

// seamZone is how far from the seam that reaches.
const seamZone = 0.03 * spec.Turn

// seamShare returns the share of the gap, from the lower end to the upper, to take off at x; and its slope.
func seamShare(x float32) (share, slope float64) {
	t := min(1-(spec.Turn/2-math.Abs(float64(x)))/seamZone, 1)
	if !(t > 0) {
		return 0, 0
	}
	return math.Copysign(t*t*(3-2*t)/2, float64(x)), 3 * t * (1 - t) / seamZone
}

// seamTerm is one answer that is added near a seam: that with some angles moved to an end.
type seamTerm struct {
	weight float64
	count  int
	moved  [3]int // more angles are hardly ever near their seams at once
}

// eachSeamTerm calls use with x moved for each term that adds some of the angles to another.
func eachSeamTerm(x []float32, angles []int, outer seamTerm, use func(seamTerm)) {
	for at, input := range angles {
		own := x[input]
		share, _ := seamShare(own)
		if share == 0 || outer.count == len(outer.moved) {
			continue
		}
		for _, side := range [2]float64{-1, 1} {
			term := outer
			term.weight *= -side * share
			term.moved[term.count] = input
			term.count++
			x[input] = float32(side * spec.Turn / 2)
			use(term)
			eachSeamTerm(x, angles[at+1:], term, use)
		}
		x[input] = own
	}
}

// closeSeams corrects the forward map's coefficients for each row of x, and its sizes if they have data.
func (m *Model) closeSeams(x, c Floats, sizes Batch, s *scratch) {
	for i := 0; i < x.Rows && len(m.Angles) > 0; i++ {
		eachSeamTerm(x.Row(i), m.Angles, seamTerm{weight: 1}, func(term seamTerm) {
			own := resized(&s.seamSizes, 1, m.ForwardMap.Sizes())
			for j, value := range m.ForwardMap.Apply(x.Slice(i, i+1), own, &s.native).Row(0) {
				c.Row(i)[j] += float32(term.weight) * value
			}
			for j := 0; j < sizes.Cols && own.Data[j] > 0; j++ {
				sizes.Row(i)[j] *= math.Pow(own.Data[j], term.weight)
			}
		})
	}
}

// slopesAt returns those of the coefficients that a query answers, with a row for each input.
func (m *Model) slopesAt(x []float32) Floats {
	_, slopes := m.ForwardMap.Linearize(x)
	moved := slices.Clone(x)
	eachSeamTerm(moved, m.Angles, seamTerm{weight: 1}, func(term seamTerm) {
		c, own := m.ForwardMap.Linearize(moved)
		for input := range x {
			factor, row := term.weight, own.Row(input)
			if slices.Contains(term.moved[:term.count], input) {
				share, slope := seamShare(x[input])
				factor, row = term.weight*slope/share, c
			}
			for j, value := range row {
				slopes.Row(input)[j] += float32(factor) * value
			}
		}
	})
	return slopes
}

// unwrap moves each angle of some equally likely points by whole periods, to lie around its mean, which is within
// the bounds.
func (m *Model) unwrap(points Batch) {
	for at, position := range m.Inferred {
		e := m.Space.Entries[position]
		if !e.Periodic {
			continue
		}
		rate := 2 * math.Pi / (e.B - e.A)
		var sines, cosines, shift float64
		for i := range points.Rows {
			sin, cos := math.Sincos(rate * (points.Row(i)[at] - e.A))
			sines, cosines = sines+sin, cosines+cos
		}
		direction := e.A + math.Atan2(sines, cosines)/rate
		for i := range points.Rows {
			points.Row(i)[at] = e.Miss(points.Row(i)[at], direction)
			shift += points.Row(i)[at] / float64(points.Rows)
		}
		middle := (e.A + e.B) / 2
		mean := middle + e.Miss(direction+shift, middle)
		for i := range points.Rows {
			points.Row(i)[at] += mean - shift
		}
	}
}

// Directions returns the places of the periodic ones among the inferred inputs.
func (l Layout) Directions() (places []int) {
	for at, input := range l.InferredInputs {
		if slices.Contains(l.Angles, input) {
			places = append(places, at)
		}
	}
	return places
}

// Means turns the network's outputs into the rows that Posterior reads, in place. No continuous function gives an
// angle all round a circle, so the network gives its sine in the place of the mean, and its cosine at the end.
func (b *Beta) Means(outputs Floats) Floats {
	width := outputs.Cols - len(b.Directions)
	for i := range outputs.Rows {
		row := outputs.Row(i)
		for k, at := range b.Directions {
			row[at] = float32(math.Atan2(float64(row[at]), float64(row[width+k])) / RadiansPerInput)
		}
	}
	return outputs.Columns(0, width)
}

// arcSpread turns each row of factor that is a direction's from the length of a chord into an input's.
func (b *Beta) arcSpread(factor Batch) {
	const widest = 0.963 // the squared chord whose arc is the spread of the prior
	for _, at := range b.Directions {
		row := factor.Row(at)
		chord := kernel.Norm(row)
		arc := math.Sqrt(-math.Log1p(-min(chord*chord, widest))) / RadiansPerInput
		for j := range row {
			row[j] *= arc / chord
		}
	}
}
