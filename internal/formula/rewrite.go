package formula

// Derivative is one d(Of, Axis) in a formula.
type Derivative struct {
	Axis      string
	Of, Slope Term
	// Nested is whether it stands inside another.
	Nested bool
}

// ParseApart is Parse, but leaves each d() that is not nested as a variable: the one at the position first, plus its
// place among the derivatives.
func (t *Tape) ParseApart(text string, scope Scope, first int) (Term, []Derivative, error) {
	c := compiler{Tape: t, Scope: scope, text: text, first: len(t.steps), apart: true, firstApart: first}
	term, err := c.parse()
	return term, c.derivatives, err
}

// Apply returns the term a op b, for an operator or a function of two arguments.
func (t *Tape) Apply(op string, a, b Term) Term {
	switch op {
	case "+":
		return t.sum(a, b)
	case "*":
		return t.product(a, b)
	}
	return t.two(op, a, b)
}

// Exp returns the exponential of a term.
func (t *Tape) Exp(a Term) Term { return t.one("exp", a) }

// Substitute returns a term with other terms in place of some variables, by their positions.
func (t *Tape) Substitute(term Term, with map[int]Term) Term {
	known := map[Term]Term{}
	var rewrite func(Term) Term
	rewrite = func(term Term) Term {
		result, done := known[term]
		if done {
			return result
		}
		switch s := t.steps[term]; {
		case s.op == constant:
			result = term
		case s.op == variable:
			if result, done = with[int(s.a)]; !done {
				result = term
			}
		case s.b < 0:
			result = t.one(s.op, rewrite(s.a))
		default:
			result = t.two(s.op, rewrite(s.a), rewrite(s.b))
		}
		known[term] = result
		return result
	}
	return rewrite(term)
}
