package host

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/sparse"
)

// A problem with a symmetric Jacobian has an energy, whose slopes the residual gives. Going downhill in it leads
// from an unstable solution, or from a fold, to a stable one, as the real system would go.

var errNoMinimum = Unconverged("no stable solution was found by lowering the energy")

// downhill is the way from where the first attempt has stopped.
func (s *search) downhill() ([]float64, error) {
	if s.stopped == nil || !isFold(s.failure) {
		return nil, nil
	}
	x, err := s.stateAt(s.stopped)
	if err != nil {
		return nil, err
	}
	return s.descend(x)
}

// escape returns the stable solution that lies downhill of the unstable u, in the direction of a mode.
func (s *search) escape(u, mode []float64, k *sparse.Stiffness) ([]float64, error) {
	x, err := s.stateAt(u)
	if err == nil {
		x, err = s.slide(x, mode, k)
	}
	if err != nil {
		return nil, err
	}
	return s.descend(x)
}

// descend returns a stable solution downhill of x, or nil if there is no energy.
func (s *search) descend(x state) ([]float64, error) {
	const mostSteps = 60
	for range mostSteps {
		k, err := s.stiffnessAt(x)
		if k == nil || k.Saddle() {
			return nil, err
		}
		directions, err := k.Index()
		if err != nil {
			return nil, errNoMinimum
		}
		if directions == 0 {
			if u, err := s.stableFrom(x.u); u != nil || err != nil {
				return u, err
			}
		}
		mode := k.Soften()
		if mode == nil {
			break
		}
		if k.Slope(mode, x.r) > 0 {
			floats.Scale(-1, mode)
		}
		if x, err = s.slide(x, mode, k); err != nil {
			return nil, err
		}
		if x, err = s.slide(x, k.Downhill(x.r), k); err != nil {
			return nil, err
		}
	}
	return nil, errNoMinimum
}

// stableFrom returns the solution that guarded steps reach from u, or nil unless there is one and it is stable.
func (s *search) stableFrom(u []float64) ([]float64, error) {
	u, err := s.attempt(u, s.p, nil, guarded)
	if err != nil {
		return nil, unlessFailure(err)
	}
	found, err := s.stabilityAt(u)
	if err != nil || found.directions > 0 {
		return nil, unlessFailure(err)
	}
	return u, nil
}

// slide moves along a direction to about the first point at which the energy stops falling.
func (s *search) slide(x state, direction []float64, k *sparse.Stiffness) (state, error) {
	const (
		firstMove, farthest = 1e-3, 1e7 // multiples of the solution
		runaway             = 1e12      // times the first slope, which shows an energy that falls without end
		bisections          = 6
	)
	size := s.Scales.relative(direction, s.Scales.Magnitudes(x.u))
	if size == 0 {
		return x, nil
	}
	best, steepest := x, math.Inf(1)
	falling, rising := 0.0, math.Inf(1) // the moves between which the slope changes its sign
	for move, left := firstMove, bisections; left > 0; {
		next, err := s.stateAt(moved(x.u, move/size, direction))
		if unlessFailure(err) != nil {
			return x, err
		}
		if slope := k.Slope(direction, next.r); err != nil || slope >= 0 {
			rising = move
		} else {
			if falling == 0 {
				steepest = -runaway * slope
			}
			if move > farthest || -slope > steepest {
				return x, errNoMinimum
			}
			best, falling = next, move
		}
		if move *= 2; !math.IsInf(rising, 1) {
			move = (falling + rising) / 2
			left--
		}
	}
	return best, nil
}
