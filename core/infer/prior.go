package infer

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// marginal is the prior of one input: within its bounds, the logarithm of its density
// is slope x - curvature (x - middle)^2 / 2. For a table that is only near the truth.
type marginal struct {
	input                    int
	entry                    spec.Entry
	coordinate               spec.Coordinate
	low, high                float64
	slope, middle, curvature float64
	// turn is added to an angle's input. Chains cannot cross the ends of its prior, so it moves those out of their way.
	turn float64
	// below and above are the shares of the prior that a focused model cuts off.
	below, above float64
}

func wholeMarginal(m *model.Model, input int) marginal {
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
	if p.entry.Bounded() || p.isCut() {
		return 12 / ((p.high - p.low) * (p.high - p.low))
	}
	return p.curvature
}

// valueAt returns the parameter that is as far into its prior as z is into the standard normal distribution.
func valueAt(e spec.Entry, z float64) float64 { return e.Quantile(distuv.UnitNormal.CDF(z)) }

// fromNormal returns the input that a standard normal z stands for, and its derivative. Chains move z, which has no
// bounds and no heavy tails.
func (p *marginal) fromNormal(z float64) (x, slope float64) {
	const nudge = 1e-5
	if (p.entry.Prior == spec.Normal || p.entry.Prior == spec.LogNormal) && !p.isCut() {
		slope = 1 / math.Sqrt(p.curvature)
		return p.middle + slope*z, slope
	}
	x = p.inputAt(distuv.UnitNormal.CDF(z))
	return p.coordinate.Wrap(x + p.turn), (p.inputAt(distuv.UnitNormal.CDF(z+nudge)) - x) / nudge
}

// toNormal is the inverse of fromNormal, by bisection.
func (p *marginal) toNormal(x float64) (z float64) {
	for step := 3.0; step > 1e-7; step /= 2 {
		at, _ := p.fromNormal(z)
		z += math.Copysign(step, x-at)
	}
	return z
}

// flat reports whether the input is about linear in Phi(z).
func (p *marginal) flat() bool {
	return p.entry.Prior == spec.Uniform || p.entry.Prior == spec.LogUniform || p.isCut()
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

// toNormal returns the standard normal unknowns for each row of x.
func (p prior) toNormal(x model.Batch) model.Batch {
	z := kernel.Convert[float64](x)
	for at, input := range z.Data {
		z.Data[at] = p[at%len(p)].toNormal(input)
	}
	return z
}

// turned returns the prior whose angles have their ends opposite the first of some points, and moves the points to
// match. It reports whether any angle was near an end.
func (p prior) turned(z model.Batch) (turned prior, changed bool) {
	const near = 1 // which is within a sixth of a turn
	turned = slices.Clone(p)
	for j := range p {
		if !p[j].entry.Periodic || math.Abs(z.Data[j]) < near {
			continue
		}
		turned[j].turn, _ = p[j].fromNormal(z.Data[j])
		for i := range z.Rows {
			x, _ := p[j].fromNormal(z.Row(i)[j])
			share := 0.5 + math.Remainder(x-turned[j].turn, spec.Turn)/spec.Turn
			z.Row(i)[j] = distuv.UnitNormal.Quantile(min(max(share, 1e-3), 1-1e-3))
		}
		changed = true
	}
	return turned, changed
}

// fill sets the rows of x to a Latin hypercube of draws.
func (p prior) fill(x model.Batch, rng *rand.Rand) {
	for j, m := range p {
		for i, stratum := range rng.Perm(x.Rows) {
			share := (float64(stratum) + rng.Float64()) / float64(x.Rows)
			x.Row(i)[j] = float64(float32(m.inputAt(share)))
		}
	}
}
