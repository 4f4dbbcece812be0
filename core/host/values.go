package host

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Values gives the host the user's vector for a vector of entries. A field has more than its modes hold, so the
// entries of a full solve are pinned to the whole field: every call at just those entries then sees it. A call at any
// others sees the modes alone.
type Values struct {
	space  *spec.Space
	pinned map[string][]float64 // nil stands for the space's WholeValues

	lastEntries, last []float64 // Newton's method asks for the same many times
}

func newValues(space *spec.Space) *Values {
	return &Values{space: space, pinned: map[string][]float64{}}
}

// Of returns the values for p, which the caller must not change.
func (v *Values) Of(p []float64) []float64 {
	if !v.space.HasModes() {
		return p
	}
	values, isPinned := v.pinned[string(kernel.Bytes(p))]
	switch {
	case values != nil:
		return values
	case slices.Equal(p, v.lastEntries):
		return v.last
	case isPinned:
		v.last = v.space.WholeValues(p)
	default:
		v.last = v.space.Values(p)
	}
	v.lastEntries = slices.Clone(p)
	return v.last
}

// Whole pins a draw from the prior to a draw of the modes that were cut, unless it is pinned already. It returns p.
func (v *Values) Whole(p []float64) []float64 {
	if _, isPinned := v.pinned[string(kernel.Bytes(p))]; !isPinned {
		v.Pin(p, nil)
	}
	return p
}

// Pin makes some values those for p, and keeps them.
func (v *Values) Pin(p, values []float64) {
	if v.space.HasModes() {
		v.pinned[string(kernel.Bytes(p))] = values
		v.lastEntries = nil
	}
}

func (v *Values) unpin(p []float64) {
	delete(v.pinned, string(kernel.Bytes(p)))
	v.lastEntries = nil
}

// pinValues returns the entries for a user's values, to which it pins them.
func (v *Values) pinValues(values []float64) []float64 {
	p := v.space.EntriesOf(kernel.Vector(values)).Data
	v.Pin(p, values)
	return p
}

// EffectOfCut returns about what the solution u would gain if p stood for its modes alone, or nil if it does.
func (s *Session) EffectOfCut(u, p []float64) ([]float64, error) {
	v := s.Calls.Values
	values, isPinned := v.pinned[string(kernel.Bytes(p))]
	if !isPinned {
		return nil, nil
	}
	v.unpin(p)
	defer v.Pin(p, values)
	return s.EstimateError(u, p)
}

// SolveValues is Solve for a user's vector.
func (s *Session) SolveValues(values, start []float64) (solution Solution, iterations int, err error) {
	p := s.Calls.Values.pinValues(values)
	defer s.Calls.Values.unpin(p)
	return s.Solve(p, start)
}

// EstimateErrorOfValues is EstimateError for a user's vector.
func (s *Session) EstimateErrorOfValues(u, values []float64) ([]float64, error) {
	p := s.Calls.Values.pinValues(values)
	defer s.Calls.Values.unpin(p)
	return s.EstimateError(u, p)
}
