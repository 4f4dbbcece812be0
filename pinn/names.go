package pinn

import (
	"fmt"
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/formula"
)

const highestOrder = 2

// names numbers a formula's variables: the parameters, the axes, and then every jet of each unknown.
type names struct {
	Definition
	tape  *formula.Tape
	scope formula.Scope
	jets  []jet
}

func newNames(d Definition) (*names, error) {
	n := &names{Definition: d, tape: new(formula.Tape), jets: []jet{{}}}
	n.scope = formula.Scope{Variables: map[string]int{}, Axes: map[string]formula.Rule{}, Refused: map[string]string{}}
	type spelling struct {
		suffix string
		jet    jet
	}
	spellings := []spelling{{"_", jet{}}}
	for i := 0; i < len(spellings) && spellings[i].jet.order() <= highestOrder+1; i++ {
		for axis := range d.Grid {
			next := spelling{spellings[i].suffix + d.Grid[axis].Name, spellings[i].jet}
			next.jet[axis]++
			if spellings = append(spellings, next); next.jet.order() <= highestOrder &&
				!slices.Contains(n.jets, next.jet) {
				n.jets = append(n.jets, next.jet)
			}
		}
	}
	for axis := range d.Grid {
		n.jets = append(n.jets, pure(axis, spec.Across))
	}

	var clash string
	declare := func(name string, variable int) {
		if other, taken := n.scope.Variables[name]; (taken && other != variable) || name == "pi" ||
			n.scope.Defined[name] != nil {
			clash = name
		}
		n.scope.Variables[name] = variable
	}
	n.defineCorrelated()
	for i, e := range d.Space.Entries {
		if !e.Mode {
			declare(e.Name, i)
		}
	}
	for axis, name := range d.Grid.Names() {
		declare(name, len(d.Space.Entries)+axis)
	}
	for k, unknown := range d.Unknowns {
		if !spec.ValidName(unknown) {
			return nil, fmt.Errorf("the unknown %.70q needs a name of letters, digits and underscores", unknown)
		}
		declare(unknown, n.variable(k, 0))
		for _, s := range spellings[1:] {
			if at := slices.Index(n.jets, s.jet); at >= 0 {
				declare(unknown+s.suffix, n.variable(k, at))
			} else {
				n.scope.Refused[unknown+s.suffix] = n.tooHigh(k).Error()
			}
		}
	}
	if clash != "" {
		return nil, fmt.Errorf("the name %s stands for two things, among the parameters, the axes, "+
			"the unknowns, their derivatives and pi. Rename one", clash)
	}
	for axis := range d.Grid {
		n.scope.Axes[d.Grid[axis].Name] = n.along(axis)
	}
	return n, nil
}

// defineCorrelated names each value of a block with a joint prior, as the sum of its modes.
func (n *names) defineCorrelated() {
	n.scope.Defined = map[string]func() formula.Term{}
	for _, span := range n.Space.Part(spec.All).Spans {
		for i := 0; span.Joint != nil && i < span.Len(); i++ {
			n.scope.Defined[n.Space.Declared().Entries[span.Value+i].Name] = func() formula.Term {
				t, modes := n.tape, span.Joint.Expansion
				mean, std := span.Moments(i)
				sum := t.Constant(mean)
				for j, size := range modes.Sizes {
					factor := t.Constant(std * size * float64(modes.Vectors.Row(j)[i]))
					sum = t.Apply("+", sum, t.Apply("*", factor, t.Variable(span.Entry+j)))
				}
				if span.Prior == spec.LogNormal {
					return t.Exp(sum)
				}
				return sum
			}
		}
	}
}

func (n *names) variable(unknown, jet int) int {
	return len(n.Space.Entries) + len(n.Grid) + unknown*len(n.jets) + jet
}

// count returns the number of variables.
func (n *names) count() int { return n.variable(len(n.Unknowns), 0) }

// derivative returns the variable for one of an unknown's derivatives along one axis.
func (n *names) derivative(unknown, axis, order int) int {
	return n.variable(unknown, slices.Index(n.jets, pure(axis, order)))
}

// name returns that of a parameter or an axis, or of the unknown to which a jet belongs.
func (n *names) name(variable int) string {
	if r, isRead := n.read(variable); isRead {
		return n.Unknowns[r.unknown]
	}
	if axis := variable - len(n.Space.Entries); axis >= 0 {
		return n.Grid[axis].Name
	}
	return n.Space.Entries[variable].Name
}

// slope returns a term's partial derivative.
func (n *names) slope(term formula.Term, variable int) formula.Term {
	slope, _ := n.tape.Derive(term, n.tape.By(variable)) // that rule refuses nothing
	return slope
}

func (n *names) read(variable int) (r read, isRead bool) {
	at := variable - n.variable(0, 0)
	return read{at / len(n.jets), at % len(n.jets), variable}, at >= 0
}

// along is the rule of d(expression, axis).
func (n *names) along(axis int) formula.Rule {
	return func(variable int) (formula.Term, error) {
		r, isRead := n.read(variable)
		if !isRead {
			return n.tape.By(len(n.Space.Entries) + axis)(variable)
		}
		higher := n.jets[r.jet]
		if higher[axis]++; higher.order() > highestOrder {
			return 0, n.tooHigh(r.unknown)
		}
		return n.tape.Variable(n.variable(r.unknown, slices.Index(n.jets, higher))), nil
	}
}

func (n *names) tooHigh(unknown int) error {
	return fmt.Errorf("this takes a derivative of %s beyond the second. "+
		"Add an unknown for the second, with the equation w - %[1]s_%s%[2]s", n.Unknowns[unknown], n.Grid[0].Name)
}
