package model

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
)

// A focused model was made for one posterior. It keeps the user's priors, but was trained on a part of them.

// Cut is the range of one input's entry on which a focused model was trained.
type Cut struct {
	Input int     `json:"input"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
}

// HostCheck says how a posterior was held to the host itself. docs/calibration.md defines each measure.
type HostCheck struct {
	Method     string `json:"method"`
	Solves     int    `json:"solves"`
	Effective  Number `json:"effective"`
	Shift      Number `json:"shift"`
	ModelError Number `json:"model_error"`
	Misfit     Number `json:"misfit"`
	Rounds     int    `json:"rounds"`
}

// The methods of a HostCheck.
const (
	ByWeights = "weights" // solves at many draws gave those importance weights
	ByError   = "error"   // a few solves measured the model's error, which the likelihood counts
	Unchecked = "none"
)

// focused are priors whose trained range is cut.
type focused struct {
	*independent
	cuts    []Cut
	ofEntry map[int]Cut
}

// NewFocusedPriors returns those of a space with a coordinate for each input, and with any number of cuts.
func NewFocusedPriors(space *spec.Space, coordinates []spec.Coordinate, cuts []Cut) Priors {
	whole := newIndependent(space, coordinates)
	if len(cuts) == 0 {
		return whole
	}
	priors := &focused{independent: whole, cuts: cuts, ofEntry: map[int]Cut{}}
	for _, cut := range cuts {
		if cut.Input >= 0 && cut.Input < len(whole.Varying) { // a damaged file is refused later
			priors.ofEntry[whole.Varying[cut.Input]] = cut
		}
	}
	return priors
}

// CutOf returns the range that the model holds of an input, if that is less than its prior's.
func (p *Parts) CutOf(input int) (cut Cut, found bool) {
	if priors, isFocused := p.Priors.(*focused); isFocused {
		cut, found = priors.ofEntry[priors.Varying[input]]
	}
	return cut, found
}

func (priors *focused) InputRange(input int) (low, high float64) {
	cut, found := priors.ofEntry[priors.Varying[input]]
	if c := priors.coordinates[input]; found && !c.Periodic && cut.Low < cut.High {
		return c.Of(cut.Low), c.Of(cut.High)
	}
	return priors.independent.InputRange(input)
}

// cutRounding is how far beyond a cut an input still counts as inside.
const cutRounding = 1e-5

func (priors *focused) excess(values []float64, entries []int) float64 {
	excess := priors.independent.excess(values, entries)
	for at, v := range values {
		entry := at
		if entries != nil {
			entry = entries[at]
		}
		if cut, found := priors.ofEntry[entry]; found && (v < cut.Low || v > cut.High) {
			c := priors.coordinates[cut.Input]
			if beyond := max(c.Of(cut.Low)-c.Of(v), c.Of(v)-c.Of(cut.High)); beyond > cutRounding {
				excess += min(beyond, mostExcess)
			}
		}
	}
	return excess
}

func (priors *focused) put(a *archive.Archive, h *header) {
	priors.independent.put(a, h)
	h.Cuts = slices.Clone(priors.cuts)
}
