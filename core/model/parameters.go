package model

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// eachInferred calls use with each inferred entry's place in the answer, its place among the sought
// coordinates (or -1 for a constant), and its bounds.
func (m *Model) eachInferred(use func(at, sought int, low, high float64)) {
	sought := 0
	for at, position := range m.Inferred {
		entry := m.Space.Entries[position]
		if low, high := entry.Bounds(); entry.Constant() {
			use(at, -1, low, high)
		} else {
			use(at, sought, low, high)
			sought++
		}
	}
}

// values sets out to the inferred entries at some sought coordinates, within their bounds.
func (m *Model) values(out, coordinates []float64) {
	m.eachInferred(func(at, sought int, low, high float64) {
		if out[at] = low; sought >= 0 {
			out[at] = min(max(m.Coordinates[m.Sought[sought]].Value(coordinates[sought]), low), high)
		}
	})
}

// normalParameters is beta's answer: normal in the sought coordinates, with the covariance factor factor'.
type normalParameters struct {
	model  *Model
	status Status
	mean   []float64
	factor Batch
}

// InverseDistributions is Inverse with whole distributions for answers.
func (m *Model) InverseDistributions(u, known Batch) (*Distributions, error) {
	if err := cmp.Or(m.checkInverse(u, known), CheckRoom(u.Rows, len(m.Sought)*len(m.Sought)+32)); err != nil {
		return nil, err
	}
	d := &Distributions{Width: len(m.Inferred), Cases: make([]Distribution, u.Rows)}
	return d, m.eachPosterior(u, known, func(i int, z normalParameters) {
		if z.status != Invalid {
			z.mean, z.factor = slices.Clone(z.mean), kernel.Convert[float64](z.factor)
			d.Cases[i] = z
		}
	})
}

func (z normalParameters) Status() Status { return z.status }

func (z normalParameters) Moments(mean, std []float64) {
	z.model.eachInferred(func(at, sought int, low, high float64) {
		value, spread := low, 0.0
		if sought >= 0 {
			value, spread = z.model.Coordinates[z.model.Sought[sought]].Decode(z.mean[sought], kernel.Norm(z.factor.Row(sought)))
		}
		// Nothing within the bounds can spread by more than half their distance.
		if mean[at] = min(max(value, low), high); std != nil {
			std[at] = min(spread, (high-low)/2)
		}
	})
}

// Covariance has the coordinates' correlations, and the entries' standard deviations.
func (z normalParameters) Covariance(out Batch) {
	std := make([]float64, out.Rows)
	z.Moments(make([]float64, out.Rows), std)
	scaled := kernel.New[float64](out.Rows, z.factor.Cols)
	z.model.eachInferred(func(at, sought int, _, _ float64) {
		if sought >= 0 {
			floats.ScaleTo(scaled.Row(at), std[at]/kernel.Norm(z.factor.Row(sought)), z.factor.Row(sought))
		}
	})
	kernel.Dots(out, scaled, scaled)
}

func (z normalParameters) Quantile(q float64, out []float64) {
	coordinates := slices.Clone(z.mean)
	for i := range coordinates {
		coordinates[i] += normalQuantile(q) * kernel.Norm(z.factor.Row(i))
	}
	z.model.values(out, coordinates)
}

// draw returns sought coordinates, which may lie beyond the bounds.
func (z normalParameters) draw(rng *rand.Rand) []float64 {
	noise := make([]float64, len(z.mean))
	for i := range noise {
		noise[i] = rng.NormFloat64()
	}
	return floats.AddTo(noise, z.mean, kernel.ProductT(kernel.Vector(noise), z.factor).Data)
}

// Sample mirrors a draw in a bound that it crosses. Beta matches the moments of a posterior that
// lies within the bounds, so dropping such draws would leave it too narrow.
func (z normalParameters) Sample(rng *rand.Rand, out []float64) {
	m, coordinates := z.model, z.draw(rng)
	for sought, input := range m.Sought {
		if low, high := m.CoordinateRange(input); m.Space.Entries[m.Varying[input]].Bounded() {
			x := coordinates[sought]
			coordinates[sought] = min(max(x, 2*low-x), 2*high-x)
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

// drawnParameters is a distribution of any shape: equally likely inputs of alpha.
type drawnParameters struct {
	model  *Model
	status Status
	x      Floats
}

// ParametersOf returns the distribution of the inferred parameters, given equally likely inputs of alpha.
func (m *Model) ParametersOf(x Floats, status Status) Distribution {
	return drawnParameters{m, status, x}
}

func (z drawnParameters) Status() Status { return z.status }

func (z drawnParameters) at(draw int, out, coordinates []float64) {
	for sought, input := range z.model.Sought {
		coordinates[sought] = float64(z.x.Row(draw)[input])
	}
	z.model.values(out, coordinates)
}

func (z drawnParameters) Points() ([]float64, Batch) {
	points, coordinates := kernel.New[float64](z.x.Rows, len(z.model.Inferred)), make([]float64, len(z.model.Sought))
	for i := range points.Rows {
		z.at(i, points.Row(i), coordinates)
	}
	return slices.Repeat([]float64{1 / float64(points.Rows)}, points.Rows), points
}

func (z drawnParameters) Moments(mean, std []float64) {
	weights, points := z.Points()
	weightedMoments(weights, points, mean, std)
}

func (z drawnParameters) Covariance(out Batch) {
	_, points := z.Points()
	first := slices.Clone(points.Row(0)) // measured from one draw, a constant comes out exact
	for i := range points.Rows {
		floats.Sub(points.Row(i), first)
	}
	_, centred := kernel.Centred(points)
	copy(out.Data, kernel.Covariance(centred).Data)
}

func (z drawnParameters) Quantile(q float64, out []float64) {
	_, points := z.Points()
	columns := points.Transposed()
	for j := range out {
		out[j] = empiricalQuantile(q, columns.Row(j))
	}
}

func (z drawnParameters) Sample(rng *rand.Rand, out []float64) {
	z.at(rng.IntN(z.x.Rows), out, make([]float64, len(z.model.Sought)))
}

// empiricalQuantile sorts values.
func empiricalQuantile(q float64, values []float64) float64 {
	slices.Sort(values)
	return stat.Quantile(q, stat.Empirical, values, nil)
}
