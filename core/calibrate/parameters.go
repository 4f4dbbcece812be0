package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// InEntries returns a user's cases with the entries of a space in the place of their values.
func (c Cases) InEntries(space *spec.Space) Cases { return Cases{space.EntriesOf(c.P), c.U} }

// parameterErrors sums the squared misses of inverse answers, relative to the prior's variance, for each of
// spec.Space.Titles. A lognormal block with a joint prior is measured by its logarithms.
type parameterErrors struct {
	model *model.Model
	part  spec.Part
	sums  []float64
	cases int
}

func newParameterErrors(m *model.Model) *parameterErrors {
	count := len(m.Space.Titles(spec.Inferred))
	return &parameterErrors{model: m, part: m.Space.Part(spec.Inferred), sums: make([]float64, count)}
}

// add takes all true entries, and the inferred ones of the answer.
func (e *parameterErrors) add(truth, answer []float64) {
	misses := make([]float64, len(answer))
	for at, position := range e.model.Inferred {
		if entry := e.model.Space.Entries[position]; !entry.Constant() {
			misses[at] = entry.RelativeMiss(truth[position], answer[at])
		}
	}
	sums := e.sums
	for _, span := range e.part.Spans {
		own := span.EntriesIn(misses)
		if span.Joint != nil {
			own = jointMisses(span, own)
		}
		for i, miss := range own {
			sums[i] += miss * miss
		}
		sums = sums[len(own):]
	}
	e.cases++
}

// jointMisses turns those of a block's modes into those of its values, or into their root mean square in a field.
// The modes that a field has cut are missed wholly.
func jointMisses(span spec.Span, weights []float64) []float64 {
	modes := span.Joint.Expansion
	if !span.IsField() {
		misses := make([]float64, span.Len())
		modes.Add(misses, weights)
		return misses
	}
	along := floats.MulTo(slices.Clone(weights), weights, modes.Sizes)
	return []float64{math.Hypot(kernel.Norm(along)/math.Sqrt(float64(span.Len())), math.Sqrt(modes.Cut()))}
}

func (e *parameterErrors) means() map[string]float64 {
	means := map[string]float64{}
	for at, title := range e.model.Space.Titles(spec.Inferred) {
		means[title] = e.sums[at] / float64(e.cases)
	}
	return means
}
