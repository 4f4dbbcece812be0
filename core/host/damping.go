package host

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Line is the states along a Newton step, among which Search chooses. A misfit is a residual after
// preconditioning, so that it is measured as a change of the solution.
type Line[State any] struct {
	Misfit []float64 // where the step begins
	// At returns the state at a share of the step, and its misfit.
	At                func(length float64) (State, []float64, error)
	Shortest, Longest float64 // the shares that are worth trying
	Owners            *ranks.Group
}

// Trial is a point of a Line.
type Trial[State any] struct {
	State  State
	Length float64 // the share of the step; 0 if no point served
	Left   float64 // the share of the misfit that is left
	// Bend is how far the misfit is from what the Jacobian predicts, relative to the predicted change.
	Bend float64

	departure []float64 // the vector whose norm is Bend
}

const (
	// mostBend keeps damped steps near the path that a slowly growing load takes. It allows the full
	// steps with which Newton's method comes down a steep law, whose bends are up to a half.
	mostBend = 0.6
	// slightBend is one that is not worth a closer look.
	slightBend = 0.01
)

// Try returns the point at that share of the step.
func (l Line[State]) Try(length float64) (Trial[State], error) {
	state, misfit, err := l.At(length)
	if err != nil {
		return Trial[State]{Left: math.Inf(1), Bend: math.Inf(1)}, err
	}
	before := max(l.Owners.Norm(l.Misfit), math.SmallestNonzeroFloat64)
	t := Trial[State]{State: state, Length: length, Left: l.Owners.Norm(misfit) / before}
	t.departure = floats.AddScaledTo(make([]float64, len(misfit)), misfit, length-1, l.Misfit)
	floats.Scale(1/(length*before), t.departure)
	t.Bend = l.Owners.Norm(t.departure)
	return t, nil
}

// Search shortens the step until the Jacobian predicts it well enough, and it crosses no barrier. If
// none serves, it returns a Length of 0, and the host's failure if that was the cause.
func (l Line[State]) Search() (Trial[State], error) {
	const farOff = 10 // a bend that halving the step will not mend
	var failed error
	for length := l.Longest; length >= l.Shortest; length /= 2 {
		var t Trial[State]
		if t, failed = l.Try(length); failed != nil && !IsFailure(failed) {
			return t, failed
		}
		if !(t.Bend <= mostBend && t.Left < 1) {
			if failed == nil && t.Bend > farOff {
				length /= 2
			}
			continue
		}
		barrier, err := l.barrierBefore(t)
		if err != nil || barrier == 0 {
			return t, err
		}
		length = barrier
	}
	return Trial[State]{}, failed
}

// SearchLifted is Search for a step that moves Dirichlet values which the host has lifted out of its residual. Only at
// the step's end is that the residual of the equations, so a part of it cannot be judged, and serves as a load step.
func (l Line[State]) SearchLifted() (Trial[State], error) {
	const part = 0.25
	if t, err := l.Try(1); t.Bend <= mostBend || unlessFailure(err) != nil {
		return t, err
	}
	return l.backtrack(part, anything)
}

// barrierBefore returns a share of the step near which the residual has a pole or fails, or else 0. The bend of a
// smooth residual shrinks with the step. Beyond a pole, as where an element is inside out, it grows or turns over.
func (l Line[State]) barrierBefore(end Trial[State]) (float64, error) {
	const grown, shrunk, turned = 1.25, 0.4, -0.25 // multiples of the bend at the end
	const mostLooks, nearLooks = 14, 2             // the later ones are farther apart
	bend, length := end.Bend, end.Length/2
	for looks := 0; bend > max(slightBend, shrunk*end.Bend) && length >= l.Shortest && looks < mostLooks; looks++ {
		t, err := l.Try(length)
		if err != nil && !IsFailure(err) {
			return 0, err
		}
		if !(t.Bend < grown*end.Bend) || l.Owners.Dot(t.departure, end.departure) < turned*end.Bend*end.Bend {
			return length, nil
		}
		bend, length = t.Bend, length/2
		if looks >= nearLooks {
			length /= 2
		}
	}
	return 0, nil
}

// backtrack halves a share of the step until it leaves less of the misfit than allowed. It fails as Search does.
func (l Line[State]) backtrack(length float64, allowed func(length float64) float64) (Trial[State], error) {
	var failed error
	for ; length >= l.Shortest; length /= 2 {
		var t Trial[State]
		t, failed = l.Try(length)
		if t.Left < allowed(length) || (failed != nil && !IsFailure(failed)) {
			return t, failed
		}
	}
	return Trial[State]{}, failed
}

// lowered is Armijo's rule, for backtrack.
func lowered(length float64) float64 {
	const armijo = 0.1 // the share of the predicted decrease that a step must achieve
	return 1 - armijo*length
}

// anything has backtrack take the first point at which the host works.
func anything(float64) float64 { return math.Inf(1) }
