package infer

import (
	"math"
	"math/rand/v2"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
)

// marginal is the prior of one input: within its bounds, the logarithm of its density
// is slope x - curvature (x - middle)^2 / 2. For a table that is only near the truth.
type marginal struct {
	input                    int
	entry                    spec.Entry
	coordinate               spec.Coordinate
	low, high                float64
	slope, middle, curvature float64
}

func newMarginal(m *model.Model, input int) marginal {
	entry, c := m.Space.Entries[m.Varying[input]], m.Coordinate(input)
	p := marginal{input: input, entry: entry, coordinate: c, low: math.Inf(-1), high: math.Inf(1)}
	if entry.Prior == spec.Quantiles {
		p.curvature = 1 // its coordinate has a mean of 0 and a variance of 1
		low, high := entry.Quantile(0), entry.Quantile(1)
		p.low, p.high = c.Of(low), c.Of(high)
		return p
	}
	if !entry.Bounded() {
		p.middle, p.curvature = (entry.A-c.Centre)/c.Scale, c.Scale*c.Scale/entry.B/entry.B
		return p
	}
	p.low, p.high = float64(c.Encode(entry.A)), float64(c.Encode(entry.B))
	if c.Log && entry.Prior == spec.Uniform {
		p.slope = c.Scale
	}
	return p
}

// precision returns about the reciprocal of its variance.
func (p marginal) precision() float64 {
	if p.entry.Bounded() {
		return 12 / ((p.high - p.low) * (p.high - p.low))
	}
	return p.curvature
}

// prior is that of the inputs which the readings are to tell.
type prior []marginal

func (p prior) logDensity(x []float64) (sum float64) {
	for i := range p {
		m, v := &p[i], x[i]
		if !(v >= m.low && v <= m.high) {
			return math.Inf(-1)
		}
		if m.entry.Prior == spec.Quantiles {
			value := m.coordinate.Value(v)
			sum += m.entry.LogDensity(value) - math.Log(m.coordinate.Slope(value))
			continue
		}
		sum += m.slope*v - m.curvature*(v-m.middle)*(v-m.middle)/2
	}
	return sum
}

// fill sets the rows of x to a Latin hypercube of draws.
func (p prior) fill(x model.Batch, rng *rand.Rand) {
	for j, m := range p {
		for i, stratum := range rng.Perm(x.Rows) {
			share := (float64(stratum) + rng.Float64()) / float64(x.Rows)
			x.Row(i)[j] = float64(m.coordinate.Encode(m.entry.Quantile(share)))
		}
	}
}
