package model

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// CheckValues is CheckWidth for an array that may be complex.
func CheckValues(what string, got, want int, isComplex bool) error {
	if got == want || !isComplex {
		return CheckWidth(what, got, want)
	}
	return fault.Argument.Errorf("each case of %s has %d values, but needs %d: its numbers are complex, and take two "+
		"values each. Check the array's shape, and the length that is given with it", what, got, want)
}

// circular gives both parts of each complex unknown the mean of their variances. They have one scale already.
func (s spread) circular() spread {
	for i := 0; i < len(s.variances.Data); i += 2 {
		pair := s.variances.Data[i : i+2]
		pair[0] = (pair[0] + pair[1]) / 2
		pair[1] = pair[0]
	}
	shareStd(s.profile)
	return s
}

// shareStd gives both parts of each complex number the root mean square of their standard deviations.
func shareStd(std []float64) {
	for i := 0; i < len(std); i += 2 {
		if std[i] != std[i+1] {
			std[i] = math.Hypot(std[i], std[i+1]) / math.Sqrt2
			std[i+1] = std[i]
		}
	}
}

// realWeights returns two rows for each row w of complex weights: those of the real and the imaginary part of w u.
func realWeights(weights Batch) Batch {
	rows := kernel.Reserve[float64](2*weights.Rows, weights.Cols)
	for at := range weights.Rows {
		row := slices.Clone(weights.Row(at))
		for i := 1; i < len(row); i += 2 {
			row[i] = -row[i]
		}
		rows.Append(row)
		kernel.TimesI(row)
		rows.Append(row)
	}
	return rows
}

// complexSolution is the distribution of a complex solution, whose parts share their standard deviation.
type complexSolution struct {
	Distribution
	values int
	// circular says that all of the spread is the model's own error, which is taken to have any phase.
	// What readings leave open keeps its direction.
	circular bool
}

// distribution returns a solution as the model answers it.
func (u *solution) distribution() Distribution {
	if !u.model.Fields.Complex {
		return u
	}
	return complexSolution{Distribution: u, values: u.model.Dofs(), circular: u.modes.Rows == 0}
}

func (z complexSolution) Moments(mean, std []float64) {
	z.Distribution.Moments(mean, std)
	shareStd(std)
}

func (z complexSolution) Covariance(out Batch) {
	z.Distribution.Covariance(out)
	for i := 0; z.circular && i < out.Rows; i += 2 {
		upper, lower := out.Row(i), out.Row(i+1)
		for j := 0; j < out.Cols; j += 2 {
			re, im := (upper[j]+lower[j+1])/2, (lower[j]-upper[j+1])/2
			upper[j], upper[j+1] = re, -im
			lower[j], lower[j+1] = im, re
		}
	}
}

// Sample makes a circular error of two independent ones, as (a + i b) / sqrt(2).
func (z complexSolution) Sample(rng *rand.Rand, out []float64) {
	z.Distribution.Sample(rng, out)
	if !z.circular {
		return
	}
	mean, other := make([]float64, z.values), make([]float64, z.values)
	z.Distribution.Moments(mean, nil)
	z.Distribution.Sample(rng, other)
	floats.Sub(other, mean)
	kernel.TimesI(other)
	for i, centre := range mean {
		out[i] = centre + (out[i]-centre+other[i])/math.Sqrt2
	}
}

// Points are the mean, with no weight, and then draws that have exactly the right mean and covariance. The unscented
// transform's points lie many deviations away, where an amplitude folds over and a phase goes round.
func (z complexSolution) Points() ([]float64, Batch) {
	const fewestDraws = 128
	weights, sigma := z.Distribution.Points()
	mean := sigma.Row(0)
	modes := kernel.Reserve[float64](sigma.Rows/2, z.values)
	for i := 1; i < sigma.Rows; i += 2 {
		mode := floats.SubTo(make([]float64, z.values), sigma.Row(i), mean)
		floats.Scale(math.Sqrt(2*weights[i]), mode)
		modes.Append(mode)
	}
	draws := max(modes.Rows, fewestDraws)
	changes := kernel.Product(whiteDraws(draws, modes.Rows), modes)

	const turns = 4 // by a right angle each
	points := kernel.Reserve[float64](1+turns*draws, z.values)
	points.Append(mean)
	for turn := range turns {
		for i := 0; i < draws && (z.circular || turn%2 == 0); i++ {
			points.Append(mean)
			floats.Add(points.Row(points.Rows-1), changes.Row(i))
		}
		kernel.TimesI(changes.Data)
	}
	weights = slices.Repeat([]float64{1 / float64(points.Rows-1)}, points.Rows)
	weights[0] = 0
	return weights, points
}

// whiteDraws returns draws of a standard normal vector, one a row, whose second moments are exactly the identity.
func whiteDraws(count, size int) Batch {
	rng, entries := spec.StreamSamples.Rand(0, 0), kernel.New[float64](size, count)
	for i := range entries.Data {
		entries.Data[i] = rng.NormFloat64()
	}
	entries = kernel.Orthonormalize(entries, 0)
	floats.Scale(math.Sqrt(float64(count)), entries.Data)
	return entries.Transposed()
}
