package vtu

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Sum is a weighted sum of some unknowns.
type Sum struct {
	Unknowns []int
	Weights  []float64
}

// Of returns the sum's value.
func (s Sum) Of(u []float64) (value float64) {
	for at, i := range s.Unknowns {
		value += s.Weights[at] * u[i]
	}
	return value
}

// newSum leaves out the weights that are zero but for rounding, so that at a node it has that node's unknown alone.
func newSum(unknowns []int, weights []float64) (s Sum) {
	const negligible = 1e-10
	for at, weight := range weights {
		if math.Abs(weight) > negligible {
			s.Unknowns, s.Weights = append(s.Unknowns, unknowns[at]), append(s.Weights, weight)
		}
	}
	floats.Scale(1/floats.Sum(s.Weights), s.Weights)
	return s
}

// TermWidth is that of a term: the number of its sum, its unknown, and its weight.
const TermWidth = 3

// NewSums returns the sums of some terms, by their numbers.
func NewSums(terms kernel.Matrix[float64]) map[int]Sum {
	sums := map[int]Sum{}
	for term := range slices.Chunk(terms.Data, TermWidth) {
		s := sums[int(term[0])]
		sums[int(term[0])] = Sum{append(s.Unknowns, int(term[1])), append(s.Weights, term[2])}
	}
	return sums
}

// substituted returns the sum with each unknown that has a sum of its own replaced by that.
func (s Sum) substituted(sums map[int]Sum) (result Sum) {
	for at, i := range s.Unknowns {
		inner, found := sums[i]
		if !found {
			inner = Sum{[]int{i}, []float64{1}}
		}
		for term, unknown := range inner.Unknowns {
			place := slices.Index(result.Unknowns, unknown)
			if place < 0 {
				place = len(result.Unknowns)
				result.Unknowns, result.Weights = append(result.Unknowns, unknown), append(result.Weights, 0)
			}
			result.Weights[place] += s.Weights[at] * inner.Weights[term]
		}
	}
	return result
}
