package model

import (
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/graph"
)

// Priors say how the maps see the parameters: as inputs x near the size of 1, one for each entry that varies.
type Priors interface {
	// Encode sets x for the vector of entries p.
	Encode(x []float32, p []float64)
	// Exact returns the same in double precision.
	Exact(p []float64) (x []float64)
	// encodeKnown sets those of x that stand for known entries.
	encodeKnown(x []float32, known []float64)
	// Coordinate turns one input back into its parameter.
	Coordinate(input int) spec.Coordinate
	// InputRange returns the trained range of one input.
	InputRange(input int) (low, high float64)
	// excess is Model.Excess for some entries, or with nil for all. It leaves modes to their joint prior.
	excess(values []float64, entries []int) float64
	// traceInputs is Encode and excess for a row of entries.
	traceInputs(entries *graph.Node) (x, excess *graph.Node)
	form
}

// Layout says where a parameter stands in each vector.
type Layout struct {
	// Varying, Known and Inferred are positions in the parameter vector.
	Varying, Known, Inferred []int
	// KnownInputs and InferredInputs are positions among the inputs, where constants have none.
	KnownInputs, InferredInputs []int
	// Angles are the inputs that are periodic.
	Angles []int
}

// NewLayout returns the layout of a space.
func NewLayout(space *spec.Space) Layout {
	l := Layout{
		Varying: space.Select(spec.Varying), Known: space.Select(spec.Known), Inferred: space.Select(spec.Inferred),
	}
	for input, entry := range l.Varying {
		if space.Entries[entry].Periodic {
			l.Angles = append(l.Angles, input)
		}
		if space.Entries[entry].Known {
			l.KnownInputs = append(l.KnownInputs, input)
		} else {
			l.InferredInputs = append(l.InferredInputs, input)
		}
	}
	return l
}

// independent are priors with a coordinate of its own for each entry.
type independent struct {
	Layout
	entries     []spec.Entry
	coordinates []spec.Coordinate // of each input
	low, high   []float64         // the trained range of each entry
}

// NewPriors returns those of a space. scaled is as for spec.Entry.Coordinate.
func NewPriors(space *spec.Space, scaled bool) Priors {
	var coordinates []spec.Coordinate
	for _, entry := range space.Select(spec.Varying) {
		coordinates = append(coordinates, space.Entries[entry].Coordinate(scaled))
	}
	return newIndependent(space, coordinates)
}

func newIndependent(space *spec.Space, coordinates []spec.Coordinate) *independent {
	priors := &independent{Layout: NewLayout(space), entries: space.Entries, coordinates: coordinates}
	for _, e := range space.Entries {
		low, high := e.TrainedRange()
		priors.low = append(priors.low, low)
		priors.high = append(priors.high, high)
	}
	return priors
}

func (priors *independent) Encode(x []float32, p []float64) {
	for input, entry := range priors.Varying {
		x[input] = priors.coordinates[input].Encode(p[entry])
	}
}

func (priors *independent) Exact(p []float64) (x []float64) {
	for input, entry := range priors.Varying {
		x = append(x, priors.coordinates[input].Of(p[entry]))
	}
	return x
}

func (priors *independent) encodeKnown(x []float32, known []float64) {
	inputs := priors.KnownInputs
	for at, entry := range priors.Known {
		if !priors.entries[entry].Constant() {
			x[inputs[0]] = priors.coordinates[inputs[0]].Encode(known[at])
			inputs = inputs[1:]
		}
	}
}

func (priors *independent) Coordinate(input int) spec.Coordinate { return priors.coordinates[input] }

func (priors *independent) InputRange(input int) (low, high float64) {
	c, entry := priors.coordinates[input], priors.Varying[input]
	if c.Periodic {
		return -spec.Turn / 2, spec.Turn / 2
	}
	return float64(c.Encode(priors.low[entry])), float64(c.Encode(priors.high[entry]))
}

// A value beyond the range always counts, and never overflows the band.
const leastExcess, mostExcess = 1e-9, 1e6

func (priors *independent) excess(values []float64, entries []int) (excess float64) {
	for at, v := range values {
		entry := at
		if entries != nil {
			entry = entries[at]
		}
		low, high := priors.low[entry], priors.high[entry]
		if e := &priors.entries[entry]; !(v < low || v > high) || e.Mode || e.Periodic {
			continue
		}
		distance := 1.0 // of a constant, which the maps do not see
		if input := slices.Index(priors.Varying, entry); input >= 0 {
			c := priors.coordinates[input]
			distance = math.Abs(float64(c.Encode(v) - c.Encode(min(max(v, low), high))))
		}
		excess += min(max(distance, leastExcess), mostExcess)
	}
	return excess
}

func (priors *independent) put(_ *archive.Archive, h *header) { h.Coordinates = priors.coordinates }

func getPriors(f *file) Priors {
	f.Require(len(f.Varying) > 0 && len(f.Coordinates) == len(f.Varying), "its sizes disagree")
	for _, cut := range f.Cuts {
		f.Require(cut.Input >= 0 && cut.Input < len(f.Coordinates) && cut.Low <= cut.High, "its focus is no region")
	}
	return NewFocusedPriors(&f.Space, f.Coordinates, f.Cuts)
}
