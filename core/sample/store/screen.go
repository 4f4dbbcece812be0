package store

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// rounding is the most that two copies of a value differ, relative to it, when each is rounded to 6 digits.
const rounding = 1e-5

// Dropped counts the cases that Screen left out.
type Dropped struct {
	NotFinite, Repeated int
	// Conflicting are those of the Repeated that have another solution. Each rank judges by its own rows.
	Conflicting int
	Outside     int
}

// Screen returns, in their order, the cases that are finite, inside the priors, and the first with their
// parameters. A success takes the place of an earlier failure, and a repeat adds the outputs that were lacking.
func Screen(cases []Case, space *spec.Space) (kept []Case, dropped Dropped) {
	places := map[string]int{} // in kept
	for _, c := range cases {
		key := keyOf(c.P)
		place, repeated := places[key]
		switch {
		case !finite(c):
			dropped.NotFinite++
		case outside(c.P, space):
			dropped.Outside++
		case repeated:
			dropped.Repeated++
			if conflict(kept[place], c) {
				dropped.Conflicting++
			}
			kept[place] = merge(kept[place], c)
		default:
			places[key] = len(kept)
			kept = append(kept, c)
		}
	}
	return kept, dropped
}

// keyOf returns the same text for equal vectors.
func keyOf(p []float64) string {
	p = slices.Clone(p)
	for i, v := range p {
		if v == 0 {
			p[i] = 0 // and not -0
		}
	}
	return string(kernel.Bytes(p))
}

func finite(c Case) bool {
	return kernel.Finite(c.P) && (c.failed() || (kernel.Finite(c.U) && finiteOutputs(c)))
}

func finiteOutputs(c Case) bool {
	for _, values := range c.Outputs {
		if !kernel.Finite(values) {
			return false
		}
	}
	return true
}

func outside(p []float64, space *spec.Space) bool {
	for i, e := range space.Entries {
		if e.Excludes(p[i]) {
			return true
		}
	}
	return false
}

// conflict reports whether two successes have other solutions or, if they have none, other outputs.
func conflict(first, repeat Case) bool {
	if first.failed() || repeat.failed() {
		return false
	}
	if len(first.U) > 0 {
		return differ(first.U, repeat.U)
	}
	for name, values := range first.Outputs {
		if other, found := repeat.Outputs[name]; found && differ(values, other) {
			return true
		}
	}
	return false
}

// differ measures against the largest entry, since one near zero has no 6 digits to keep.
func differ(a, b []float64) bool {
	maxNorm := math.Inf(1)
	return len(a) != len(b) || floats.Distance(a, b, maxNorm) > rounding*floats.Norm(a, maxNorm)
}

// merge returns what to keep of a case and its repeat, and changes neither.
func merge(first, repeat Case) Case {
	switch {
	case repeat.failed():
	case first.failed():
		return repeat
	case len(repeat.Outputs) > 0 && !conflict(first, repeat):
		outputs := maps.Clone(repeat.Outputs)
		maps.Copy(outputs, first.Outputs)
		first.Outputs = outputs
	}
	return first
}
