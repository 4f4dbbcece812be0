package host

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Scales measures the host's units and rounding error, so that difference steps and tolerances suit a displacement
// of 1e-9 as they do a pressure of 1e5.
type Scales struct {
	// Noise is, for each field, the norm of what rounding in the residual does to the solution.
	Noise []float64

	layout
	calls       *Calls
	precision   float64    // the relative rounding error of the residual
	single      bool       // it is rounded to single precision at its end
	shortening  float64    // of the difference steps, below 1 beside a kink
	typical     []float64  // the magnitude of each field
	variation   []float64  // roughly how much each field varies over the prior
	bend        *bend      // until that is known, what damped steps have shown, or nil
	foundLinear bool       // the residual is linear, though the host has not declared so
	rng         *rand.Rand // for parameters; the same in every session, so checks repeat
	rowRng      *rand.Rand // for a number in each row, of which the ranks have more or fewer
}

func newScales(calls *Calls) *Scales {
	rng := spec.StreamProbes.Rand(0, 0)
	s := &Scales{layout: calls.layout, calls: calls, shortening: 1, rng: rng, rowRng: rng}
	if s.owners != nil {
		s.rowRng = spec.StreamProbes.Rand(0, 1+s.owners.Rank())
	}
	return s
}

func (s *Scales) measured() bool { return s.typical != nil }

// cover raises the magnitudes to those of the solution u. Where the residual has bent on the way, those that its slope
// at the guess gave may be far too large, and are lowered too.
func (s *Scales) cover(u []float64) {
	own, largest := s.ownSizes(u), s.fields.Largest(u)
	s.typical = s.Magnitudes(u)
	if b := s.bend; b != nil && own[b.field] == largest[b.field] { // it is no field of zeros
		s.typical[b.field] = largest[b.field]
	}
}

// broadcast gives all peers the scales of the first.
func (s *Scales) broadcast(peers *ranks.Group) {
	for _, values := range [][]float64{s.Noise, s.typical, s.variation} {
		ranks.Broadcast(peers, 0, values)
	}
}

// negligible returns how far two solves of one problem may differ in an unknown of the field.
func (s *Scales) negligible(field int32) float64 {
	return 1e-4*s.variation[field] + 100*s.Noise[field] + 1e-9*s.typical[field]
}

// agreeable returns how far a solution of that size, from a solver with a tolerance of its own or through a file
// of text, may lie from the residual's in an unknown of the field.
func (s *Scales) agreeable(field int, size float64) float64 {
	return 1e-3*min(s.variation[field], size) + 1e3*s.Noise[field] + 1e-5*size
}

// Magnitudes returns the size of each field near u.
func (s *Scales) Magnitudes(u []float64) []float64 {
	sizes := s.fields.Largest(u)
	for field, typical := range s.typical {
		sizes[field] = max(sizes[field], typical)
	}
	return sizes
}

// ownSizes is Magnitudes for judging convergence. The typical size can be far above a solution's, as with a stiffening
// law, so it only keeps a field of zeros above its rounding error.
func (s *Scales) ownSizes(u []float64) []float64 {
	const leastShare, margin = 1e-6, 1e7 // of the typical size, and above the rounding error
	share := min(max(leastShare, margin*s.precision), 1)
	sizes := s.fields.Largest(u)
	for field, typical := range s.typical {
		sizes[field] = max(sizes[field], share*typical)
	}
	return sizes
}

// smallStep returns the size, relative to the solution, below which a Newton step may be mostly rounding error.
func (s *Scales) smallStep() float64 { return min(max(1e-5, 1e4*s.precision), 1e-2) }

// roundingBalance returns the share of an equation's terms that rounding error may leave in its residual.
func (s *Scales) roundingBalance() float64 { return 30 * s.precision }

// centralStep returns the step of central differences, relative to the solution.
func (s *Scales) centralStep() float64 { return max(5e-7, math.Sqrt(s.precision)) }

// ofUnknowns returns the magnitude of each unknown's field.
func (s *Scales) ofUnknowns(u []float64) []float64 { return s.fields.Spread(s.Magnitudes(u)) }

// relative returns the largest entry of v, in units of its field's size.
func (s *Scales) relative(v, sizes []float64) float64 {
	largest := s.fields.Largest(v)
	floats.Div(largest, sizes)
	return floats.Max(largest)
}

// differenceSteps returns each field's step, which balances rounding against curvature.
func (s *Scales) differenceSteps(u []float64) []float64 {
	steps := s.Magnitudes(u)
	if s.problem.Linear || s.foundLinear {
		return steps
	}
	for field, size := range steps {
		curved := size // the change in u over which the residual may bend
		if s.variation != nil {
			curved = min(size, max(s.variation[field], 1e-3*size))
		} else if s.bend != nil && s.bend.field == field {
			size, curved = s.bend.size, s.bend.within
		}
		steps[field] = s.shortening * math.Sqrt(s.precision*size) * math.Sqrt(curved)
	}
	return steps
}

// probe returns a vector whose entries are uniform between low and 1 times their magnitude.
func (s *Scales) probe(u []float64, low float64) []float64 {
	v := s.ofUnknowns(u)
	for i := range v {
		v[i] *= low + (1-low)*s.rowRng.Float64()
	}
	return v
}

// measureFields finds each field's variation, noise and magnitude, given J and P at the centre u.
func (s *Scales) measureFields(u, p []float64, jacobian operator, pre *Preconditioner) error {
	variation, err := s.sampleVariation(u, pre)
	if err != nil {
		return err
	}
	noise, err := s.sampleNoise(u, variation, jacobian, pre)
	if err != nil {
		return err
	}
	s.Noise = make([]float64, s.fields.Len())
	s.fields.AddSquares(s.Noise, noise)
	if s.precision > machinePrecision { // measured, since much of a coarser error can cancel in P^-1 r
		coarser, err := s.sampleRounding(u, p, s.probe(u, 0), roundingSpacing)
		if coarser.noise != nil {
			err = pre.Apply(kernel.Vector(coarser.noise), false)
		}
		if err != nil {
			return err
		}
		s.fields.AddSquares(s.Noise, coarser.noise)
	}

	largestNoise := s.fields.Largest(noise)
	for field, largest := range s.fields.Largest(u) {
		s.Noise[field] = math.Sqrt(s.Noise[field])
		size := max(largest, variation[field])
		significant := largestNoise[field] / machinePrecision
		if size < 100*s.precision*significant && size < 1e-4*significant {
			size = significant // a field of zeros takes the size at which it would matter
		}
		if size > 0 {
			s.typical[field] = size
		}
	}
	s.variation = variation
	return nil
}

// sampleVariation returns each field's largest P^-1 r(u; p) over a few draws of p.
func (s *Scales) sampleVariation(u []float64, pre *Preconditioner) ([]float64, error) {
	const draws = 4
	variation := make([]float64, s.fields.Len())
	for range draws {
		change, err := s.calls.Residual(u, s.problem.Space.Draw(s.rng))
		if err == nil {
			err = pre.Apply(kernel.Vector(change), false)
		}
		if IsFailure(err) {
			continue
		} else if err != nil {
			return nil, err
		}
		for field, largest := range s.fields.Largest(change) {
			variation[field] = max(variation[field], largest)
		}
	}
	return variation, nil
}

// sampleNoise returns what double precision does to u, as it spoils each equation in proportion to its terms.
func (s *Scales) sampleNoise(u, variation []float64, jacobian operator, pre *Preconditioner) ([]float64, error) {
	v := s.fields.Spread(variation)
	for i := range v {
		v[i] = (math.Abs(u[i]) + v[i]) * s.rowRng.NormFloat64()
	}
	noise, err := jacobian.of(v)
	if err != nil {
		return nil, err
	}
	for i := range noise {
		noise[i] *= machinePrecision * s.rowRng.NormFloat64()
	}
	return noise, pre.Apply(kernel.Vector(noise), false)
}
