package sample

import (
	"math"

	"github.com/pddlvm/pddlvm/core/sample/store"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// A store and a checkpoint keep the user's values, since a solve holds under any prior. A run works with entries.

// whole makes a draw stand for the whole of each random field, and not only for its modes. It returns p.
func (h Host) whole(p []float64) []float64 { return h.Session.Calls.Values.Whole(p) }

// inValues returns a run's case as it is kept.
func (h Host) inValues(c store.Case) store.Case {
	if h.space().HasModes() {
		c.P, c.Entries = h.Session.Calls.Values.Of(c.P), c.P
	}
	return c
}

// inEntries is the inverse of inValues. The entries that were kept serve if they still fit the values, so that a
// run knows its own draws again to the last bit.
func (h Host) inEntries(c store.Case) store.Case {
	if !h.space().HasModes() {
		return c
	}
	values := c.P
	c.P = h.space().EntriesOf(kernel.Vector(values)).Data
	if h.sameEntries(c.P, c.Entries) {
		c.P = c.Entries
	}
	c.Entries = nil
	h.Session.Calls.Values.Pin(c.P, values)
	return c
}

// sameEntries allows for the rounding of a projection, which is largest in the smallest modes.
func (h Host) sameEntries(projected, kept []float64) bool {
	const rounding = 1e-5
	if len(kept) != len(projected) {
		return false
	}
	for _, span := range h.space().Part(spec.All).Spans {
		for j, entry := range span.EntriesIn(projected) {
			var allowed float64
			if span.Joint != nil {
				allowed = rounding * math.Sqrt(float64(span.Len())) / span.Joint.Expansion.Sizes[j]
			}
			if math.Abs(entry-kept[span.Entry+j]) > allowed {
				return false
			}
		}
	}
	return true
}
