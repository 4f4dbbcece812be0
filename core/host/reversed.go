package host

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A host may write its residual with either sign, so a Jacobian whose eigenvalues are all negative counts as stable.
// With very few unknowns, or with none coupled, it may as well be unstable in every direction.

// lookPastReversal notes another solution, if such a Jacobian turns positive on both sides of u, as that of a column
// past its critical load does.
func (s *search) lookPastReversal(u []float64) error {
	const fewEntries, nearest, farthest, growth = 16, 4, 1e4, 3 // the distances are multiples of u
	x, err := s.stateAt(u)
	if err != nil || s.P.fixed() {
		return err
	}
	matrix, err := s.Derivatives.assemble(u, s.p, x.r)
	if err != nil {
		return err
	}
	coupled := slices.DeleteFunc(slices.Clone(matrix.Value), func(v float64) bool { return v == 0 })
	force := make([]float64, len(u))
	if matrix.MulVec(force, u); len(coupled) > max(len(u), fewEntries) || !(floats.Dot(u, force) < 0) {
		return nil
	}
	before := math.Inf(-1)
	for distance := float64(nearest); distance < farthest; distance *= growth {
		softest := math.Inf(1) // of the secants to both sides
		for _, length := range []float64{distance, -distance} {
			far, err := s.stateAt(moved(u, length, u))
			if err != nil {
				return err
			}
			softest = min(softest, (floats.Dot(u, far.r)-floats.Dot(u, x.r))/length)
		}
		if softest > 0 {
			other, err := s.attempt(moved(u, -distance, u), s.p, nil, guarded)
			if err == nil {
				s.noteOther(u, other, nil)
			}
			return err
		}
		if softest <= before {
			return nil
		}
		before = softest
	}
	return nil
}
