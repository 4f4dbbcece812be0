package formula

import (
	"math"
	"slices"
)

// Term is a place on a Tape.
type Term int

// The operations that have no arguments.
const (
	constant = "constant"
	variable = "variable"
)

// step is one operation on earlier terms. A variable has its number in a.
type step struct {
	op    string
	a, b  Term
	value float64
}

// Tape holds terms, each only once, so that derivatives of derivatives stay short. The zero value is empty.
type Tape struct {
	steps []step
	index map[step]Term
}

func (t *Tape) add(s step) Term {
	if t.index == nil {
		t.index = map[step]Term{}
	}
	term, known := t.index[s]
	if !known {
		term = Term(len(t.steps))
		t.steps, t.index[s] = append(t.steps, s), term
	}
	return term
}

func (t *Tape) all() []Term {
	terms := make([]Term, len(t.steps))
	for i := range terms {
		terms[i] = Term(i)
	}
	return terms
}

// Constant returns the term of a number.
func (t *Tape) Constant(value float64) Term { return t.add(step{op: constant, value: value}) }

// Variable returns the term of the value with that position.
func (t *Tape) Variable(position int) Term { return t.add(step{op: variable, a: Term(position)}) }

// Is reports whether a term is that number, whatever the variables.
func (t *Tape) Is(term Term, value float64) bool {
	return t.steps[term].op == constant && t.steps[term].value == value
}

func (t *Tape) one(op string, a Term) Term {
	if t.steps[a].op == constant {
		return t.Constant(unary[op](t.steps[a].value))
	}
	return t.add(step{op: op, a: a, b: -1})
}

func (t *Tape) two(op string, a, b Term) Term {
	if t.steps[a].op == constant && t.steps[b].op == constant {
		return t.Constant(binary[op](t.steps[a].value, t.steps[b].value))
	}
	return t.add(step{op: op, a: a, b: b})
}

// Program computes some terms of a tape.
type Program struct {
	steps   []instruction
	results []Term
}

type instruction struct {
	step
	one func(a float64) float64
	two func(a, b float64) float64
}

// Program returns the steps that the terms need.
func (t *Tape) Program(terms ...Term) Program {
	var p Program
	placed := map[Term]Term{-1: -1}
	var place func(Term) Term
	place = func(term Term) Term {
		if at, done := placed[term]; done {
			return at
		}
		in := instruction{step: t.steps[term]}
		if in.op != constant && in.op != variable {
			if in.a, in.b = place(in.a), place(in.b); in.b < 0 {
				in.one = unary[in.op]
			} else {
				in.two = binary[in.op]
			}
		}
		placed[term], p.steps = Term(len(p.steps)), append(p.steps, in)
		return placed[term]
	}
	for _, term := range terms {
		p.results = append(p.results, place(term))
	}
	return p
}

// Variables returns the positions of those that the program reads, in order.
func (p Program) Variables() (positions []int) {
	for _, s := range p.steps {
		if s.op == variable {
			positions = append(positions, int(s.a))
		}
	}
	slices.Sort(positions)
	return positions
}

// Len returns the number of steps.
func (p Program) Len() int { return len(p.steps) }

// Run returns the value of each term. It works in scratch, which it grows if it must.
func (p Program) Run(variables, scratch []float64) []float64 {
	values := slices.Grow(scratch[:0], len(p.steps)+len(p.results))[:len(p.steps)+len(p.results)]
	results, done := values[:len(p.results)], values[len(p.results):]
	for i := range p.steps {
		switch s := &p.steps[i]; {
		case s.two != nil:
			done[i] = s.two(done[s.a], done[s.b])
		case s.one != nil:
			done[i] = s.one(done[s.a])
		case s.op == variable:
			done[i] = variables[s.a]
		default:
			done[i] = s.value
		}
	}
	for i, term := range p.results {
		results[i] = done[term]
	}
	return results
}

// Algebra is arithmetic on something other than numbers, such as the nodes of a graph.
type Algebra[T any] struct {
	Constant func(value float64) T
	Variable func(position int) T
	Unary    func(op string, a T) T
	Binary   func(op string, a, b T) T
}

// Translate is Run in another algebra. Small whole powers reach it as products.
func Translate[T any](p Program, in Algebra[T]) (results []T) {
	done := make([]T, len(p.steps))
	for i, s := range p.steps {
		switch {
		case s.op == constant:
			done[i] = in.Constant(s.value)
		case s.op == variable:
			done[i] = in.Variable(int(s.a))
		case s.b < 0:
			done[i] = in.Unary(s.op, done[s.a])
		case s.op == "^" && p.steps[s.b].op == constant &&
			slices.Contains([]float64{1, 2, 3, 4, 5, 6}, math.Abs(p.steps[s.b].value)):
			power := p.steps[s.b].value
			done[i] = done[s.a]
			for range int(math.Abs(power)) - 1 {
				done[i] = in.Binary("*", done[i], done[s.a])
			}
			if power < 0 {
				done[i] = in.Binary("/", in.Constant(1), done[i])
			}
		default:
			done[i] = in.Binary(s.op, done[s.a], done[s.b])
		}
	}
	for _, term := range p.results {
		results = append(results, done[term])
	}
	return results
}
