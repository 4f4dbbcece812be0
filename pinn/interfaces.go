package pinn

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/formula"
)

// Where a coefficient jumps, the solution has a kink, and d() of its flux holds a delta function that no point meets.
// So the trunk gets an input with that kink, and a block on the plane asks that the delta's weight be zero.

const mostKinks = 16

// equation is one with each d() kept apart, as a variable.
type equation struct {
	name        string
	apart       formula.Term
	derivatives []formula.Derivative
	jumpsOn     spec.Kinks // where the argument of a d() jumps
}

// flux is the argument of a d().
type flux struct {
	formula string
	program formula.Program
}

// findKinks reads the equations, and sets the planes on which a flux jumps. With coefficients, it adds those on which
// the factor of a derivative jumps.
func (p *Problem) findKinks(n *names, coefficients bool) ([]equation, error) {
	equations := make([]equation, len(p.Equations))
	for i, text := range p.Equations {
		e := &equations[i]
		var err error
		if e.apart, e.derivatives, err = n.tape.ParseApart(text, n.scope, n.count()); err != nil {
			return nil, fmt.Errorf("equation %d: %w", i+1, err)
		}
		e.name = blockName(fmt.Sprintf("equation %d", i+1), text)
		for _, d := range e.derivatives {
			if err := p.scanFlux(n, e, d); err != nil {
				return nil, err
			}
		}
	}
	if len(p.kinks) > mostKinks {
		return nil, fmt.Errorf("its coefficients jump on %d planes, beyond the limit of %d. "+
			"Merge some layers, or give a solver's residual", len(p.kinks), mostKinks)
	}
	for _, e := range equations {
		if coefficients {
			p.scanCoefficients(n, e)
		}
	}
	for _, k := range slices.Clone(p.kinks) {
		if p.Grid[k.Axis].Periodic { // the spectral functions then have a kink at the seam
			p.addKink(k.Axis, -1)
		}
	}
	slices.SortFunc(p.kinks, func(a, b spec.Kink) int { return cmp.Or(a.Axis-b.Axis, cmp.Compare(a.Unit, b.Unit)) })
	return equations, nil
}

func (p *Problem) scanFlux(n *names, e *equation, d formula.Derivative) error {
	axis := slices.Index(p.Grid.Names(), d.Axis)
	found := n.findJumps(d.Of, axis)
	switch {
	case found.mover != "":
		return fmt.Errorf("%s takes d() along %s of a jump whose place depends on %s. Its flux can be kept "+
			"continuous only across a fixed plane. Use coordinates in which the jump stays put, or give a solver's "+
			"residual", e.name, d.Axis, found.mover)
	case d.Nested && found.fixed != nil:
		return p.errUnknownJumps(e, spec.Kink{Axis: axis, Unit: found.fixed[0]})
	case found.layers != nil:
		p.Warnings.Add(true, warning.ThinLayer{Formula: e.name, Axis: d.Axis, At: p.Grid[axis].At(found.layers[0])})
	}
	for _, at := range found.fixed {
		e.jumpsOn = append(e.jumpsOn, p.addKink(axis, at))
	}
	p.fluxes = append(p.fluxes, flux{e.name, n.tape.Program(d.Of)})
	return nil
}

// scanCoefficients adds the kinks of an equation such as q - k*u_x, if there is room. They only help the network.
func (p *Problem) scanCoefficients(n *names, e equation) {
	whole := e.whole(n, e.apart)
	for _, variable := range n.tape.Program(whole).Variables() {
		r, isRead := n.read(variable)
		for axis := range p.Grid {
			if !isRead || n.jets[r.jet][axis] == 0 {
				continue
			}
			if found := n.findJumps(n.slope(whole, variable), axis); len(p.kinks)+len(found.fixed) <= mostKinks {
				for _, at := range found.fixed {
					p.addKink(axis, at)
				}
			}
		}
	}
}

// addKink returns the kink at a place, which may be known already.
func (p *Problem) addKink(axis int, at float64) spec.Kink {
	for _, k := range p.kinks {
		if k.Axis == axis && math.Abs(k.Unit-at) <= samePlace {
			return k
		}
	}
	p.kinks = append(p.kinks, spec.Kink{Axis: axis, Unit: at})
	return p.kinks[len(p.kinks)-1]
}

// kinksAlong returns the unit coordinates of those on one axis, in order.
func (p *Problem) kinksAlong(axis int) (places []float64) {
	for _, k := range p.kinks {
		if k.Axis == axis {
			places = append(places, k.Unit)
		}
	}
	return places
}

func (p *Problem) errUnknownJumps(e *equation, k spec.Kink) error {
	axis := p.Grid[k.Axis]
	return fmt.Errorf("%s takes d() of something that jumps at %s = %.6g, and only a jump in an unknown itself could "+
		"balance that. Unknowns are continuous: take what stands in the d() as the unknown", e.name, axis.Name,
		axis.At(k.Unit))
}

// whole returns a term with the equation's derivatives worked out.
func (e *equation) whole(n *names, term formula.Term) formula.Term {
	slopes := map[int]formula.Term{}
	for i, d := range e.derivatives {
		slopes[n.count()+i] = d.Slope
	}
	return n.tape.Substitute(term, slopes)
}

// delta returns the weight of the equation's delta function on a kink: the jump of each flux, times the mean of its
// factor on the two sides. That mean makes the product rule hold. A second derivative has the first as its flux.
func (e *equation) delta(n *names, k spec.Kink) formula.Term {
	t, before, after := n.tape, n.side(k, -1), n.side(k, 1)
	sum := t.Constant(0)
	add := func(variable int, jump formula.Term) {
		if factor := e.whole(n, n.slope(e.apart, variable)); !t.Is(factor, 0) {
			mean := t.Apply("/", t.Apply("+", t.Substitute(factor, before), t.Substitute(factor, after)), t.Constant(2))
			sum = t.Apply("+", sum, t.Apply("*", mean, jump))
		}
	}
	for i, d := range e.derivatives {
		if d.Axis == n.Grid[k.Axis].Name && !d.Nested {
			add(n.count()+i, t.Apply("-", t.Substitute(d.Of, after), t.Substitute(d.Of, before)))
		}
	}
	for unknown := range n.Unknowns {
		add(n.derivative(unknown, k.Axis, 2), t.Variable(n.derivative(unknown, k.Axis, spec.Across)))
	}
	return sum
}

// side returns what the coordinate and the first derivatives are just before a kink, or just after it.
func (n *names) side(k spec.Kink, sign float64) map[int]formula.Term {
	t, unit := n.tape, k.Unit+sign*gap
	if unit < -1 {
		unit += 2
	}
	with := map[int]formula.Term{len(n.Space.Entries) + k.Axis: t.Constant(n.Grid[k.Axis].At(unit))}
	for unknown := range n.Unknowns {
		mean, jump := n.derivative(unknown, k.Axis, 1), n.derivative(unknown, k.Axis, spec.Across)
		with[mean] = t.Apply("+", t.Variable(mean), t.Apply("*", t.Constant(sign/2), t.Variable(jump)))
	}
	return with
}

// addInterfaces adds a block on each kink for each equation that has a flux across it.
func (p *Problem) addInterfaces(n *names, equations []equation) error {
	for _, k := range p.kinks {
		for _, e := range equations {
			delta := e.delta(n, k)
			bends := slices.ContainsFunc(n.tape.Program(delta).Variables(), func(variable int) bool {
				r, isRead := n.read(variable)
				return isRead && n.jets[r.jet][k.Axis] == spec.Across
			})
			if !bends && slices.Contains(e.jumpsOn, k) {
				return p.errUnknownJumps(&e, k)
			} else if !bends {
				continue
			}
			axis := p.Grid[k.Axis]
			name := fmt.Sprintf("the flux across %s = %.6g of %s", axis.Name, axis.At(k.Unit), e.name)
			if err := p.addTerm(n, block{name: name, region: p.region(k.Axis, k.Unit)}, delta); err != nil {
				return err
			}
		}
	}
	return nil
}

// evened returns an equation divided by the factor of its second derivatives across the kinks, and multiplied by that
// factor's usual size. A layer that conducts a hundred times less would otherwise hardly count.
func (p *Problem) evened(n *names, residual formula.Term) formula.Term {
	const draws, widestContrast = 256, 1e6
	t, rng := n.tape, spec.StreamProbes.Rand(0, 2)
	frozen, squares := map[int]formula.Term{}, t.Constant(0)
	for position, value := range n.anyVariables(rng) {
		if _, isRead := n.read(position); isRead {
			frozen[position] = t.Constant(value)
		}
	}
	for axis := range p.Grid {
		for unknown := range p.Unknowns {
			if p.kinksAlong(axis) != nil {
				factor := t.Substitute(n.slope(residual, n.derivative(unknown, axis, 2)), frozen)
				squares = t.Apply("+", squares, t.Apply("*", factor, factor))
			}
		}
	}
	program, least, most := t.Program(squares), math.Inf(1), 0.0
	for range draws {
		square := program.Run(n.anyVariables(rng), nil)[0]
		least, most = min(least, square), max(most, square)
	}
	if !(least*widestContrast*widestContrast > most) {
		return residual
	}
	weight := t.Apply("^", t.Apply("/", t.Constant(math.Sqrt(least*most)), squares), t.Constant(0.5))
	return t.Apply("*", weight, residual)
}
