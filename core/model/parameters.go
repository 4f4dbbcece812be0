package model

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// eachInferred calls use with each inferred entry's place in the answer, its place j among the
// inferred inputs (or -1 for a constant), and its bounds.
func (m *Model) eachInferred(use func(at, j int, low, high float64)) {
	j := 0
	for at, position := range m.Inferred {
		entry := m.Space.Entries[position]
		if low, high := entry.Bounds(); entry.Constant() {
			use(at, -1, low, high)
		} else {
			use(at, j, low, high)
			j++
		}
	}
}

// values sets out to the inferred entries at some inferred inputs, within their bounds.
func (m *Model) values(out, coordinates []float64) {
	m.eachInferred(func(at, j int, low, high float64) {
		out[at] = low
		if j >= 0 {
			c := m.Coordinate(m.InferredInputs[j])
			out[at] = min(max(c.Value(c.Wrap(coordinates[j])), low), high)
		}
	})
}

// normalParameters is an inverse map's answer: normal in the inferred inputs, with the covariance factor factor'.
type normalParameters struct {
	model  *Model
	status Status
	mean   []float64
	factor Batch
}

// InverseDistributions is Inverse with whole distributions for answers.
func (m *Model) InverseDistributions(u, known Batch) (*Distributions, error) {
	covariance := len(m.InferredInputs) * len(m.InferredInputs)
	if err := cmp.Or(m.checkInverse(u, known), CheckRoom(u.Rows, covariance+caseOverhead)); err != nil {
		return nil, err
	}
	d := &Distributions{Width: m.InferredValues(), Cases: make([]Distribution, u.Rows)}
	return d, m.eachPosterior(u, m.vectors.known, known, func(i int, z normalParameters) {
		if z.status != Invalid {
			z.mean, z.factor = slices.Clone(z.mean), kernel.Convert[float64](z.factor)
			d.Cases[i] = m.inValues(z)
		}
	})
}

func (z normalParameters) Status() Status { return z.status }

func (z normalParameters) Moments(mean, std []float64) {
	z.model.eachInferred(func(at, j int, low, high float64) {
		value, spread := low, 0.0
		if j >= 0 {
			coordinate := z.model.Coordinate(z.model.InferredInputs[j])
			value, spread = coordinate.Decode(coordinate.Wrap(z.mean[j]), kernel.Norm(z.factor.Row(j)))
			if coordinate.Periodic { // nothing on a circle spreads more than its prior
				spread = min(spread, coordinate.Scale)
			}
		}
		// Nothing within the bounds can spread by more than half their distance.
		mean[at] = min(max(value, low), high)
		if std != nil {
			std[at] = min(spread, (high-low)/2)
		}
	})
}

// Covariance has the coordinates' correlations, and the entries' standard deviations.
func (z normalParameters) Covariance(out Batch) {
	std := make([]float64, out.Rows)
	z.Moments(make([]float64, out.Rows), std)
	scaled := kernel.New[float64](out.Rows, z.factor.Cols)
	z.model.eachInferred(func(at, j int, _, _ float64) {
		if j >= 0 {
			floats.ScaleTo(scaled.Row(at), std[at]/kernel.Norm(z.factor.Row(j)), z.factor.Row(j))
		}
	})
	kernel.Dots(out, scaled, scaled)
}

// Quantile counts an angle from the point opposite its mean, so that one may lie beyond a bound.
func (z normalParameters) Quantile(q float64, out []float64) {
	coordinates := slices.Clone(z.mean)
	for i := range coordinates {
		coordinates[i] += normalQuantile(q) * kernel.Norm(z.factor.Row(i))
	}
	z.model.values(out, coordinates)
	z.model.eachInferred(func(at, j int, _, _ float64) {
		if j < 0 {
			return
		}
		if c := z.model.Coordinate(z.model.InferredInputs[j]); c.Periodic {
			reach := min(math.Abs(coordinates[j]-z.mean[j]), math.Abs(q-0.5)*spec.Turn)
			out[at] = c.Value(c.Wrap(z.mean[j]) + math.Copysign(reach, q-0.5))
		}
	})
}

// draw returns inferred inputs, which may lie beyond the bounds.
func (z normalParameters) draw(rng *rand.Rand) []float64 {
	noise := make([]float64, len(z.mean))
	for i := range noise {
		noise[i] = rng.NormFloat64()
	}
	return floats.AddTo(noise, z.mean, kernel.ProductT(kernel.Vector(noise), z.factor).Data)
}

// Sample mirrors a draw in a bound that it crosses. The inverse map matches the moments of a posterior that
// lies within the bounds, so dropping such draws would leave it too narrow.
func (z normalParameters) Sample(rng *rand.Rand, out []float64) {
	m, coordinates := z.model, z.draw(rng)
	for j, input := range m.InferredInputs {
		entry := m.Space.Entries[m.Varying[input]]
		if entry.Periodic {
			continue
		}
		x := coordinates[j]
		low, high := m.InputRange(input)
		least, most := entry.Bounds()
		from, to := entry.TrainedRange()
		if from <= least {
			coordinates[j] = max(coordinates[j], 2*low-x)
		}
		if to >= most {
			coordinates[j] = min(coordinates[j], 2*high-x)
		}
	}
	m.values(out, coordinates)
}

func (z normalParameters) Points() ([]float64, Batch) {
	weights, coordinates := sigmaPoints(z.mean, z.factor.Transposed())
	points := kernel.New[float64](coordinates.Rows, len(z.model.Inferred))
	for i := range points.Rows {
		z.model.values(points.Row(i), coordinates.Row(i))
	}
	return weights, points
}

// drawnParameters is a distribution of any shape: equally likely inputs.
type drawnParameters struct {
	model  *Model
	status Status
	x      Floats
}

// ParametersOf returns the distribution of the inferred parameters, given equally likely inputs.
func (m *Model) ParametersOf(x Floats, status Status) Distribution {
	return m.inValues(drawnParameters{m, status, x})
}

// InferredAt returns the user's values of the inferred parameters for each of some equally likely inputs. An angle
// lies around its mean, and a field lacks the modes that were cut.
func (m *Model) InferredAt(x Floats) Batch {
	_, entries := drawnParameters{model: m, x: x}.Points()
	m.unwrap(entries)
	values := kernel.New[float64](x.Rows, m.InferredValues())
	for i := range x.Rows {
		m.vectors.inferred.Expand(values.Row(i), entries.Row(i), nil)
	}
	return values
}

func (z drawnParameters) Status() Status { return z.status }

func (z drawnParameters) at(draw int, out, coordinates []float64) {
	for j, input := range z.model.InferredInputs {
		coordinates[j] = float64(z.x.Row(draw)[input])
	}
	z.model.values(out, coordinates)
}

func (z drawnParameters) Points() ([]float64, Batch) {
	points := kernel.New[float64](z.x.Rows, len(z.model.Inferred))
	coordinates := make([]float64, len(z.model.InferredInputs))
	for i := range points.Rows {
		z.at(i, points.Row(i), coordinates)
	}
	return slices.Repeat([]float64{1 / float64(points.Rows)}, points.Rows), points
}

func (z drawnParameters) Moments(mean, std []float64) {
	weights, points := z.Points()
	z.model.unwrap(points)
	weightedMoments(weights, points, mean, std)
}

func (z drawnParameters) Covariance(out Batch) {
	_, points := z.Points()
	z.model.unwrap(points)
	first := slices.Clone(points.Row(0)) // measured from one draw, a constant comes out exact
	for i := range points.Rows {
		floats.Sub(points.Row(i), first)
	}
	_, centred := kernel.Centred(points)
	copy(out.Data, kernel.Covariance(centred).Data)
}

func (z drawnParameters) Quantile(q float64, out []float64) {
	_, points := z.Points()
	z.model.unwrap(points)
	columns := points.Transposed()
	for j := range out {
		out[j] = empiricalQuantile(q, columns.Row(j))
	}
}

func (z drawnParameters) Sample(rng *rand.Rand, out []float64) {
	z.at(rng.IntN(z.x.Rows), out, make([]float64, len(z.model.InferredInputs)))
}

// empiricalQuantile sorts values.
func empiricalQuantile(q float64, values []float64) float64 {
	slices.Sort(values)
	return stat.Quantile(q, stat.Empirical, values, nil)
}
