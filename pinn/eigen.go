package pinn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// An eigenvalue is written as an unknown whose slope is zero. Zero is then a stationary point of the misfit, or
// near one, so training must begin at a mode.

// isUniform reports whether an equation says no more than that an unknown's slopes are zero.
func (p *Problem) isUniform(unknown int) bool {
	return slices.ContainsFunc(p.blocks[:len(p.Equations)], func(b block) bool {
		other := func(r read) bool { return r.unknown != unknown || r.jet == 0 }
		return !slices.ContainsFunc(b.reads, other) && p.holdsAtZero(b, -1)
	})
}

// holdsAtZero reports whether a formula is met where every unknown is zero, but for the value of one.
func (p *Problem) holdsAtZero(b block, spared int) bool {
	variables := p.names.anyVariables(spec.StreamProbes.Rand(0, 4))
	for _, r := range b.reads {
		if r.unknown != spared || r.jet != 0 {
			variables[r.variable] = 0
		}
	}
	return b.program.Run(variables, nil)[0] == 0
}

// eigenpair returns the unknowns that are an eigenvalue and its mode, if there are such: a uniform unknown in an
// equation that zero meets whatever its value, with at most one condition that zero does not meet.
func (p *Problem) eigenpair() (value, shape int, found bool) {
	for value := range p.Unknowns {
		loads := 0
		for _, b := range p.blocks[len(p.Equations):] {
			if !p.holdsAtZero(b, value) {
				loads++
			}
		}
		if !p.isUniform(value) || loads > 1 || !p.mayBranch() {
			continue
		}
		for _, b := range p.blocks[:len(p.Equations)] {
			hasValue := slices.ContainsFunc(b.reads, func(r read) bool { return r.unknown == value && r.jet == 0 })
			other := slices.IndexFunc(b.reads, func(r read) bool { return !p.isUniform(r.unknown) })
			if hasValue && other >= 0 && p.holdsAtZero(b, value) {
				return value, b.reads[other].unknown, true
			}
		}
	}
	return 0, 0, false
}

// lowestMode returns an eigenproblem's smoothest solution at the prior's centre.
func (p *Problem) lowestMode(space *spectral) (best branchPoint, found bool) {
	const tried, present, smoother = 4, 0.05, 0.99
	value, shape, isEigenproblem := p.eigenpair()
	if !isEigenproblem {
		return best, false
	}
	s, centre := &scales{Problem: p, coarse: space}, p.Space.Centre()
	zero := p.combine(space.functions, kernel.New[float64](len(p.Unknowns), len(space.terms)))
	s.balance(space, centre, zero)
	units := s.strictUnits(centre, zero)
	for i, b := range p.blocks {
		if !p.holdsAtZero(b, value) { // the normalisation would bend the modes
			units[i] = math.Inf(1)
		}
	}
	for _, m := range s.softestModes(centre, zero, units, tried*len(p.Unknowns)) {
		size := math.Hypot(space.moments(m.change.Row(shape)))
		if !(size > present*s.sizes[shape][0]) {
			continue
		}
		floats.Scale(math.Copysign(1/size, m.change.Row(shape)[0]), m.change.Data)
		s.guessEigenvalue(m.change, value, units)
		own := s.clone()
		own.balance(space, centre, p.combine(space.functions, m.change))
		unit := own.sizes[shape][0]
		for _, sizes := range own.sizes {
			floats.Scale(1/unit, sizes)
		}
		other := own.settle(centre, m.change)
		if !other.solved { // the normalisation may want the other sign
			eigenvalue := m.change.Row(value)[0]
			floats.Scale(-1, m.change.Data)
			m.change.Row(value)[0] = eigenvalue
			other = own.settle(centre, m.change)
		}
		if other.solved && (!found || other.roughness(shape, 0) < smoother*best.roughness(shape, 0)) {
			best, found = other, true
		}
	}
	return best, found
}

// guessEigenvalue sets a start's eigenvalue to the power of a small ratio, of either sign, that fits best.
func (s *scales) guessEigenvalue(start model.Batch, value int, units []float64) {
	const least, most, ratio = 1e-15, 1e15, 1.25
	clear(start.Row(value))
	u, centre := s.combine(s.coarse.functions, start), s.Space.Centre()
	lowest, _ := s.coarse.misfit(centre, u, units)
	for size := least; size < most; size *= ratio {
		for _, guess := range []float64{size, -size} {
			u[value][0] = slices.Repeat([]float64{guess}, len(u[value][0]))
			if sum, broken := s.coarse.misfit(centre, u, units); broken == 0 && sum < lowest {
				lowest, start.Row(value)[0] = sum, guess
			}
		}
	}
}
