package formula

// Rule gives the derivative of the variable with some position, or says why it has none.
type Rule func(position int) (Term, error)

// By returns the rule for the partial derivative by one variable.
func (t *Tape) By(position int) Rule {
	return func(other int) (Term, error) { return t.Constant(truth(other == position)), nil }
}

// Derive returns the derivative of a term. That of a comparison is 0.
func (t *Tape) Derive(term Term, rule Rule) (result Term, err error) {
	known := map[Term]Term{-1: t.Constant(0)}
	var derive func(Term) Term
	derive = func(term Term) Term {
		slope, done := known[term]
		switch {
		case done:
			return slope
		case err != nil || t.steps[term].op == constant:
			slope = t.Constant(0)
		case t.steps[term].op == variable:
			slope, err = rule(int(t.steps[term].a))
		default:
			s := t.steps[term]
			da, db := derive(s.a), derive(s.b)
			slope = t.sum(t.chain(term, 0, da), t.chain(term, 1, db))
		}
		known[term] = slope
		return slope
	}
	result = derive(term)
	return result, err
}

func (t *Tape) sum(a, b Term) Term {
	switch {
	case t.Is(a, 0):
		return b
	case t.Is(b, 0):
		return a
	}
	return t.two("+", a, b)
}

func (t *Tape) product(a, b Term) Term {
	switch {
	case t.Is(a, 0) || t.Is(b, 1):
		return a
	case t.Is(b, 0) || t.Is(a, 1):
		return b
	}
	return t.two("*", a, b)
}

// chain returns the slope of f by one of its arguments, times that argument's own.
func (t *Tape) chain(f Term, argument int, inner Term) Term {
	switch s := t.steps[f]; {
	case t.Is(inner, 0):
		return inner
	case s.b < 0:
		return t.product(t.unarySlope(s.op, s.a, f), inner)
	default:
		return t.product(t.binarySlopes(s.op, s.a, s.b, f)[argument], inner)
	}
}

// unarySlope returns the derivative of f = op(a).
func (t *Tape) unarySlope(op string, a, f Term) Term {
	one := t.Constant(1)
	over := func(x Term) Term { return t.two("/", one, x) }
	oneAndSquare := func(sign string, x Term) Term { return t.two(sign, one, t.two("*", x, x)) }
	switch op {
	case "-":
		return t.Constant(-1)
	case "+":
		return one
	case "sin":
		return t.one("cos", a)
	case "cos":
		return t.one("-", t.one("sin", a))
	case "tan":
		return oneAndSquare("+", f)
	case "asin":
		return over(t.one("sqrt", oneAndSquare("-", a)))
	case "acos":
		return t.one("-", over(t.one("sqrt", oneAndSquare("-", a))))
	case "atan":
		return over(oneAndSquare("+", a))
	case "sinh":
		return t.one("cosh", a)
	case "cosh":
		return t.one("sinh", a)
	case "tanh":
		return oneAndSquare("-", f)
	case "exp":
		return f
	case "log":
		return over(a)
	case "sqrt":
		return t.two("/", t.Constant(0.5), f)
	case "abs":
		return t.two("-", t.two(">", a, t.Constant(0)), t.two("<", a, t.Constant(0)))
	case "sigmoid":
		return t.two("*", f, t.two("-", one, f))
	case "softplus":
		return t.one("sigmoid", a)
	}
	return t.Constant(0)
}

// binarySlopes returns the derivatives of f = a op b, by a and by b.
func (t *Tape) binarySlopes(op string, a, b, f Term) [2]Term {
	one := t.Constant(1)
	switch op {
	case "+":
		return [2]Term{one, one}
	case "-":
		return [2]Term{one, t.Constant(-1)}
	case "*":
		return [2]Term{b, a}
	case "/":
		return [2]Term{t.two("/", one, b), t.one("-", t.two("/", f, b))}
	case "^":
		lower := one
		if !t.Is(b, 1) {
			lower = t.two("^", a, t.two("-", b, one))
		}
		return [2]Term{t.product(b, lower), t.two("*", f, t.one("log", a))}
	case "min":
		return [2]Term{t.two("<=", a, b), t.two(">", a, b)}
	case "max":
		return [2]Term{t.two(">=", a, b), t.two("<", a, b)}
	case "atan2":
		squares := t.two("+", t.two("*", a, a), t.two("*", b, b))
		return [2]Term{t.two("/", b, squares), t.one("-", t.two("/", a, squares))}
	}
	return [2]Term{t.Constant(0), t.Constant(0)}
}
