package host

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Disagreement is the error of a solution that does not solve the residual.
type Disagreement struct{ error }

// Confirm returns a Disagreement unless u solves the residual at p. It may also fail as a solve does.
func (s *Session) Confirm(u, p []float64) error {
	if s.Sweeper != nil {
		return s.confirmSweep(u, p)
	}
	run, _, err := s.confirm(u, p, false)
	run.own.Free()
	return err
}

// confirm takes a Newton step at u, which must be negligible. It returns that step's system, whose own
// factorisation the caller frees.
func (s *Session) confirm(u, p []float64, factorize bool) (run *newtonRun, system krylov, err error) {
	run = &newtonRun{Newton: s.Newton, state: state{u: u}, p: p, refresh: factorize}
	if run.r, err = s.Calls.Residual(u, p); err != nil {
		return run, system, err
	}
	system, step, err := run.direction()
	if err != nil {
		return run, system, err
	}
	sizes := s.Scales.Magnitudes(u)
	for field, change := range s.Fields.Largest(step) {
		if change > s.Scales.agreeable(field, sizes[field]) {
			return run, system, Disagreement{fault.Host.Errorf(
				"at %s, a Newton step would move the field %q of the host's solution by %.2g of its size",
				s.Problem.Space.Describe(p), s.Fields.Names[field], change/sizes[field])}
		}
	}
	return run, system, nil
}

// Alike reports whether two solutions differ by no more than Confirm allows.
func (s *Session) Alike(u, other []float64) bool {
	sizes := s.Scales.Magnitudes(u)
	for field, gap := range s.Fields.Largest(floats.SubTo(make([]float64, len(u)), u, other)) {
		if gap > s.Scales.agreeable(field, sizes[field]) {
			return false
		}
	}
	return true
}

// Slopes returns du/dx at the solution u, with a row for the scaled coordinate x of each parameter that
// varies. It fails as Confirm does.
func (s *Session) Slopes(u, p []float64) (Vectors, error) {
	varying := s.Problem.Space.Select(spec.Varying)
	slopes := kernel.Reserve[float64](len(varying), len(u))
	run, system, err := s.confirm(u, p, true)
	defer func() { run.own.Free() }()
	if err != nil {
		return slopes, err
	}
	for _, entry := range varying {
		change, err := s.residualSlope(u, p, run.r, entry)
		if err != nil {
			return slopes, err
		}
		slope, left, err := system.solveFor(change, run.tolerance(), run.iterationLimit())
		if err != nil {
			return slopes, err
		}
		if left > math.Sqrt(run.tolerance()) {
			return slopes, Unconverged("GMRES left %.1e of a slope's residual", left)
		}
		slopes.Append(slope)
	}
	return slopes, nil
}

// residualSlope returns dr/dx for one entry of p, by differences of second order that stay inside its prior.
func (s *Session) residualSlope(u, p, r []float64, entry int) ([]float64, error) {
	const roundingGain = 1e3 // about what the Jacobian's inverse multiplies the rounding error by
	e := s.Problem.Space.Entries[entry]
	coordinate, step := e.Coordinate(true), math.Cbrt(roundingGain*s.Scales.precision)
	at := func(steps float64) float64 { return coordinate.Value(coordinate.Of(p[entry]) + steps*step) }
	offsets := [2]float64{1, -1}
	if low, high := e.Bounds(); at(-1) < low {
		offsets = [2]float64{1, 2}
	} else if at(1) > high {
		offsets = [2]float64{-1, -2}
	}
	slope, moved := make([]float64, len(r)), slices.Clone(p)
	for i, own := range offsets {
		moved[entry] = at(own)
		change, err := s.Calls.Residual(u, moved)
		if err != nil {
			return nil, err
		}
		floats.Sub(change, r)
		other := offsets[1-i]
		floats.AddScaled(slope, other/(own*(other-own)*step), change) // of the parabola through all three
	}
	return slope, nil
}
