package host

import (
	"slices"

	"github.com/pddlvm/pddlvm/internal/fault"
)

// Continue follows a state from the parameters from to the parameters to: in one stride, or where
// that fails to converge, in shorter ones. iterate improves a state in place.
func Continue(state, from, to []float64, iterate func(state, p []float64) error) ([]float64, error) {
	const shortest = 1.0 / 16
	for done, stride := 0.0, 1.0; done < 1; {
		next := min(done+stride, 1)
		p := slices.Clone(to)
		for i := range p {
			p[i] += (1 - next) * (from[i] - to[i])
		}
		trial := slices.Clone(state)
		switch err := iterate(trial, p); {
		case err == nil:
			state = trial
			done = next
		case IsFailure(err) && fault.KindOf(err) == fault.Numerics && stride > shortest:
			stride /= 4
		default:
			return nil, err
		}
	}
	return state, nil
}
