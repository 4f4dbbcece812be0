package host

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
)

// negligibleError is one of a converged solution, relative to its size.
const negligibleError = 1e-12

// refine takes a step so small that it may be rounding error, unless it is. One that gains nothing is taken all the
// same, since a stiff contact opens by such steps.
func (n *newtonRun) refine(line Line[state], size float64, turned bool) (t Trial[state], done bool, err error) {
	const (
		gains                 = 0.75 // the share of the misfit that a useful step leaves at most
		shortest              = 1.0 / 64
		enoughStalls, tooMany = 2, 12
	)
	t, failed := line.Try(1)
	if unlessFailure(failed) != nil {
		return t, false, failed
	}
	n.refresh = n.method == undamped
	if t.Bend <= farFromLinear && size > negligibleError {
		return t, false, nil
	}
	if !(t.Left < gains) || size <= negligibleError {
		if done, err = n.balanced(n.scales.roundingBalance()); done || err != nil {
			return t, done, err
		}
	}
	if line.Shortest = shortest; n.method == guarded || (n.method == monotone && !(t.Left < gains)) {
		search := line.Search
		if n.method == monotone {
			search = func() (Trial[state], error) { return line.backtrack(0.5, lowered) }
		}
		if shorter, err := search(); shorter.Length > 0 || unlessFailure(err) != nil {
			return shorter, false, err
		}
	}
	if t.Left < gains {
		return t, false, nil
	}
	if turned || failed != nil || t.Left == 1 {
		n.stalls++
	}
	n.refresh = true
	switch {
	case n.stalls > tooMany:
		err = cmp.Or(failed, n.stuck("stalled"))
	case n.stalls >= enoughStalls:
		done, err = n.withinNoise()
	}
	return t, done, err
}

// converged reports whether, after a step of that size, both the next step and the residual are negligible.
func (n *newtonRun) converged(t Trial[state], size float64) (bool, error) {
	const negligibleIfLinear = 1e-11
	limit := max(negligibleError, n.scales.precision)
	if n.problem.Linear {
		limit = max(limit, negligibleIfLinear)
	}
	if t.Length < 1 || !(t.Left < 0.5 && size*t.Left < limit) {
		return false, nil
	}
	if n.scales.shortening < 1 { // a jump in the residual would pass for very large terms
		return n.withinNoise()
	}
	return n.balanced(max(10*limit, n.scales.roundingBalance()))
}

// withinNoise reports whether each equation's residual is within the noise that is measured beside the state.
func (n *newtonRun) withinNoise() (bool, error) {
	const samples, margin = 3, 30
	const negligible, most = 1e-9, 1e-7 // of the terms; what seems more noise is a jump or a sharp bend
	excess := n.imbalance(n.r)
	for range samples {
		sample, err := n.scales.sampleRounding(n.u, n.p, n.scales.probe(n.u, 0), roundingSpacing)
		if err != nil {
			return false, err
		}
		for i, noise := range sample.noise {
			allowed, terms := margin*math.Abs(noise), math.Abs(sample.terms[i])
			if math.Abs(excess[i]) <= min(allowed, max(most, margin*n.scales.precision)*terms)+negligible*terms {
				excess[i] = 0
			}
		}
		if !n.owners.Any(floats.Norm(excess, 1) > 0) {
			return true, nil
		}
	}
	tolerance := n.scales.roundingBalance()
	share, err := n.system.jacobian.shareOfTerms(excess, n.scales.ownSizes(n.u), tolerance)
	return share <= tolerance, err
}

// balanced reports whether each equation's residual is within that share of the size of its terms.
func (n *newtonRun) balanced(tolerance float64) (bool, error) {
	share, err := n.system.jacobian.shareOfTerms(n.imbalance(n.r), n.scales.ownSizes(n.u), tolerance)
	return share <= tolerance, err
}
