package host

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Dependence is how a residual depends on the solution and on the parameters, as far as a few calls can show.
type Dependence struct {
	Linear bool // in u
	// Degree is that of a linear residual as a polynomial in the parameters, or 0 if it is none of a low degree.
	Degree int
}

// FindDependence needs a started session. A host that fails where it is asked counts as showing nothing.
func (s *Session) FindDependence() (d Dependence, err error) {
	rng := spec.StreamBasis.Rand(0, 0)
	ends := [2][]float64{s.Problem.Space.Draw(rng), s.Problem.Space.Draw(rng)}
	d.Linear = s.Problem.Linear
	if !d.Linear {
		x := state{u: s.Centre}
		if x.r, err = s.Calls.Residual(x.u, ends[0]); err == nil {
			d.Linear, err = (&search{Session: s, p: ends[0]}).isLinear(x)
		}
	}
	if d.Linear && err == nil {
		s.Scales.foundLinear = true
		d.Degree, err = s.degreeBetween(ends)
	}
	return d, unlessFailure(err)
}

// degreeBetween evaluates the residual at even steps along a line. Those of a polynomial have differences that
// vanish from some order on.
func (s *Session) degreeBetween(ends [2][]float64) (int, error) {
	const highest = 4
	u := floats.AddTo(make([]float64, len(s.Centre)), s.Centre, s.Scales.probe(s.Centre, 0))
	differences, sizes := kernel.New[float64](0, len(u)), make([]float64, len(u))
	for step := range highest + 2 {
		p := floats.SubTo(make([]float64, len(ends[0])), ends[1], ends[0])
		floats.AddScaledTo(p, ends[0], float64(step)/(highest+1), p)
		r, err := s.Calls.Residual(u, p)
		if err != nil {
			return 0, err
		}
		for i, value := range r {
			sizes[i] = max(sizes[i], math.Abs(value))
		}
		differences.Append(r)
		for order := step - 1; order >= 0; order-- {
			floats.SubTo(differences.Row(order), differences.Row(order+1), differences.Row(order))
		}
		if step > 1 && s.vanishes(differences.Row(0), sizes) {
			return step - 1, nil
		}
	}
	return 0, nil
}

// vanishes reports whether some differences are only the rounding error of residuals with those sizes. An equation's
// terms may have cancelled by chance, so none counts as far smaller than the usual one.
func (s *Session) vanishes(differences, sizes []float64) bool {
	const roundingGain, leastShare = 1e5, 1e-3
	owners := s.owners()
	usual := owners.Total(floats.Sum(sizes)) / float64(s.Fields.Dofs())
	left := false
	for i, difference := range differences {
		left = left || math.Abs(difference) > roundingGain*s.Scales.precision*max(sizes[i], leastShare*usual)
	}
	return !owners.Any(left)
}
