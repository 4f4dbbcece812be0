package gaussian

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Test tells how unlikely some values are. The squared weights are summed over the first mode, the first four, the
// first sixteen and so on, since one sum over many modes would overlook a few that are far out.
type Test struct {
	modes   Modes
	shrink  []float64 // of each squared weight, for the slack
	limits  []float64 // of the root of the sum that ends at each mode, or infinite
	largest float64   // of one weight
	rest    float64   // of its mean square
}

// NewTest returns the test that a true draw fails about as rarely as one normal value is so many deviations out.
func NewTest(m Modes, deviations float64) Test {
	const growth = 4
	var counts []int
	for count := 1; count < m.Len(); count *= growth {
		counts = append(counts, count)
	}
	counts = append(counts, m.Len())
	share := 2 * distuv.UnitNormal.CDF(-deviations) / float64(len(counts))
	t := Test{modes: m, largest: -distuv.UnitNormal.Quantile(share / 2 / float64(m.Len()))}
	t.rest = deviations * deviations * m.Cut() // which may lie in a single mode
	for _, size := range m.Sizes {
		t.shrink = append(t.shrink, size*size/(size*size+m.Slack))
		t.limits = append(t.limits, math.Inf(1))
	}
	for _, count := range counts {
		t.limits[count-1] = math.Sqrt(distuv.ChiSquared{K: float64(count)}.Quantile(1 - share))
	}
	return t
}

// The rest is the difference of two sums in single precision, and has their rounding.
const restRounding, restFloor = 2e-5, 1e-8

// Excess returns by how many standard deviations a case from Project lies beyond what is likely. A NaN gives 0.
func (t Test) Excess(weights []float64, squaredLength float64) float64 {
	var excess, sum, held float64
	for j, weight := range weights {
		square := weight * weight * t.shrink[j]
		sum += square
		held += weight * weight * t.modes.Sizes[j] * t.modes.Sizes[j]
		if square > t.largest*t.largest || sum > t.limits[j]*t.limits[j] {
			excess = max(excess, math.Sqrt(square)-t.largest, math.Sqrt(sum)-t.limits[j])
		}
	}
	rest := (squaredLength - held - restRounding*squaredLength) / float64(t.modes.Vectors.Cols)
	if rest > t.rest+restFloor {
		excess += math.Sqrt(rest) - math.Sqrt(t.rest)
	}
	return excess
}
