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

	jets    []jet    // those that the formulas read, and those below them; the value is first
	regions []region // the inside is first
	blocks  []block
}

// jet is a derivative: its order along each axis.
type jet [3]int

func (j jet) order() int { return j[0] + j[1] + j[2] }

// region is a face of the box, or with axis -1 its inside.
type region struct {
	axis int
	high bool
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
func New(d Definition) (*Problem, error) {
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
	for i, text := range d.Equations {
		if err := p.addBlock(names, block{name: fmt.Sprintf("equation %d", i+1)}, text); err != nil {
			return nil, err
		}
	}
	for _, c := range d.Conditions {
		axis, face := d.Grid[c.Axis], region{c.Axis, c.High}
		if axis.Periodic {
			return nil, fmt.Errorf("the axis %s is periodic, "+
				"so it has no side for the condition %.200q. Remove one of the two", axis.Name, c.Residual)
		}
		if !slices.Contains(p.regions, face) {
			p.regions = append(p.regions, face)
		}
		b := block{name: fmt.Sprintf("the condition at %s = %g", axis.Name, axis.At(face.side())),
			region: slices.Index(p.regions, face), eps: c.Eps}
		if err := p.addBlock(names, b, c.Residual); err != nil {
			return nil, err
		}
	}
	p.keepJets(names.jets)
	return p, p.checkPosing()
}

// side returns the unit coordinate of a face.
func (r region) side() float64 {
	if r.high {
		return 1
	}
	return -1
}

func (p *Problem) addBlock(n *names, b block, text string) error {
	residual, err := n.tape.Parse(text, n.scope)
	if err != nil {
		return fmt.Errorf("%s: %w", b.name, err)
	}
	terms := []formula.Term{residual}
	for _, variable := range n.tape.Program(residual).Variables() {
		if variable < len(p.Space.Entries) {
			p.Uses = append(p.Uses, variable)
		}
		if r, isRead := n.read(variable); isRead {
			slope, _ := n.tape.Derive(residual, n.tape.By(variable)) // that rule refuses nothing
			terms, b.reads = append(terms, slope), append(b.reads, r)
		}
	}
	if b.name = fmt.Sprintf("%s, %.200q,", b.name, text); b.reads == nil {
		return fmt.Errorf("%s names no unknown. A formula is what must be zero: write %s = 1 as %[2]s - 1", b.name,
			p.Unknowns[0])
	}
	b.program = n.tape.Program(terms...)
	p.blocks = append(p.blocks, b)
	return nil
}

// keepJets numbers the jets that must be carried through the layers.
func (p *Problem) keepJets(all []jet) {
	for _, j := range all {
		if slices.ContainsFunc(p.blocks, func(b block) bool {
			return slices.ContainsFunc(b.reads,
				func(r read) bool { return j[0] <= all[r.jet][0] && j[1] <= all[r.jet][1] && j[2] <= all[r.jet][2] })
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
		for range j[d] {
			factor *= 2 / (axis.High - axis.Low)
		}
	}
	return factor
}
