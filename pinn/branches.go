package pinn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// A nonlinear boundary-value problem may have several solutions. They are sought in a spectral space.

// solvedMisfit is the root mean square of the residuals, in their units, below which a rough solution counts as one.
const solvedMisfit = 3e-3

// mayBranch reports whether the problem is nonlinear, and is not one that evolves from a face.
func (p *Problem) mayBranch() bool {
	for d := range p.Grid {
		oneSided := slices.Contains(p.regions, region{d, -1}) != slices.Contains(p.regions, region{d, 1})
		if oneSided && !p.Grid[d].Periodic {
			return false
		}
	}
	return p.nonlinear
}

// branchPoint is a rough solution, with the scales that suit it.
type branchPoint struct {
	*scales
	coefficients model.Batch
	solved       bool
}

// settle solves from a start, in the scales of what it finds.
func (s *scales) settle(p []float64, start model.Batch) branchPoint {
	const rounds = 3
	own, here := s.clone(), start
	for range rounds {
		here = own.solve(s.coarse, p, here)
		own.measure(s.coarse, []model.Batch{here})
	}
	u := s.combine(s.coarse.functions, here)
	sum, broken := s.coarse.misfit(p, u, s.termSizes(p, s.coarse.at, u, own.size))
	return branchPoint{own, here, broken == 0 && math.Sqrt(sum) < solvedMisfit}
}

// strictUnits returns the blocks' units at a state, with those of the conditions so small that the modes meet them.
func (s *scales) strictUnits(p []float64, u state) []float64 {
	const strictness = 1e-2
	units := s.termSizes(p, s.coarse.at, u, s.size)
	floats.Scale(strictness, units[len(s.Equations):])
	return units
}

// otherSolutions returns those that lie along the softest modes of one.
func (s *scales) otherSolutions(p []float64, base model.Batch) (others []branchPoint) {
	const modes, distinct, trace = 4, 0.05, 1e-2
	u := s.combine(s.coarse.functions, base)
	units := s.strictUnits(p, u)
	for _, m := range s.softestModes(p, u, units, modes) {
		for k, sizes := range s.sizes {
			if math.Hypot(s.coarse.moments(m.change.Row(k))) < trace*sizes[0] { // a large amplitude would magnify it
				clear(m.change.Row(k))
			}
		}
		for _, sign := range []float64{1, -1} {
			misfit := func(amplitude float64) float64 {
				there := s.combine(s.coarse.functions, moved(base, sign*amplitude, m.change))
				sum, broken := s.coarse.misfit(p, there, units)
				if broken > 0 {
					return math.Inf(1)
				}
				return sum
			}
			amplitude, found := firstDip(misfit)
			if !found {
				continue
			}
			other := s.settle(p, moved(base, sign*amplitude, m.change))
			away := moved(other.coefficients, -1, base)
			if other.solved && math.Sqrt(s.inner(away, away)) > distinct*amplitude {
				others = append(others, other)
			}
		}
	}
	return others
}

// firstDip returns the least amplitude at which a misfit, over the amplitude squared, has a clear minimum. That
// division hides the solution from which the amplitude counts.
func firstDip(misfit func(amplitude float64) float64) (amplitude float64, found bool) {
	const least, most, ratio, clear, hopeless = 1e-6, 1e15, 1.5, 0.8, 1e3
	lowest, level := math.Inf(1), []float64{}
	for amplitude := least; amplitude < most; amplitude *= ratio {
		now, last := misfit(amplitude)/amplitude/amplitude, len(level)-1
		if last >= 3 && now > level[last] && level[last] == lowest && level[last] < clear*level[last-3] {
			return amplitude / ratio, true
		}
		if !(now <= hopeless*lowest) {
			break
		}
		lowest, level = min(lowest, now), append(level, now)
	}
	return 0, false
}

func moved(from model.Batch, by float64, along model.Batch) model.Batch {
	to := kernel.Convert[float64](from)
	floats.AddScaled(to.Data, by, along.Data)
	return to
}

// inner returns the mean product of two functions over the box, with each unknown measured in its size.
func (s *scales) inner(a, b model.Batch) (sum float64) {
	weighted := kernel.Product(a, s.coarse.gram())
	for k, sizes := range s.sizes {
		sum += floats.Dot(weighted.Row(k), b.Row(k)) / sizes[0] / sizes[0]
	}
	return sum
}

// flatBeside returns an unknown that is uniform in one solution and not in another, or -1.
func (s *scales) flatBeside(one, other model.Batch) int {
	const flat, rounding = 1e-5, 1e-8
	for k := range s.Unknowns {
		mean, spread := s.coarse.moments(other.Row(k))
		_, own := s.coarse.moments(one.Row(k))
		if !s.isUniform(k) && own < flat*spread && spread > max(flat*s.sizes[k][0], rounding*math.Abs(mean)) {
			return k
		}
	}
	return -1
}

// leaveTrivial returns the smoothest solution at the prior's centre that is not trivial, if there is a trivial one
// on which a network may settle. It takes some rough solutions, of which the first is the centre's.
func (s *scales) leaveTrivial(solutions []model.Batch) (best branchPoint, found bool) {
	const smoother = 0.99
	if !s.mayBranch() {
		return best, false
	}
	centre, stuck := s.Space.Centre(), s.stuck(solutions)
	trivial, others := solutions[0], s.otherSolutions(centre, solutions[0])
	for _, other := range others {
		if k := s.flatBeside(other.coefficients, trivial); k >= 0 { // the rough solution is itself not the trivial one
			stuck[k], trivial = true, other.coefficients
			others = append(s.otherSolutions(centre, trivial), s.settle(centre, solutions[0]))
			break
		}
	}
	for _, other := range others {
		k := s.flatBeside(trivial, other.coefficients)
		if k < 0 || !stuck[k] || !other.solved {
			continue
		}
		level, _ := s.coarse.moments(trivial.Row(k))
		if !found || other.roughness(k, level) < smoother*best.roughness(k, level) {
			best, found = other, true
		}
	}
	return best, found
}

// stuck reports, for each unknown that is free to vary, whether it is one and the same constant in some solutions.
func (s *scales) stuck(solutions []model.Batch) []bool {
	const flat, rounding = 1e-6, 1e-10
	stuck := make([]bool, len(s.Unknowns))
	for k := range stuck {
		stuck[k] = !s.isUniform(k) && !slices.ContainsFunc(solutions, func(solution model.Batch) bool {
			mean, spread := s.coarse.moments(solution.Row(k))
			return math.Hypot(mean-s.offset[k], spread) > flat*s.sizes[k][0]+rounding*math.Abs(mean)
		})
	}
	return stuck
}

// roughness returns how large an unknown's derivatives are, beside its distance from a level.
func (s *scales) roughness(unknown int, level float64) (sum float64) {
	for j := 1; j < len(s.jets); j++ {
		sum += s.sizes[unknown][j] / s.unitFactor(s.jets[j])
	}
	return sum / math.Hypot(s.sizes[unknown][0], s.offset[unknown]-level)
}
