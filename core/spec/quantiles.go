package spec

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// quantiles are a prior that is given by a table. It is uniform between two rows.
type quantiles struct {
	shares, values []float64
	low, high      float64 // of the trained range
	variance       float64
	coordinate     Coordinate
}

// farthestScore is where a table without a bound ends, in the standard deviations of a normal distribution.
const farthestScore = 6

func checkQuantiles(shares, values []float64) error {
	for i, share := range shares {
		if !(share >= 0 && share <= 1) || (i > 0 && share <= shares[i-1]) {
			return fmt.Errorf("probability %d is %g, but they must rise, from at least 0 to at most 1. "+
				"Give shares, not percentages, in order", i, share)
		}
		if !(math.Abs(values[i]) < 1e150) {
			return fmt.Errorf("value %d is %g, but all must be finite and below 1e150. "+
				"For a tail with no bound, leave out the probability 0 or 1", i, values[i])
		}
		if i > 0 && values[i] < values[i-1] {
			return fmt.Errorf("value %d is %g, below the %g before it. Give the values in rising order",
				i, values[i], values[i-1])
		}
	}
	return nil
}

// tabulatedEntry returns the entry for a table of at least two rows, without its name and its role.
func tabulatedEntry(shares, values []float64) (Entry, error) {
	if err := checkQuantiles(shares, values); err != nil {
		return Entry{}, err
	}
	t, last := &quantiles{}, len(shares)-1
	e := Entry{Prior: Quantiles, A: values[0], B: values[last], table: t}
	if shares[0] > 0 {
		e.A = math.Inf(-1)
		t.addTail(shares[1], values[1], shares[0], values[0])
		slices.Reverse(t.shares)
		slices.Reverse(t.values)
	}
	t.shares, t.values = append(t.shares, shares...), append(t.values, values...)
	if shares[last] < 1 {
		e.B = math.Inf(1)
		t.addTail(shares[last-1], values[last-1], shares[last], values[last])
	}
	if t.at(0.25) == t.at(0.75) {
		return Entry{}, fmt.Errorf("half of its table has the one value %g, but a prior must be continuous. "+
			"For a constant, use a uniform prior with equal bounds", t.at(0.5))
	}
	t.setRange(e.A, e.B)
	_, t.variance = t.moments(func(value float64) float64 { return value })
	t.coordinate = t.chooseCoordinate(e.Bounded())
	return e, nil
}

// addTail appends the rows of a normal tail that goes on from an inner row through an outer one.
func (t *quantiles) addTail(innerShare, inner, outerShare, outer float64) {
	const step = 0.125
	score := func(share float64) float64 {
		return min(max(distuv.UnitNormal.Quantile(share), -2*farthestScore), 2*farthestScore)
	}
	from, rise := score(outerShare), score(outerShare)-score(innerShare)
	direction := math.Copysign(1, outerShare-innerShare)
	for z := from + direction*step; direction*z < farthestScore+step; z += direction * step {
		t.shares = append(t.shares, distuv.UnitNormal.CDF(z))
		t.values = append(t.values, outer+(z-from)/rise*(outer-inner))
	}
}

// at returns the value below which a share lies.
func (t *quantiles) at(share float64) float64 {
	above, _ := slices.BinarySearch(t.shares, share)
	above = min(max(above, 1), len(t.shares)-1)
	along := (share - t.shares[above-1]) / (t.shares[above] - t.shares[above-1])
	return min(t.values[above-1]+max(along, 0)*(t.values[above]-t.values[above-1]), t.values[above])
}

// setRange leaves out tails as unlikely as those of a normal prior, unless a bound is near.
func (t *quantiles) setRange(lowest, highest float64) {
	const near = 0.05 // of the range
	tail := distuv.UnitNormal.CDF(-trainedDeviations)
	t.low, t.high = t.at(tail), t.at(1-tail)
	gap := near * (t.at(0.99) - t.at(0.01))
	if t.low-lowest < gap {
		t.low = lowest
	}
	if highest-t.high < gap {
		t.high = highest
	}
}

// moments returns the mean and the variance of a function, over all but the farthest tails.
func (t *quantiles) moments(of func(value float64) float64) (mean, variance float64) {
	const reach, step = 4.5, 1.0 / 64
	var values, weights []float64
	for z := -reach; z <= reach; z += step {
		values = append(values, of(t.at(distuv.UnitNormal.CDF(z))))
		weights = append(weights, distuv.UnitNormal.Prob(z))
	}
	return stat.PopMeanVariance(values, weights)
}

// chooseCoordinate takes the value or its logarithm, whichever has the shorter tails. If even those are long, it
// pulls them in. With the logarithm, the trained range stops short of zero.
func (t *quantiles) chooseCoordinate(bounded bool) Coordinate {
	const longest = 7 // standard deviations to an end of the trained range
	standardized := func(c Coordinate, low float64) (_ Coordinate, reach float64) {
		c.Scale = 1
		mean, variance := t.moments(c.Of)
		c.Centre, c.Scale = mean, math.Sqrt(variance)
		return c, max(-c.Of(low), c.Of(t.high))
	}
	best, reach := standardized(Coordinate{Log: bounded && wideAndPositive(t.low, t.high)}, t.low)
	if bounded {
		return best
	}
	low := t.low
	if low == 0 {
		low = t.at(distuv.UnitNormal.CDF(-trainedDeviations))
	}
	if low > 0 && t.at(distuv.UnitNormal.CDF(-farthestScore)) > 0 {
		if logarithm, own := standardized(Coordinate{Log: true}, low); own < min(reach, longest) {
			t.low = low
			return logarithm
		}
	}
	if reach > longest {
		best, _ = standardized(Coordinate{Median: t.at(0.5), Width: t.at(0.75) - t.at(0.25)}, t.low)
	}
	return best
}

// LogDensity returns the logarithm of a tabulated prior's density at a value.
func (e Entry) LogDensity(value float64) float64 {
	t := e.table
	above, _ := slices.BinarySearch(t.values, value)
	if above == 0 || above == len(t.values) {
		return math.Inf(-1)
	}
	return math.Log((t.shares[above] - t.shares[above-1]) / (t.values[above] - t.values[above-1]))
}
