package host

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// No host tells us its units. This file measures them, so that difference steps and tolerances
// suit a displacement of 1e-9 as they do a pressure of 1e5.

const machinePrecision = 0x1p-52

// Magnitudes returns the size of each field near u.
func (s *Session) Magnitudes(u []float64) []float64 {
	sizes := s.Fields.Largest(u)
	for field, typical := range s.typical {
		sizes[field] = max(sizes[field], typical)
	}
	return sizes
}

// relative returns the largest entry of v, in units of its field's size.
func (s *Session) relative(v, sizes []float64) float64 {
	largest := s.Fields.Largest(v)
	floats.Div(largest, sizes)
	return floats.Max(largest)
}

// differenceSteps returns each field's step, which balances rounding against curvature.
func (s *Session) differenceSteps(u []float64) []float64 {
	steps := s.Magnitudes(u)
	if s.Problem.Linear {
		return steps
	}
	for field, size := range steps {
		curved := size // the change in u over which the residual may bend
		if s.variation != nil {
			curved = min(size, max(s.variation[field], 1e-3*size))
		}
		steps[field] = math.Sqrt(s.precision*size) * math.Sqrt(curved)
	}
	return steps
}

// probe returns a vector whose entries are uniform between low and 1 times their magnitude.
func (s *Session) probe(u []float64, low float64) []float64 {
	v := s.Fields.Spread(s.Magnitudes(u))
	for i := range v {
		v[i] *= low + (1-low)*s.rowRng.Float64()
	}
	return v
}

// measureStart finds a first magnitude and precision from the residual alone.
func (s *Session) measureStart(u, p []float64) error {
	typical := s.Fields.Largest(u)
	// The centre may have no load, or nearly none, so a draw has its say too.
	for attempt, p := range [][]float64{p, s.Problem.Space.Draw(s.rng)} {
		r, err := s.Residual(u, p)
		for field := 0; field < len(typical) && err == nil; field++ {
			var reach float64
			reach, err = s.reach(u, p, r, int32(field))
			typical[field] = max(typical[field], reach)
		}
		if err != nil && (attempt == 0 || !IsFailure(err)) {
			return err
		}
	}
	largest := floats.Max(typical)
	for field := range typical {
		typical[field] = cmp.Or(typical[field], largest, 1)
	}
	s.typical = typical
	return s.measurePrecision(u, p)
}

// reach returns about how far a field must move to change each of its own equations by as much as
// its residual r, or 0 if they do not tell. It feels its way up from tiny steps, so that the host
// sees nothing absurd.
func (s *Session) reach(u, p, r []float64, field int32) (float64, error) {
	// Each row counts its smallest estimate, since one direction may cancel in it by chance.
	const enough = 3
	estimate, seen := make([]float64, len(r)), make([]int, len(r))
	state := slices.Clone(u)
	for step := 1e-24; step < 1e19; step *= 100 {
		for i := range state {
			if s.Fields.Of[i] == field {
				state[i] = u[i] + step*s.rowRng.Float64()
			}
		}
		moved, err := s.Residual(state, p)
		if IsFailure(err) {
			break
		} else if err != nil {
			return 0, err
		}
		var pending, overshot float64
		for i := range r {
			change, size := math.Abs(moved[i]-r[i]), math.Abs(r[i])
			if size > 0 && change > 1e8*size {
				overshot++
			}
			if size == 0 || s.Fields.Of[i] != field || seen[i] == enough {
				continue
			}
			if change > 1e-6*size {
				estimate[i] = min(cmp.Or(estimate[i], math.Inf(1)), step*size/change)
				seen[i]++
			}
			if seen[i] < enough {
				pending++
			}
		}
		if pending, overshot = s.owners.Total(pending), s.owners.Total(overshot); pending == 0 || (overshot > 10*pending && step > 1e-12) {
			break
		}
	}
	return s.owners.Largest(floats.Max(append(estimate, 0))), nil
}

// roundingError returns a sample of the residual's rounding error near u, and the size of each
// equation's terms. A fourth difference along a short line leaves nothing else. Both are nil where
// the host fails.
func (s *Session) roundingError(u, p []float64) (sample, terms []float64, err error) {
	const spacing = 1e-6
	v := s.probe(u, 0)
	states, r := kernel.New[float64](5, len(u)), kernel.New[float64](5, len(u))
	for i := range states.Rows {
		floats.AddScaledTo(states.Row(i), u, spacing*float64(i+1), v)
	}
	if err := s.residuals(r, states, p); IsFailure(err) {
		return nil, nil, nil
	} else if err != nil {
		return nil, nil, err
	}
	sample = kernel.Product(kernel.Vector([]float64{1, -4, 6, -4, 1}), r).Data
	floats.Scale(1/math.Sqrt(70), sample)
	terms = floats.SubTo(v, r.Row(4), r.Row(0))
	floats.Scale(1/(4*spacing), terms)
	return sample, terms, nil
}

// measurePrecision is how a residual computed in single precision is noticed.
func (s *Session) measurePrecision(u, p []float64) error {
	sample, terms, err := s.roundingError(u, p)
	var ratios []float64
	for i, size := range terms {
		if size != 0 {
			ratios = append(ratios, math.Abs(sample[i]/size))
		}
	}
	slices.Sort(ratios)
	var upper float64 // the quartile, on a rank that has its share of the rows
	if count := float64(len(ratios)); 2*count*float64(s.owners.Size()) > s.owners.Total(count) {
		upper = ratios[len(ratios)*3/4]
	}
	upper = s.owners.Largest(upper)
	if s.precision = machinePrecision; upper > 1e-13 {
		s.precision = min(upper, 1e-5)
	}
	return err
}

// measureFields finds each field's variation, noise and magnitude, once P is known at the centre u.
func (s *Session) measureFields(u, p, r []float64) error {
	variation := make([]float64, s.Fields.Len())
	for range 4 {
		change, err := s.Residual(u, s.Problem.Space.Draw(s.rng))
		if err == nil {
			err = s.Precondition(kernel.Vector(change), false)
		}
		if IsFailure(err) {
			continue
		} else if err != nil {
			return err
		}
		for field, largest := range s.Fields.Largest(change) {
			variation[field] = max(variation[field], largest)
		}
	}

	// Double precision spoils each equation in proportion to the size of its terms.
	noise, v := make([]float64, len(u)), s.Fields.Spread(variation)
	for i := range v {
		v[i] = (math.Abs(u[i]) + v[i]) * s.rowRng.NormFloat64()
	}
	j, err := s.Linearize(u, p, r, 1)
	if err == nil {
		err = j.Apply(kernel.Vector(noise), kernel.Vector(v))
	}
	if err != nil {
		return err
	}
	for i := range noise {
		noise[i] *= machinePrecision * s.rowRng.NormFloat64()
	}
	if err := s.Precondition(kernel.Vector(noise), false); err != nil {
		return err
	}
	s.Noise = make([]float64, s.Fields.Len())
	s.Fields.AddSquares(s.Noise, noise)
	if s.precision > machinePrecision { // measured, since much of a coarser error can cancel in P^-1 r
		coarser, _, err := s.roundingError(u, p)
		if coarser != nil {
			err = s.Precondition(kernel.Vector(coarser), false)
		}
		if err != nil {
			return err
		}
		s.Fields.AddSquares(s.Noise, coarser)
	}

	largestNoise := s.Fields.Largest(noise)
	for field, largest := range s.Fields.Largest(u) {
		s.Noise[field] = math.Sqrt(s.Noise[field])
		size := max(largest, variation[field])
		if matters := largestNoise[field] / machinePrecision; size < 100*s.precision*matters && size < 1e-4*matters {
			size = matters // a field of zeros takes the size at which it would matter
		}
		if size > 0 {
			s.typical[field] = size
		}
	}
	s.variation = variation
	return nil
}
