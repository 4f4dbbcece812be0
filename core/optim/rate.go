package optim

import "math"

// Pace turns a step and a time into the share of the training that is done.
type Pace struct {
	// Steps is the step at which all is done, or 0.
	Steps int
	// Unless Length is 0, the share also rises with time: from Done at From seconds, to 1 at Length later.
	Done, From, Length float64
}

// Share returns the larger of the shares by the steps and by the time, and at most 1.
func (p Pace) Share(step int, seconds float64) (share float64) {
	if p.Steps > 0 {
		share = float64(step) / float64(p.Steps)
	}
	if p.Length > 0 {
		share = max(share, p.Done+(1-p.Done)*(seconds-p.From)/p.Length)
	}
	return min(share, 1)
}

// Rate is how the learning rate runs. It warms up, and falls linearly to zero.
type Rate struct {
	Peak float64
	// WarmUp is the number of steps, from FirstStep on, over which it rises to the peak.
	WarmUp    float64
	FirstStep int
	// Quadratic makes it fall as the square of the share that is left.
	Quadratic bool
	// Halvings, unless it is 0, asks for the paper's schedule instead: so many halvings, evenly spaced.
	Halvings int
}

// DefaultRate returns the peak that suits an optimiser, for an objective with no better one.
func DefaultRate(optimizerName string) float64 { return newOptimizer(optimizerName).rate }

func (r Rate) at(step int, done float64) float64 {
	rate := r.Peak
	if r.Halvings > 0 {
		return rate / math.Exp2(math.Floor(done*float64(r.Halvings+1)))
	}
	if r.Quadratic {
		rate *= 1 - done
	}
	if r.WarmUp > 0 {
		rate *= min(float64(max(step-r.FirstStep, 0)+1)/r.WarmUp, 1)
	}
	return rate * (1 - done)
}
