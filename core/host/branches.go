package host

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/warning"
)

// Branches is the first evidence that a solution is unstable, and that a case has several.
type Branches struct {
	Unstable warning.UnstableSolution `json:"unstable,omitzero"`
	Several  warning.SeveralSolutions `json:"several,omitzero"`
}

func (b *Branches) add(other Branches) {
	b.Unstable, b.Several = cmp.Or(b.Unstable, other.Unstable), cmp.Or(b.Several, other.Several)
}

// Warnings returns those for which there is evidence.
func (b Branches) Warnings() (w warning.List) {
	w.Add(b.Unstable.At != "", b.Unstable)
	w.Add(b.Several.At != "", b.Several)
	return w
}

// branchState is what a session has learnt of its problem's branches, mostly at the centre.
type branchState struct {
	watched   bool // the solution at the centre is known to be stable, and others should be
	snapped   bool // it was not reached by following a branch
	kinked    bool // undamped steps found it
	looks     int  // for another solution, so far
	nonlinear bool // the residual has been seen to bend
}

// WantsDefinite reports whether an indefinite Jacobian at u is a sign of the wrong branch. It is, if the solution at
// the centre is stable, and the residual is not linear.
func (s *Session) WantsDefinite(u, p []float64) (bool, error) {
	if !s.branches.watched {
		return false, nil
	}
	look := &search{Session: s, p: p}
	x, err := look.stateAt(u)
	if err != nil {
		return false, err
	}
	linear, err := look.isLinear(x)
	return !linear, err
}

// Kinked reports whether the solve at the centre has met a kink, as of a contact.
func (s *Session) Kinked() bool { return s.branches.kinked }

// stable passes on a solution, or a stable one in the place of an unstable one. It notes what it could not mend.
func (s *search) stable(u []float64, err error) ([]float64, error) {
	if err != nil {
		return nil, err
	}
	if s.branches.watched {
		found, err := s.stabilityNearCentre(u)
		if err != nil && !IsFailure(err) {
			return nil, err
		}
		if u, err = s.leave(u, s.Centre, found); err != nil {
			return nil, err
		}
	}
	if !s.Problem.Linear {
		s.remember(u, s.p)
	}
	return u, nil
}

// judgeCentre is stable for the solution at the centre, found from a guess. It decides whether others are watched.
// A solution that the host has given, or guessed closely, is kept even if it is unstable.
func (s *search) judgeCentre(u, guess []float64) ([]float64, error) {
	const near = 0.5 // of the solution
	if s.Problem.Linear || s.Problem.Solve != nil {
		return u, nil
	}
	s.branches.snapped, s.branches.kinked = s.leapt, s.kinked
	found, err := s.stabilityAt(u)
	if err != nil {
		return u, unlessFailure(err)
	}
	if s.owners().Any(slices.ContainsFunc(guess, func(v float64) bool { return v != 0 })) && s.apart(u, guess) < near {
		found.stiffness = nil
	}
	if found.known && found.directions == 0 {
		if err := unlessFailure((&search{Session: s.Session, p: s.p}).lookPastReversal(u)); err != nil {
			return nil, err
		}
	}
	u, err = s.leave(u, guess, found)
	s.branches.watched = found.known && s.Calls.Work.Branches.Unstable.At == ""
	return u, err
}

// leave returns u unless it is unstable, and a stable solution can be found. Of two, it prefers the one on the side
// of origin, since a load that grows from there pushes to that side.
func (s *search) leave(u, origin []float64, found stability) ([]float64, error) {
	const mostDirections = 2 // with more, no one stable solution is the likely one
	if found.directions == 0 {
		return u, nil
	}
	var kept []float64
	if k := found.stiffness; k != nil && found.directions <= mostDirections {
		mode := slices.Clone(found.mode)
		if k.Overlap(mode, origin) < k.Overlap(mode, u) {
			floats.Scale(-1, mode)
		}
		for side := 0; side < 2 && (kept == nil || s.Calls.Work.Branches.Several.At == ""); side++ {
			other, err := s.escape(u, mode, k)
			switch {
			case unlessFailure(err) != nil:
				return nil, err
			case other != nil && kept == nil:
				kept = other
			case other != nil:
				s.noteOther(kept, other, u)
			}
			floats.Scale(-1, mode)
		}
	}
	if kept != nil {
		return kept, nil
	}
	unstable := warning.UnstableSolution{At: s.Problem.Space.Describe(s.p), Directions: found.directions}
	s.Calls.Work.Branches.add(Branches{Unstable: unstable})
	return u, nil
}

// lookForOthers follows u, or the initial guess, along another path, where a branch has been left on the way to
// u or to the centre. That shows hysteresis, as of an arch that snaps through.
func (s *search) lookForOthers(u []float64) error {
	const mostLooks = 24
	suspect := s.Problem.Solve == nil && s.Centre != nil && (s.leapt || s.branches.snapped)
	if !suspect || s.branches.looks >= mostLooks || s.Calls.Work.Branches.Several.At != "" {
		return nil
	}
	s.branches.looks++
	look, start := &search{Session: s.Session, p: s.p}, s.initial()
	if s.leapt {
		look.p, start, u = s.centre, u, s.Centre
	}
	other, err := look.attempt(start, look.p, nil, guarded)
	if err != nil || look.apart(u, other) < distinct {
		return unlessFailure(err)
	}
	found, err := look.stabilityAt(other)
	if err == nil && found.directions == 0 {
		look.noteOther(u, other, nil)
	}
	return unlessFailure(err)
}

// distinct is how far apart two solutions are, at least, that are not one.
const distinct = 1e-2

// apart returns the distance between two states, relative to the larger, in the field where it is largest.
func (s *search) apart(a, b []float64) float64 {
	sizes := s.Scales.ownSizes(a)
	for field, size := range s.Scales.ownSizes(b) {
		sizes[field] = max(sizes[field], size)
	}
	return s.Scales.relative(floats.SubTo(make([]float64, len(a)), a, b), sizes)
}

// noteOther notes a second solution, if it is one. unstable is a third between them, or nil.
func (s *search) noteOther(kept, other, unstable []float64) {
	if distance := s.apart(kept, other); distance >= distinct {
		s.Calls.Work.Branches.add(Branches{Several: warning.SeveralSolutions{
			At: s.Problem.Space.Describe(s.p), Distance: distance, Buckled: unstable != nil,
		}})
	}
}
