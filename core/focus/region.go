package focus

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/gaussian"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Region is a box of parameters that is thought to hold the posterior.
type Region struct {
	// Pressed says that the draws which it was made from lay against a side of the region before.
	Pressed bool

	space *spec.Space
	sides []side // one for each input
}

// side is the region along one input, in the scaled coordinate of its prior.
type side struct {
	entry      int
	coordinate spec.Coordinate
	low, high  float64
	known      float64    // its value, or NaN if it is sampled
	limits     [2]float64 // of the prior
	trained    [2]float64 // by a model of the whole prior
}

func (s side) sampled() bool   { return math.IsNaN(s.known) }
func (s side) centre() float64 { return (s.low + s.high) / 2 }
func (s side) isCut() bool     { return s.low > s.trained[0] || s.high < s.trained[1] }

// radius is 1 for a known parameter, so that a case at another value is as far off as it is in the prior.
func (s side) radius() float64 {
	if !s.sampled() {
		return 1
	}
	return (s.high - s.low) / 2
}

// WholePrior returns the region that lacks nothing, but for other values of the known parameters.
func WholePrior(space *spec.Space, known []float64) Region {
	part := space.Part(spec.Known)
	entries := kernel.New[float64](1, part.Entries)
	part.Project(entries, kernel.Vector(known), make([]float64, 1), new(gaussian.Scratch))
	knownAt := space.Select(spec.Known)
	r := Region{space: space}
	for _, entry := range space.Select(spec.Varying) {
		e := space.Entries[entry]
		c := e.Coordinate(true)
		s := side{entry: entry, coordinate: c, known: math.NaN()}
		s.limits = [2]float64{c.Of(e.Quantile(0)), c.Of(e.Quantile(1))}
		s.trained = s.limits
		if low, high := e.TrainedRange(); !e.Bounded() {
			s.trained = [2]float64{max(c.Of(low), s.limits[0]), min(c.Of(high), s.limits[1])}
		}
		s.low, s.high = s.limits[0], s.limits[1]
		if at := slices.Index(knownAt, entry); at >= 0 && !math.IsNaN(entries.Data[at]) {
			s.known = entries.Data[at]
			s.low, s.high = c.Of(s.known), c.Of(s.known)
		}
		r.sides = append(r.sides, s)
	}
	return r
}

// Sampled returns the number of inputs that are not known.
func (r Region) Sampled() (count int) {
	for _, s := range r.sides {
		if s.sampled() {
			count++
		}
	}
	return count
}

// Design returns some even draws of the prior, from one index of their sequence on.
func (r Region) Design(seed int64, first, count int) model.Batch {
	sequence, p := r.space.Sequence(spec.StreamPool, seed), kernel.Reserve[float64](count, len(r.space.Entries))
	for i := range count {
		p.Append(sequence.At(first + i))
		for _, s := range r.sides {
			if !s.sampled() {
				p.Row(i)[s.entry] = s.known
			}
		}
	}
	return p
}

// Points returns the entries that each row of a model's inputs stands for.
func (r Region) Points(m *model.Model, x model.Floats) model.Batch {
	p, centre := kernel.Reserve[float64](x.Rows, len(r.space.Entries)), r.space.Centre()
	for i := range x.Rows {
		p.Append(centre)
		for input, s := range r.sides {
			value := s.known
			if s.sampled() {
				low, high := r.space.Entries[s.entry].Bounds()
				value = min(max(m.Coordinate(input).Value(float64(x.Row(i)[input])), low), high)
			}
			p.Row(i)[s.entry] = value
		}
	}
	return p
}

// Around returns the next region, for some draws in this one. It shrinks by a limited factor, since a model may be
// surer than it should be, and grows along an input whose draws lie against a side.
func (r Region) Around(p model.Batch) Region {
	const (
		mostShrinking, growth = 4, 2
		touching, against     = 0.05, 0.5 // in radii from a side: the nearest draw, and the middle one
	)
	next := r.Holding(p)
	for input, old := range r.sides {
		if !old.sampled() {
			continue
		}
		s, x := &next.sides[input], old.sorted(p)
		near := func(side, limit, nearest float64) bool {
			gap := func(to float64) float64 { return math.Abs(to-side) / old.radius() }
			return side != limit && gap(nearest) < touching && gap(x[len(x)/2]) < against
		}
		least := old.radius() / mostShrinking
		if near(old.low, old.limits[0], x[0]) || near(old.high, old.limits[1], x[len(x)-1]) {
			least, next.Pressed = growth*old.radius(), true
		}
		s.span(min(s.low, s.centre()-least), max(s.high, s.centre()+least))
	}
	return next
}

// Holding returns the region of some draws, with a margin.
func (r Region) Holding(p model.Batch) Region {
	const margin, narrowest = 0.25, 1e-9 // of their range; and of a coordinate
	next := Region{space: r.space, sides: slices.Clone(r.sides)}
	for input, s := range r.sides {
		if s.sampled() {
			x := s.sorted(p)
			beyond := max(margin*(x[len(x)-1]-x[0]), narrowest)
			next.sides[input].span(x[0]-beyond, x[len(x)-1]+beyond)
		}
	}
	return next
}

// Halved returns the region of half the size that is nearest to having p at its centre. It keeps its size along an
// input on which some draws fall into groups, since those are modes.
func (r Region) Halved(p []float64, draws model.Batch) Region {
	next := Region{space: r.space, sides: slices.Clone(r.sides)}
	for input, s := range r.sides {
		if s.sampled() && !s.coordinate.Periodic && !hasGap(s.sorted(draws)) {
			low, high := max(s.low, s.trained[0]), min(s.high, s.trained[1])
			radius := (high - low) / 4
			centre := min(max(s.coordinate.Of(p[s.entry]), low+radius), high-radius)
			next.sides[input].span(centre-radius, centre+radius)
		}
	}
	return next
}

func hasGap(sorted []float64) bool {
	const wide = 0.2 // of their range
	for i, x := range sorted[1:] {
		if x-sorted[i] > wide*(sorted[len(sorted)-1]-sorted[0]) {
			return true
		}
	}
	return false
}

// Inside returns the rows of p that lie in the region.
func (r Region) Inside(p model.Batch) model.Batch {
	inside := kernel.New[float64](0, p.Cols)
	for i := range p.Rows {
		if r.distance(p.Row(i)) <= 1 {
			inside.Append(p.Row(i))
		}
	}
	return inside
}

// span sets the side's ends, within the prior.
func (s *side) span(low, high float64) {
	s.low, s.high = max(low, s.limits[0]), min(high, s.limits[1])
	if !s.isCut() {
		s.low, s.high = s.limits[0], s.limits[1]
	}
}

func (s side) sorted(p model.Batch) []float64 {
	x := make([]float64, p.Rows)
	for i := range x {
		x[i] = s.coordinate.Of(p.Row(i)[s.entry])
	}
	slices.Sort(x)
	return x
}

// Shrinks reports whether the region is far smaller than an earlier one along some input.
func (r Region) Shrinks(earlier Region) bool {
	const far = 2
	for input, s := range r.sides {
		if far*s.radius() < earlier.sides[input].radius() {
			return true
		}
	}
	return false
}

// distance returns that of p from the centre, in radii. It is 1 for all that is inside.
func (r Region) distance(p []float64) float64 {
	distance := 1.0
	for _, s := range r.sides {
		distance = max(distance, math.Abs(s.coordinate.Wrap(s.coordinate.Of(p[s.entry])-s.centre()))/s.radius())
	}
	return distance
}

// reach is the distance up to which a case tells of the region.
const reach = 3

// nearest returns the cases within reach, or so many of the nearest. Of those inside, the latest come first.
func (r Region) nearest(cases []sample.Case, fewest, most int) (near []sample.Case) {
	distances, order := make([]float64, len(cases)), make([]int, len(cases))
	for i, c := range cases {
		distances[i], order[i] = r.distance(c.P), i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(distances[a], distances[b]), b-a) })
	for _, i := range order[:min(len(order), most)] {
		if len(near) < fewest || distances[i] <= reach {
			near = append(near, cases[i])
		}
	}
	return near
}

// Near returns the rows that are within reach.
func (r Region) Near(points [][]float64) [][]float64 {
	return slices.DeleteFunc(slices.Clone(points), func(p []float64) bool { return r.distance(p) > reach })
}

// coordinates returns those in which some cases lie about the centre, at a distance near 1.
func (r Region) coordinates(cases []sample.Case) (coordinates []spec.Coordinate) {
	const leastSpread = 0.3 // radii
	for _, s := range r.sides {
		c := s.coordinate
		if s.isCut() && s.sampled() && !c.Periodic {
			var offsets []float64
			for _, solved := range cases {
				offsets = append(offsets, c.Of(solved.P[s.entry])-s.centre())
			}
			spread := floats.Norm(offsets, 2) / math.Sqrt(float64(len(offsets)))
			c.Centre += c.Scale * s.centre()
			c.Scale *= max(spread, leastSpread*s.radius())
		}
		coordinates = append(coordinates, c)
	}
	return coordinates
}

// priors returns those of a model that holds the region alone.
func (r Region) priors(coordinates []spec.Coordinate) model.Priors {
	var cuts []model.Cut
	for input, s := range r.sides {
		if !s.sampled() {
			cuts = append(cuts, model.Cut{Input: input, Low: s.known, High: s.known})
		} else if s.isCut() {
			low, high := s.coordinate.Value(s.low), s.coordinate.Value(s.high)
			cuts = append(cuts, model.Cut{Input: input, Low: low, High: high})
		}
	}
	return model.NewFocusedPriors(r.space, coordinates, cuts)
}
