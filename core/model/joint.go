package model

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// jointParameters is a distribution of the inferred entries, told in the user's values. Nothing is learnt of the modes
// that a field has cut, so those keep their prior.
type jointParameters struct {
	entries Distribution
	model   *Model
	part    spec.Part
	drawn   bool // the entries need not be normal
}

// inValues returns a distribution of the inferred entries as one of the user's values.
func (m *Model) inValues(entries Distribution) Distribution {
	if !m.vectors.inferred.HasModes {
		return entries
	}
	_, drawn := entries.(drawnParameters)
	return jointParameters{entries, m, m.vectors.inferred, drawn}
}

// inEntries is the inverse of inValues.
func inEntries(values Distribution) Distribution {
	if z, joint := values.(jointParameters); joint {
		return z.entries
	}
	return values
}

func (z jointParameters) Status() Status { return z.entries.Status() }

// cloud is some weighted points about a mean.
type cloud struct {
	mean, weights []float64
	changes       Batch
}

// cloud returns that of the entries.
func (z jointParameters) cloud() cloud {
	const mostDraws = 2048
	c := cloud{mean: make([]float64, z.part.Entries)}
	z.entries.Moments(c.mean, nil)
	weights, points := z.entries.Points()
	count := points.Rows
	if z.drawn {
		count = min(count, mostDraws)
	}
	c.changes = kernel.New[float64](count, points.Cols)
	for i := range count {
		chosen := i * points.Rows / count
		c.weights = append(c.weights, weights[chosen]*float64(points.Rows)/float64(count))
		for at, entry := range z.model.Inferred {
			c.changes.Row(i)[at] = z.model.Space.Entries[entry].Miss(points.Row(chosen)[at], c.mean[at])
		}
	}
	return c
}

// latent is one value of a joint block, or its logarithm: mean, plus one of the changes, plus a normal rest.
type latent struct {
	mean, restVariance float64
	changes            []float64 // which the receiver may overwrite
	logarithmic        bool
}

// eachLatent calls use for each value of the joint blocks, with its place in the answer.
func (z jointParameters) eachLatent(c cloud, use func(at int, l latent)) {
	for _, span := range z.part.Spans {
		if span.Joint == nil {
			continue
		}
		modes, rest, centre := span.Joint.Expansion, span.Joint.RestVariances(), make([]float64, span.Len())
		modes.Add(centre, span.EntriesIn(c.mean))
		changes := c.changes.Columns(span.Entry, span.Entry+modes.Len())
		eachPiece(span, func(from, to int) {
			columns := kernel.Convert[float64](modes.Spread(changes, from, to).Transposed())
			for i := from; i < to; i++ {
				mean, std := span.Moments(i)
				own := columns.Row(i - from)
				floats.Scale(std, own)
				use(span.Value+i, latent{mean + std*centre[i], std * std * rest[i], own, span.Prior == spec.LogNormal})
			}
		})
	}
}

func (l latent) variance(weights []float64) float64 {
	variance := l.restVariance
	for i, change := range l.changes {
		variance += weights[i] * change * change
	}
	return variance
}

// drawnMoments returns those of a lognormal value whose changes are equally likely draws.
func (l latent) drawnMoments() (mean, std float64) {
	var first, second float64 // about the value at the mean, and in its units
	for _, change := range l.changes {
		growth := math.Expm1(change)
		first += growth / float64(len(l.changes))
		second += growth * growth / float64(len(l.changes))
	}
	variance := max(second-first*first, 0)*math.Exp(l.restVariance) + (1+first)*(1+first)*math.Expm1(l.restVariance)
	unit := math.Exp(l.mean + l.restVariance/2)
	return unit * (1 + first), unit * math.Sqrt(variance)
}

// copyIndependent copies the entries that are values too.
func (z jointParameters) copyIndependent(values, entries []float64) {
	for _, span := range z.part.Spans {
		if span.Joint == nil {
			copy(span.ValuesIn(values), span.EntriesIn(entries))
		}
	}
}

func (z jointParameters) Moments(mean, std []float64) {
	if std == nil {
		std = make([]float64, len(mean))
	}
	means, stds := make([]float64, z.part.Entries), make([]float64, z.part.Entries)
	z.entries.Moments(means, stds)
	z.copyIndependent(mean, means)
	z.copyIndependent(std, stds)
	c := z.cloud()
	z.eachLatent(c, func(at int, l latent) {
		if z.drawn && l.logarithmic {
			mean[at], std[at] = l.drawnMoments()
			return
		}
		coordinate := spec.Coordinate{Log: l.logarithmic, Scale: 1}
		mean[at], std[at] = coordinate.Decode(l.mean, math.Sqrt(l.variance(c.weights)))
	})
}

func (z jointParameters) Quantile(q float64, out []float64) {
	entries := make([]float64, z.part.Entries)
	z.entries.Quantile(q, entries)
	z.copyIndependent(out, entries)
	c := z.cloud()
	z.eachLatent(c, func(at int, l latent) {
		reach := normalQuantile(q) * math.Sqrt(l.variance(c.weights))
		if z.drawn { // the draws give the shape, and the rest adds to its reach in squares
			reach = empiricalQuantile(q, l.changes)
			reach = math.Copysign(math.Hypot(reach, normalQuantile(q)*math.Sqrt(l.restVariance)), reach)
		}
		out[at] = spec.Coordinate{Log: l.logarithmic, Scale: 1}.Value(l.mean + reach)
	})
}

func (z jointParameters) Sample(rng *rand.Rand, out []float64) {
	entries := make([]float64, z.part.Entries)
	z.entries.Sample(rng, entries)
	z.part.Expand(out, entries, rng)
}

// Covariance has the correlations that follow if all latent values are jointly normal.
func (z jointParameters) Covariance(out Batch) {
	logarithmic := z.latentCovariance(out)
	std, units := make([]float64, out.Rows), make([]float64, out.Rows)
	z.Moments(make([]float64, out.Rows), std)
	for i := range units {
		variance := out.Row(i)[i]
		if logarithmic[i] {
			variance = math.Expm1(variance)
		}
		if variance > 0 {
			units[i] = std[i] / math.Sqrt(variance)
		}
	}
	for i := range out.Rows {
		for j, covariance := range out.Row(i) {
			if logarithmic[i] && logarithmic[j] {
				covariance = math.Expm1(covariance)
			}
			out.Row(i)[j] = covariance * (units[i] * units[j])
		}
	}
}

// latentCovariance sets out to that of the values, or of the logarithms of those for which it returns true.
func (z jointParameters) latentCovariance(out Batch) (logarithmic []bool) {
	c := z.cloud()
	for i, weight := range c.weights {
		floats.Scale(math.Sqrt(weight), c.changes.Row(i))
	}
	changes := kernel.New[float64](c.changes.Rows, out.Rows)
	for i := range changes.Rows {
		z.copyIndependent(changes.Row(i), c.changes.Row(i))
	}
	changes, logarithmic = changes.Transposed(), make([]bool, out.Rows)
	z.eachLatent(c, func(at int, l latent) {
		copy(changes.Row(at), l.changes)
		logarithmic[at] = l.logarithmic
	})
	kernel.Dots(out, changes, changes)
	for _, span := range z.part.Spans {
		if span.IsField() {
			end := span.Value + span.Len()
			addRestCovariance(out.Slice(span.Value, end).Columns(span.Value, end), span)
		}
	}
	return logarithmic
}

// addRestCovariance adds the field's own, less that of its modes.
func addRestCovariance(out Batch, span spec.Span) {
	modes := span.Joint.Expansion
	held := kernel.Convert[float64](modes.Vectors.Transposed())
	for i := range held.Rows {
		floats.Mul(held.Row(i), modes.Sizes)
	}
	for i := range out.Rows {
		_, own := span.Moments(i)
		for j, inModes := range kernel.ProductT(held.Slice(i, i+1), held).Data {
			_, other := span.Moments(j)
			out.Row(i)[j] += own * other * (span.Joint.Field().Correlation(i, j) - inModes)
		}
	}
}

// Points are draws if there is a field: sigma points would lack its rest, and lie far out along each of many modes.
func (z jointParameters) Points() ([]float64, Batch) {
	const fewest, most, mostValues = 32, 1024, 1 << 24
	if !slices.ContainsFunc(z.part.Spans, spec.Span.IsField) {
		weights, entries := z.entries.Points()
		points := kernel.New[float64](entries.Rows, z.part.Values)
		for i := range points.Rows {
			z.part.Expand(points.Row(i), entries.Row(i), nil)
		}
		return weights, points
	}
	count, rng := min(max(mostValues/z.part.Values, fewest), most), spec.StreamSamples.Rand(0, 0)
	points := kernel.New[float64](count, z.part.Values)
	for i := range count {
		z.Sample(rng, points.Row(i))
	}
	return slices.Repeat([]float64{1 / float64(count)}, count), points
}
