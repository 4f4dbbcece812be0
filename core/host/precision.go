package host

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

const (
	machinePrecision = 0x1p-52
	singlePrecision  = 0x1p-24
	// roundingSpacing is the distance between the states of a roundingSample, relative to the solution.
	roundingSpacing = 1e-6
)

// roundingSample is what five states along a short line show of each equation. It is empty where the host fails.
type roundingSample struct {
	noise []float64 // the fourth difference, which leaves little but rounding error
	terms []float64 // the size of the equation's terms
	value []float64 // the residual at one of the states
}

func (s *Scales) sampleRounding(u, p, v []float64, spacing float64) (roundingSample, error) {
	states, r := kernel.New[float64](5, len(u)), kernel.New[float64](5, len(u))
	for i := range states.Rows {
		floats.AddScaledTo(states.Row(i), u, spacing*float64(i+1), v)
	}
	if err := s.calls.residuals(r, states, p); IsFailure(err) {
		return roundingSample{}, nil
	} else if err != nil {
		return roundingSample{}, err
	}
	noise := kernel.Product(kernel.Vector([]float64{1, -4, 6, -4, 1}), r).Data
	floats.Scale(1/math.Sqrt(70), noise) // the norm of those weights
	terms := floats.SubTo(make([]float64, len(u)), r.Row(4), r.Row(0))
	floats.Scale(1/(4*spacing), terms)
	return roundingSample{noise, terms, r.Row(4)}, nil
}

// noiseBeside returns the upper quartile of noise / sizes, over the equations that changed, or 0 if none did.
func (s *Scales) noiseBeside(sample roundingSample, sizes []float64) float64 {
	var ratios []float64
	for i, terms := range sample.terms {
		if terms != 0 && sizes[i] != 0 {
			ratios = append(ratios, math.Abs(sample.noise[i]/sizes[i]))
		}
	}
	slices.Sort(ratios)
	var upper float64 // on a rank that has its share of the rows
	if count := float64(len(ratios)); 2*count*float64(s.owners.Size()) > s.owners.Total(count) {
		upper = ratios[len(ratios)*3/4]
	}
	return s.owners.Largest(upper)
}

// precisionAt returns the residual's rounding error near u, relative to its terms, and the first sample of it.
func (s *Scales) precisionAt(u, p []float64) (float64, roundingSample, error) {
	const (
		finest   = 1e-13 // a smaller error counts as double precision
		coarsest = 1e-5  // a larger one is not taken for rounding
		closer   = 100   // the next line is so much shorter
		shortest = 1e-11
		falls    = 30 // if the noise falls by this on a shorter line, it was a kink or a sharp bend
	)
	v := s.probe(u, 0)
	first, err := s.sampleRounding(u, p, v, roundingSpacing)
	sizes := make([]float64, len(first.terms)) // far from a solution, a load can be the largest term
	for i := range sizes {
		sizes[i] = math.Abs(first.terms[i]) + math.Abs(first.value[i])
	}
	noise := s.noiseBeside(first, sizes)
	for spacing := roundingSpacing / closer; err == nil && noise > finest && spacing > shortest; spacing /= closer {
		var next roundingSample
		next, err = s.sampleRounding(u, p, v, spacing)
		closely := roundingSample{noise: slices.Clone(first.noise), terms: first.terms}
		for i, terms := range next.terms {
			if falls*math.Abs(terms) > math.Abs(first.terms[i]) { // or else rounding hides the line
				closely.noise[i] = next.noise[i]
			}
		}
		if less := s.noiseBeside(closely, sizes); less*falls < noise {
			noise = less
		}
	}
	if noise <= finest {
		return machinePrecision, first, err
	}
	return min(noise, coarsest), first, err
}

// measurePrecision notices a residual that is computed in less than double precision.
func (s *Scales) measurePrecision(u, p []float64) (err error) {
	s.precision, _, err = s.precisionAt(u, p)
	if s.single {
		s.precision = max(s.precision, singlePrecision)
	}
	return err
}

// noticeSingle finds a residual that is rounded to single precision at its end. That error is in proportion to the
// residual, so it shows only away from a solution.
func (s *Scales) noticeSingle(u, p []float64) error {
	const spread = 6 // of the error's upper quartile, below its bound
	away := floats.AddScaledTo(make([]float64, len(u)), u, genericOffset, s.probe(u, 0.5))
	precision, sample, err := s.precisionAt(away, p)
	var changed, rounded float64
	for i, r := range sample.value {
		if sample.terms[i] != 0 {
			changed++
			if r == float64(float32(r)) {
				rounded++
			}
		}
	}
	s.single = 4*s.owners.Total(rounded) > s.owners.Total(changed)
	if share := s.noiseBeside(sample, sample.value); precision > machinePrecision { // rounded, and then scaled
		s.single = s.single || (share > singlePrecision/spread && share < 2*singlePrecision)
	}
	return err
}
