package host

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Continue follows a state from the parameters from to the parameters to, where one stride has failed. The strides
// shrink after each of so many failures, and grow after a success. iterate improves a state in place.
func Continue(state, from, to []float64, mostFailures int, iterate func(state, p []float64) error) ([]float64, error) {
	const first, shortest = 1.0 / 4, 1.0 / 256
	slope := make([]float64, len(state)) // over the last stride
	failures := 0
	for done, stride := 0.0, first; done < 1; {
		next := min(done+stride, 1)
		p := slices.Clone(to)
		for i := range p {
			p[i] += (1 - next) * (from[i] - to[i])
		}
		trial := floats.AddScaledTo(make([]float64, len(state)), state, next-done, slope)
		switch err := iterate(trial, p); {
		case err == nil:
			floats.SubTo(slope, trial, state)
			floats.Scale(1/(next-done), slope)
			state, done = trial, next
			stride *= 2
		case IsFailure(err) && next-done > shortest && failures < mostFailures:
			failures++
			stride = (next - done) / 4
		default:
			return nil, err
		}
	}
	return state, nil
}
