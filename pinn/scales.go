package pinn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// weight is that of a block's squared residual, once it is measured in its unit. An error on a face
// spreads inside, where one in the equation is smoothed away.
func (b block) weight() float64 {
	if b.region == 0 {
		return 1
	}
	return 4
}

// scales make a problem free of its units. They come from rough spectral solutions at a few draws.
type scales struct {
	*Problem
	offset []float64   // of each unknown
	sizes  [][]float64 // of each jet of each unknown, in the user's units; the value's is about its offset

	// A block's unit is the size of its terms. It is known at the prior's centre, and follows the
	// parameters as the terms do at a few probes.
	units, probed []float64
	probes        points
	probeState    state

	coarse *spectral
	// seeds are the rough solutions at the probed draws, if the network must start from them to avoid a trivial one.
	seeds []model.Batch
}

// clone returns a copy whose offsets and sizes may be measured anew.
func (s *scales) clone() *scales {
	own := *s
	own.offset, own.sizes = slices.Clone(s.offset), nil
	for _, sizes := range s.sizes {
		own.sizes = append(own.sizes, slices.Clone(sizes))
	}
	return &own
}

// termSizes returns each block's typical term, for jets of some sizes, or 0 where that is not finite.
func (p *Problem) termSizes(parameters []float64, at points, u state, size func(read) float64) []float64 {
	sizes := make([]float64, len(p.blocks))
	for i, b := range p.blocks {
		var sum, count float64
		p.each(b, parameters, at, u, func(_ int, _ float64, slopes []float64) {
			for at, r := range b.reads {
				if term := slopes[at] * size(r); finite(term * term) {
					sum += term * term
				}
			}
			count++
		})
		sizes[i] = math.Sqrt(sum / count)
	}
	return sizes
}

func (s *scales) size(r read) float64 { return s.sizes[r.unknown][r.jet] }

// unitsAt returns each block's unit at some parameters.
func (s *scales) unitsAt(parameters []float64) []float64 {
	units := s.termSizes(parameters, s.probes, s.probeState, s.size)
	for i, probed := range units {
		if units[i] = s.units[i]; probed > 0 && s.probed[i] > 0 {
			units[i] *= min(max(probed/s.probed[i], 1e-4), 1e4)
		}
	}
	return units
}

// findScales also refuses a formula that is nowhere finite.
func (p *Problem) findScales(poll func() error) (*scales, error) {
	coarse, centre := p.newSpectral(min(220, 600/len(p.Unknowns))), p.Space.Centre()
	s := &scales{Problem: p, coarse: coarse}
	var solutions []model.Batch
	for _, bump := range []float64{0, 1} { // a degenerate equation has no terms at u = 0
		start := kernel.New[float64](len(p.Unknowns), len(coarse.terms))
		for k := range start.Rows {
			start.Row(k)[0], start.Row(k)[1] = bump, bump/4
		}
		s.balance(coarse, centre, p.combine(coarse.functions, start))
		solutions = []model.Batch{s.solve(coarse, centre, start)}
		s.measure(coarse, solutions)
		solutions[0] = s.solve(coarse, centre, solutions[0])
		if u := p.combine(coarse.functions, solutions[0]); !slices.Contains(p.termSizes(centre, coarse.at, u, s.size),
			0) && s.checkFinite(coarse, centre, u) == nil {
			break
		}
	}
	if err := s.checkFinite(coarse, centre, p.combine(coarse.functions, solutions[0])); err != nil {
		return nil, err
	}
	solutions, err := s.follow(solutions[0], 1, poll)
	if err != nil {
		return nil, err
	}
	other, found := p.lowestMode(coarse)
	if !found {
		other, found = s.leaveTrivial(solutions)
	}
	if found {
		s = other.scales
		strides := []int{1: 6, 2: 2, 3: 1}[len(p.Grid)]
		if solutions, err = s.follow(other.coefficients, strides, poll); err != nil {
			return nil, err
		}
		s.seeds = solutions
	}
	u := p.combine(coarse.functions, solutions[0])

	// The centre may be special, as where every load is zero, so the draws have a say in the units.
	s.probes = p.lattice(12, spec.StreamProbes.Rand(0, 0))
	var probeFunctions functions
	for _, j := range p.jets {
		probeFunctions = append(probeFunctions, coarse.values(s.probes.Batch, j))
	}
	s.probeState = p.combine(probeFunctions, solutions[0])
	s.units, s.probed = p.termSizes(centre, coarse.at, u, s.size), p.termSizes(centre, s.probes, s.probeState, s.size)
	drawn := p.termSizes(p.probedDraws()[1], coarse.at, p.combine(coarse.functions, solutions[1]), s.size)
	for i, b := range p.blocks {
		if s.units[i] < 1e-4*drawn[i] {
			s.units[i], s.probed[i] = drawn[i], 0
		}
		if !(s.units[i] > 0) {
			return nil, fault.Argument.Errorf("%s does not change with the unknowns. Check its factors, and the priors",
				b.name)
		}
	}
	return s, nil
}

// probedDraws returns the prior's centre, and then some draws.
func (p *Problem) probedDraws() [][]float64 {
	const count = 12
	draws, sequence := [][]float64{p.Space.Centre()}, p.Space.Sequence(spec.StreamProbes, 0)
	for i := range count {
		draws = append(draws, sequence.At(i))
	}
	return draws
}

// follow continues the centre's rough solution to each probed draw, in some strides. It measures them all.
func (s *scales) follow(centre model.Batch, strides int, poll func() error) ([]model.Batch, error) {
	solutions, draws := []model.Batch{centre}, s.probedDraws()
	for _, draw := range draws[1:] {
		if err := poll(); err != nil {
			return nil, err
		}
		here, back := centre, floats.SubTo(make([]float64, len(draw)), draws[0], draw)
		for left := strides - 1; left >= 0; left-- {
			between := floats.AddScaledTo(make([]float64, len(draw)), draw, float64(left)/float64(strides), back)
			here = s.solve(s.coarse, between, here)
		}
		solutions = append(solutions, here)
	}
	s.measure(s.coarse, solutions)
	return solutions, nil
}

func (s *scales) checkFinite(coarse *spectral, parameters []float64, u state) error {
	for _, b := range s.blocks {
		var broken, count int
		s.each(b, parameters, coarse.at, u, func(_ int, residual float64, _ []float64) {
			if count++; !finite(residual) {
				broken++
			}
		})
		if broken == count {
			return fault.Numerics.Errorf("%s is nowhere finite at %s. "+
				"Look for a root or a logarithm of a negative value, or a division by zero",
				b.name, s.Space.Describe(parameters))
		}
	}
	return nil
}

// balance guesses the unknowns' sizes relative to each other: those that make each block's terms alike.
func (s *scales) balance(coarse *spectral, parameters []float64, u state) {
	terms, sizes := make([][]float64, len(s.Unknowns)), make([]float64, len(s.Unknowns)) // in logarithms
	for k := range terms {
		terms[k] = s.termSizes(parameters, coarse.at, u, func(r read) float64 {
			if r.unknown != k {
				return 0
			}
			return s.unitFactor(s.jets[r.jet])
		})
	}
	for range 100 {
		for i := range s.blocks {
			var present []int
			var logs []float64
			for k := range terms {
				if terms[k][i] > 0 {
					present, logs = append(present, k), append(logs, math.Log(terms[k][i])+sizes[k])
				}
			}
			for at, k := range present {
				sizes[k] += (stat.Mean(logs, nil) - logs[at]) / 4
			}
		}
	}
	s.offset, s.sizes = make([]float64, len(sizes)), make([][]float64, len(sizes))
	for k, size := range sizes {
		for _, j := range s.jets {
			s.sizes[k] = append(s.sizes[k], math.Exp(size)*s.unitFactor(j))
		}
	}
}

// solve takes damped Gauss-Newton steps, until they gain little.
func (s *scales) solve(coarse *spectral, parameters []float64, start model.Batch) model.Batch {
	const iterations, halvings, ample = 30, 12, 1e-18
	here, worst := start, 0.0
	for range iterations {
		u := s.combine(coarse.functions, here)
		units := s.termSizes(parameters, coarse.at, u, s.size)
		before, broken := coarse.misfit(parameters, u, units)
		change, ok := coarse.step(parameters, u, units)
		after, brokenAfter := before, broken
		for i := 0; i < halvings && ok; i++ {
			next := kernel.Convert[float64](here)
			floats.AddScaled(next.Data, math.Exp2(-float64(i)), change.Data)
			sum, count := coarse.misfit(parameters, s.combine(coarse.functions, next), units)
			if count < broken/2 || (sum < before && count <= broken+coarse.at.Rows/8) {
				here, after, brokenAfter = next, sum, count
				break
			}
		}
		worst = max(worst, before)
		if (after > 0.9*before && brokenAfter >= broken) || (after <= ample*worst && brokenAfter == 0) {
			break
		}
	}
	return here
}

// measure sets the offsets and the sizes from some solutions. An unknown that is zero in all of them
// keeps its size relative to the others.
func (s *scales) measure(coarse *spectral, solutions []model.Batch) {
	_, inside := coarse.at.rows(0)
	values, weights := make(state, len(s.Unknowns)), slices.Repeat(coarse.weights[:inside], len(solutions))
	for _, solution := range solutions {
		for k, jets := range s.combine(coarse.functions, solution) {
			values[k] = slices.Grow(values[k], len(jets))[:len(jets)]
			for j := range jets {
				values[k][j] = append(values[k][j], jets[j][:inside]...)
			}
		}
	}
	spreads, growth := make([]float64, len(values)), 0.0
	for k := range values {
		s.offset[k], spreads[k] = meanAndSpread(values[k][0], weights)
		spreads[k] = max(spreads[k], 1e-9*math.Abs(s.offset[k]))
		if len(solutions) == 1 && s.isUniform(k) { // one solution does not show how far an eigenvalue moves
			spreads[k] = max(spreads[k], math.Abs(s.offset[k]))
		}
		growth = max(growth, spreads[k]/s.sizes[k][0])
	}
	if !(growth > 0 && finite(growth)) {
		return
	}
	for k, spread := range spreads {
		spread = max(spread, 1e-4*growth*s.sizes[k][0])
		for j := range s.jets {
			mean, std := meanAndSpread(values[k][j], weights)
			if s.sizes[k][j] = spread * s.unitFactor(s.jets[j]); j > 0 {
				s.sizes[k][j] = max(s.sizes[k][j], math.Hypot(mean, std))
			}
			if axis := slices.Index(s.jets[j][:], spec.Across); axis >= 0 {
				s.sizes[k][j] = s.sizes[k][slices.Index(s.jets, pure(axis, 1))]
			}
		}
	}
}

// wavenumber returns how fast the solution varies along an axis, by its unit coordinate.
func (s *scales) wavenumber(axis int) float64 {
	fastest := 1.0
	for j, orders := range s.jets {
		for _, sizes := range s.sizes {
			if orders[axis] > 0 && orders[axis] == orders.order() {
				fastest = max(fastest, math.Pow(sizes[j]/s.unitFactor(orders)/sizes[0], 1/float64(orders[axis])))
			}
		}
	}
	return fastest
}
