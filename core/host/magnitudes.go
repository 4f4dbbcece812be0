package host

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Until there is a solution, the size of each field has to be estimated from the residual.

// measureStart finds a first magnitude and precision from the residual alone.
func (s *Scales) measureStart(u, p []float64) error {
	typical := s.fields.Largest(u)
	// The centre may have no load, or nearly none, so a draw is measured too.
	draw := s.problem.Space.Draw(s.rng)
	for attempt, p := range [][]float64{p, draw} {
		r, err := s.calls.Residual(u, p)
		for field := 0; field < len(typical) && err == nil; field++ {
			var size float64
			size, err = s.estimateMagnitude(u, p, r, int32(field))
			typical[field] = max(typical[field], size)
		}
		if err != nil && (attempt == 0 || !IsFailure(err)) {
			return err
		}
	}
	largest := cmp.Or(floats.Max(typical), 1)
	for field, own := range s.fields.Largest(u) {
		const lowestDoubt = 1e-9 // the share of an estimate from which it is tested
		from := max(lowestDoubt*typical[field], leastStep)
		size, err := s.safeMagnitude(u, p, int32(field), from, cmp.Or(typical[field], largest))
		if err != nil {
			return err
		}
		typical[field] = max(own, size)
	}
	s.typical = typical
	if err := s.noticeSingle(u, draw); err != nil {
		return err
	}
	return s.measurePrecision(u, p)
}

const (
	leastStep = 1e-24 // in the search for a magnitude
	growth    = 100   // from one step of it to the next
)

// safeMagnitude returns an estimate of a field's size, or else the far smaller one at which the residual fails,
// explodes or bends sharply. Its slope at the guess then says little of the solution, as with a diode.
func (s *Scales) safeMagnitude(u, p []float64, field int32, from, estimate float64) (float64, error) {
	const growth, explosive = 10, 1e40 // of the step, and of the change that it makes
	const straight, sharp = 1.05, 1.5  // factors between the two
	if s.problem.Linear {
		return estimate, nil
	}
	direction := make([]float64, len(u))
	s.shake(direction, direction, field, 1)
	r, err := s.calls.Residual(u, p)
	before, changedBefore, linear := 0.0, 0.0, false
	for step := from; err == nil && step < 2*genericOffset*estimate; step *= growth {
		var shaken []float64
		if shaken, err = s.calls.Residual(moved(u, step, direction), p); IsFailure(err) && step > from {
			return step / growth, nil
		}
		change := s.owners.Largest(floats.Distance(shaken, r, math.Inf(1)))
		floats.Sub(shaken, r)
		changed := s.owners.Total(float64(floats.Count(func(v float64) bool { return v != 0 }, shaken)))
		if err == nil && before > 0 {
			off := max(change/(growth*before), growth*before/change)
			if off > explosive {
				return step / growth, nil
			}
			steady := changed == changedBefore // or else rounding has hidden some rows until now
			if steady && linear && off > sharp {
				return step, nil
			}
			linear = steady && (linear || off < straight)
		}
		before, changedBefore = change, changed
	}
	return estimate, unlessFailure(err)
}

// shake sets a field of state to that of u, raised by random shares of the step.
func (s *Scales) shake(state, u []float64, field int32, step float64) {
	for i := range state {
		if s.fields.Of[i] == field {
			state[i] = u[i] + step*s.rowRng.Float64()
		}
	}
}

// estimateMagnitude returns about how far a field must move to change each of its own equations by as much as
// its residual r, or 0 if they do not tell. The steps grow from tiny ones, so that the host
// sees nothing absurd.
func (s *Scales) estimateMagnitude(u, p, r []float64, field int32) (float64, error) {
	const (
		enough    = 3    // estimates for a row; the smallest counts, since one direction may cancel by chance
		visible   = 1e-6 // a relative change of the residual that is more than rounding error
		excessive = 1e8  // a relative change that shows the step to be far too long
	)
	estimate, seen := make([]float64, len(r)), make([]int, len(r))
	state := slices.Clone(u)
	for step := leastStep; step < 1e19; step *= growth {
		s.shake(state, u, field, step)
		moved, err := s.calls.Residual(state, p)
		if IsFailure(err) {
			break
		} else if err != nil {
			return 0, err
		}
		var pending, overshot float64
		for i := range r {
			change, size := math.Abs(moved[i]-r[i]), math.Abs(r[i])
			if size > 0 && change > excessive*size {
				overshot++
			}
			if size == 0 || s.fields.Of[i] != field || seen[i] == enough {
				continue
			}
			if change > visible*size {
				estimate[i] = min(cmp.Or(estimate[i], math.Inf(1)), max(step*size/change, step/growth))
				seen[i]++
			}
			if seen[i] < enough {
				pending++
			}
		}
		pending = s.owners.Total(pending)
		overshot = s.owners.Total(overshot)
		if pending == 0 || (overshot > 10*pending && step > 1e-12) {
			break
		}
	}
	return s.owners.Largest(floats.Max(append(estimate, 0))), nil
}

// bend is the scales of a field that a stiffening or saturating law has made quite other than those at the guess.
type bend struct {
	field  int
	size   float64 // of the field, or of the Newton step if that is larger
	within float64 // the change over which the residual bends
}

// followBend notes that so much of a Newton step has led to u. It begins with the first step that is damped.
func (s *Scales) followBend(u, step []float64, length float64) {
	const least = 1e-4 // of the field
	if s.variation != nil || (s.bend == nil && length == 1) {
		return
	}
	steps := s.fields.Largest(step)
	if s.bend == nil {
		s.bend = &bend{field: floats.MaxIdx(floats.DivTo(make([]float64, len(steps)), steps, s.typical))}
	}
	b := s.bend
	own := s.ownSizes(u)[b.field]
	b.size = max(own, steps[b.field])
	if length < 1 {
		b.within = length * steps[b.field]
	}
	b.within = min(max(b.within, least*own), own)
	b.size = min(b.size, least*b.within/s.precision) // keeps a difference step far inside the bend
}
