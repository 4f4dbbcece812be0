package host

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// stability is what the Jacobian's inertia says of a solution.
type stability struct {
	known      bool // the Jacobian is symmetric, and not indefinite by nature
	directions int  // in which the solution is unstable

	// These are nil unless the energy can be followed downhill.
	stiffness *sparse.Stiffness
	mode      []float64 // the least stable direction
}

// stiffnessAt returns nil unless the Jacobian at x can be assembled, and is symmetric.
func (s *search) stiffnessAt(x state) (*sparse.Stiffness, error) {
	if s.P.fixed() {
		return nil, nil
	}
	matrix, err := s.Derivatives.assemble(x.u, s.p, x.r)
	if err != nil {
		return nil, err
	}
	k := matrix.Stiffness(s.Derivatives.unloaded, s.Scales.asymmetry())
	if k != nil { // for its inertia
		s.Calls.Work.Factorizations++
	}
	return k, nil
}

// asymmetry returns how far a symmetric Jacobian's entries may differ, by the error of differences.
func (s *Scales) asymmetry() float64 { return max(1e-3, 30*math.Sqrt(s.precision)) }

func (s *search) stateAt(u []float64) (x state, err error) {
	r, err := s.Calls.Residual(u, s.p)
	return state{u, r}, err
}

// stabilityAt counts the Jacobian's negative eigenvalues beyond those of its multipliers. They say nothing of a
// linear problem, such as Helmholtz's, whose solution is its only one, or of the complex amplitude of a wave.
func (s *search) stabilityAt(u []float64) (found stability, err error) {
	const few, natural = 2, 10 // of a saddle's eigenvalues, more than a few and one in so many are its nature
	if s.Problem.Complex {
		return found, nil
	}
	x, err := s.stateAt(u)
	if err != nil {
		return found, err
	}
	if s.P.fixed() {
		return s.stabilityFromProducts(x)
	}
	k, err := s.stiffnessAt(x)
	if k == nil {
		return found, err
	}
	directions, err := k.Index()
	if err != nil { // the factors of a matrix that has been factorised may still not fit beside those
		return found, Unconverged("%v", err)
	}
	if directions == 0 || (k.Saddle() && directions > few && directions*natural > len(u)) {
		return stability{known: directions == 0}, nil
	}
	if linear, err := s.isLinear(x); linear || err != nil {
		return found, err
	}
	found = stability{known: true, directions: directions}
	if k.Saddle() {
		return found, nil
	}
	if found.mode = k.Soften(); found.mode == nil {
		return found, nil
	}
	found.stiffness = k
	if soft, err := s.softAlong(x, found.mode, k); !soft { // the error of differences has turned a small eigenvalue
		return stability{}, err
	}
	return found, nil
}

// softAlong reports whether the residual itself shows the energy to curve downwards along a direction.
func (s *search) softAlong(x state, direction []float64, k *sparse.Stiffness) (bool, error) {
	const reach = 1e-3 // of the solution
	step := reach / s.Scales.relative(direction, s.Scales.Magnitudes(x.u))
	ahead, err := s.stateAt(moved(x.u, step, direction))
	if err != nil {
		return false, err
	}
	behind, err := s.stateAt(moved(x.u, -step, direction))
	return err == nil && k.Slope(direction, ahead.r) < k.Slope(direction, behind.r), err
}

func moved(u []float64, length float64, direction []float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(u)), u, length, direction)
}

// isLinear reports whether the residual is linear in u, though it was not declared so. The steps grow from small
// ones, so that a host that is not sees nothing absurd.
func (s *search) isLinear(x state) (bool, error) {
	const shortest, longest, growth = 1e-2, 1e6, 10 // multiples of the solution
	if s.branches.nonlinear {
		return false, nil
	}
	direction, j := s.Scales.probe(x.u, 0), s.Derivatives.at(x.u, s.p, x.r)
	steps := kernel.Product(kernel.View([]float64{1, 2, -1}, 3, 1), kernel.Vector(direction))
	terms := make([]float64, len(x.r))
	for range termProbes {
		if err := j.raiseTerms(terms, s.Scales.Magnitudes(x.u)); err != nil {
			return false, err
		}
	}
	tolerance := max(1e-6, 1e3*s.Scales.precision)
	for length := shortest; length <= longest && !s.branches.nonlinear; length *= growth {
		r, err := j.along(steps, length)
		if unlessFailure(err) != nil {
			return false, err
		}
		bent := err != nil
		for i := 0; i < len(x.r) && !bent; i++ {
			near, far, behind := r.Row(0)[i]-x.r[i], r.Row(1)[i]-x.r[i], r.Row(2)[i]-x.r[i]
			bend := math.Abs(far-2*near) + math.Abs(near+behind)
			bent = bend > tolerance*(1+length)*terms[i]
		}
		s.branches.nonlinear = s.owners().Any(bent)
	}
	s.branches.watched = s.branches.watched && s.branches.nonlinear
	return !s.branches.nonlinear, nil
}

// stabilityNearCentre is stabilityAt, after the cheaper test that the Jacobian has the inertia of P. It
// follows the attempt that has found u.
func (s *search) stabilityNearCentre(u []float64) (stability, error) {
	if s.system.jacobian == nil {
		return s.stabilityAt(u)
	}
	limit := patience
	if s.P.fixed() {
		limit = mostArnoldiSteps
	}
	spectrum, err := s.system.spectrum(limit)
	if err != nil || (len(spectrum.strays) == 0 && (spectrum.complete || s.P.fixed())) {
		return stability{known: true}, err
	}
	return s.stabilityAt(u)
}

// mostArnoldiSteps bounds the search for an unstable direction where there is no matrix.
const mostArnoldiSteps = 60

// stabilityFromProducts is stabilityAt with a preconditioner that is taken to be definite. It can miss a direction.
func (s *search) stabilityFromProducts(x state) (found stability, err error) {
	const few = 2 // more stray eigenvalues are taken for those of a saddle point or of waves
	j, err := s.Derivatives.Linearize(x.u, s.p, x.r, mostArnoldiSteps)
	if err != nil {
		return found, err
	}
	spectrum, err := krylov{j, s.P.factor, s.Scales.ofUnknowns(x.u)}.spectrum(mostArnoldiSteps)
	if err != nil || len(spectrum.strays) == 0 || len(spectrum.strays) > few {
		return stability{known: err == nil && len(spectrum.strays) == 0}, err
	}
	if linear, err := s.isLinear(x); linear || err != nil {
		return found, err
	}
	if buckles, err := s.bucklesAlong(j, spectrum.strays[0]); !buckles {
		return found, err
	}
	return stability{known: true, directions: len(spectrum.strays)}, nil
}

// bucklesAlong reports whether J is symmetric, and gives way along a mode although each of its unknowns resists.
// A multiplier's mode gives way too, but that unknown does not resist.
func (s *search) bucklesAlong(j *Jacobian, mode []float64) (bool, error) {
	owners, apply := s.owners(), operator(j.Apply)
	force, err := apply.of(mode)
	if err != nil {
		return false, err
	}
	work := floats.MulTo(make([]float64, len(mode)), mode, force)
	most := owners.Largest(floats.Norm(work, math.Inf(1)))
	part := slices.Clone(mode) // its unknowns that do most work, with random signs
	for i := range part {
		part[i] = math.Copysign(part[i], s.Scales.rowRng.NormFloat64())
		if math.Abs(work[i]) < most {
			part[i] = 0
		}
	}
	resistance, err := apply.of(part)
	if err != nil {
		return false, err
	}
	own, asymmetry := owners.Dot(part, resistance), owners.Dot(mode, resistance)-owners.Dot(part, force)
	return own*owners.Dot(mode, force) < 0 && math.Abs(asymmetry) < s.Scales.asymmetry()*math.Abs(own), nil
}
