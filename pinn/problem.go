// Package pinn trains on equations that a user writes down, by collocation on a box.
//
// It is part of pddlvm's implementation, not of its interface.
package pinn

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/formula"
)

// Definition is a problem as its file gives it. Each formula must be zero.
type Definition struct {
	Space      spec.Space
	Grid       spec.Grid
	Unknowns   []string
	Equations  []string
	Conditions []Condition
}

// Condition holds on one face of the box.
type Condition struct {
	Axis     int
	High     bool
	Residual string
	Eps      float64 // in the residual's units, or 0
}

// Problem is a definition with its formulas read.
type Problem struct {
	Definition
	// Uses holds the entries of the parameter vector that some formula names.
	Uses []int
	// Warnings tell of what looks ill-posed.
	Warnings warning.List

	names   *names
	jets    []jet    // those that the formulas read, and those below them; the value is first
	regions []region // the inside is first
	blocks  []block
	kinks   spec.Kinks
	fluxes  []flux

	nonlinear bool
}

// jet is a derivative: its order along each axis, or spec.Across along one.
type jet [3]int

func pure(axis, order int) (j jet) {
	j[axis] = order
	return j
}

func (j jet) isJump() bool { return slices.Contains(j[:], spec.Across) }

func (j jet) order() int {
	if j.isJump() {
		return 1
	}
	return j[0] + j[1] + j[2]
}

// within reports whether j must be known to carry another jet through a layer.
func (j jet) within(other jet) bool {
	return j == other || (!j.isJump() && j[0] <= other[0] && j[1] <= other[1] && j[2] <= other[2])
}

// region is a face of the box or a kink, at a unit coordinate; or with axis -1 the box's inside.
type region struct {
	axis int
	at   float64
}

// block is one formula on one region.
type block struct {
	name   string
	region int
	eps    float64
	// program gives the residual, and then its derivative by each of reads.
	program formula.Program
	reads   []read
}

// read is one derivative of one unknown, and its place among a formula's variables.
type read struct{ unknown, jet, variable int }

const mostUnknowns = 16

// New reads the formulas of a definition.
func New(d Definition) (*Problem, error) { return newProblem(d, true) }

// newProblem takes findKinks's choice of whether to look at the coefficients.
func newProblem(d Definition, coefficients bool) (*Problem, error) {
	if err := d.Grid.Validate(); err != nil {
		return nil, err
	}
	switch {
	case len(d.Unknowns) == 0 || len(d.Unknowns) > mostUnknowns:
		return nil, fmt.Errorf(`it has %d unknowns. Name 1 to %d, as in unknowns = ["u"]`, len(d.Unknowns),
			mostUnknowns)
	case len(d.Equations) < len(d.Unknowns):
		return nil, fmt.Errorf(`it has %d equations for %d unknowns. `+
			`Give one for each, as in equations = ["u_t - u_xx"]`, len(d.Equations), len(d.Unknowns))
	}
	names, err := newNames(d)
	if err != nil {
		return nil, err
	}
	p := &Problem{Definition: d, regions: []region{{axis: -1}}}
	equations, err := p.findKinks(names, coefficients)
	if err != nil {
		return nil, err
	}
	for _, e := range equations {
		if err := p.addTerm(names, block{name: e.name}, p.evened(names, e.whole(names, e.apart))); err != nil {
			return nil, err
		}
	}
	for _, c := range d.Conditions {
		if err := p.addCondition(names, c); err != nil {
			return nil, err
		}
	}
	if err := p.addInterfaces(names, equations); err != nil {
		return nil, err
	}
	p.names = names
	p.keepJets(names.jets)
	return p, p.checkPosing()
}

func blockName(what, text string) string { return fmt.Sprintf("%s, %.200q,", what, text) }

// region returns the number of a plane's region, which it adds if it is new.
func (p *Problem) region(axis int, at float64) int {
	if !slices.Contains(p.regions, region{axis, at}) {
		p.regions = append(p.regions, region{axis, at})
	}
	return slices.Index(p.regions, region{axis, at})
}

func (p *Problem) addCondition(n *names, c Condition) error {
	axis, side := p.Grid[c.Axis], -1.0
	if axis.Periodic {
		return fmt.Errorf("the axis %s is periodic, "+
			"so it has no side for the condition %.200q. Remove one of the two", axis.Name, c.Residual)
	}
	if c.High {
		side = 1
	}
	what := fmt.Sprintf("the condition at %s = %g", axis.Name, axis.At(side))
	residual, err := n.tape.Parse(c.Residual, n.scope)
	if err != nil {
		return fmt.Errorf("%s: %w", what, err)
	}
	return p.addTerm(n, block{name: blockName(what, c.Residual), region: p.region(c.Axis, side), eps: c.Eps}, residual)
}

func (p *Problem) addTerm(n *names, b block, residual formula.Term) error {
	terms := []formula.Term{residual}
	for _, variable := range n.tape.Program(residual).Variables() {
		if variable < len(p.Space.Entries) {
			p.Uses = append(p.Uses, variable)
		}
		if r, isRead := n.read(variable); isRead {
			terms, b.reads = append(terms, n.slope(residual, variable)), append(b.reads, r)
		}
	}
	if b.reads == nil {
		return fmt.Errorf("%s names no unknown. A formula is what must be zero: write %s = 1 as %[2]s - 1", b.name,
			p.Unknowns[0])
	}
	p.nonlinear = p.nonlinear || slices.ContainsFunc(n.tape.Program(terms[1:]...).Variables(),
		func(variable int) bool { return variable >= n.variable(0, 0) })
	b.program = n.tape.Program(terms...)
	p.blocks = append(p.blocks, b)
	return nil
}

// keepJets numbers the jets that must be carried through the layers.
func (p *Problem) keepJets(all []jet) {
	for _, j := range all {
		if slices.ContainsFunc(p.blocks, func(b block) bool {
			return slices.ContainsFunc(b.reads, func(r read) bool { return j.within(all[r.jet]) })
		}) {
			p.jets = append(p.jets, j)
		}
	}
	for _, b := range p.blocks {
		for i, r := range b.reads {
			b.reads[i].jet = slices.Index(p.jets, all[r.jet])
		}
	}
}

// checkPosing counts the conditions along each axis against the order of the equations. That is only
// a guide, as a system may need fewer, and a degenerate equation none.
func (p *Problem) checkPosing() error {
	orders := make([]jet, len(p.Unknowns))
	named := make([]bool, len(p.Unknowns))
	for _, b := range p.blocks[:len(p.Equations)] {
		for _, r := range b.reads {
			named[r.unknown] = true
			for d, order := range p.jets[r.jet] {
				orders[r.unknown][d] = max(orders[r.unknown][d], order)
			}
		}
	}
	if missing := slices.Index(named, false); missing >= 0 {
		return errors.New("no equation names the unknown " + p.Unknowns[missing] + ". Add one, or remove the unknown")
	}
	for d, axis := range p.Grid {
		var highest, evolving, given int
		for _, order := range orders {
			highest, evolving = max(highest, order[d]), evolving+order[d]
		}
		for _, c := range p.Conditions {
			if c.Axis == d {
				given++
			}
		}
		if axis.Name == "t" || axis.Name == "time" {
			p.Warnings.Add(!axis.Periodic && given < evolving,
				warning.FewConditions{Axis: axis.Name, Time: true, Needed: evolving, Given: given})
		} else {
			p.Warnings.Add(!axis.Periodic && given < highest,
				warning.FewConditions{Axis: axis.Name, Needed: highest, Given: given})
		}
	}
	return nil
}

// Dofs returns the length of a solution: each unknown in turn, on the grid.
func (p *Problem) Dofs() int { return len(p.Unknowns) * p.Grid.Len() }

// unitFactor turns a derivative by the unit coordinates into one by the user's.
func (p *Problem) unitFactor(j jet) float64 {
	factor := 1.0
	for d, axis := range p.Grid {
		for range pure(d, j[d]).order() {
			factor *= 2 / (axis.High - axis.Low)
		}
	}
	return factor
}
