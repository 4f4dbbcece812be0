package formula

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"

	"github.com/pddlvm/pddlvm/internal/suggest"
)

// The limits of a formula: in bytes, in nested operations, and in operations once d() is worked out.
const (
	maxLength = 10_000
	maxDepth  = 500
	maxSteps  = 10_000
)

// Scope is what a formula may name.
type Scope struct {
	// Variables gives the position of each name. Several may share one.
	Variables map[string]int
	// Defined makes the term for each name that stands for a function of the variables.
	Defined map[string]func() Term
	// Axes has a rule for each axis that d(expression, axis) may take.
	Axes map[string]Rule
	// Refused says why some names that look right are not.
	Refused map[string]string
}

// Parse adds a formula to the tape. An error gives the position.
func (t *Tape) Parse(text string, scope Scope) (Term, error) {
	c := compiler{Tape: t, Scope: scope, text: text, first: len(t.steps)}
	return c.parse()
}

func (c *compiler) parse() (Term, error) {
	text := c.text
	if len(text) > maxLength {
		return 0, fmt.Errorf("the formula has %d characters, beyond the limit of %d. Shorten it", len(text), maxLength)
	}
	for _, comment := range []string{"//", "/*"} { // the parser would drop what follows
		if before, _, found := strings.Cut(text, comment); found {
			return 0, c.errorAt(len([]rune(before)), "%s is no operator. Divide with /", comment)
		}
	}
	tree, err := parser.Parse(strings.ReplaceAll(text, "\u2212", "-"))
	if syntax, ok := errors.AsType[*file.Error](err); ok {
		remedy := "Write it as in 2*sin(x)^2"
		if strings.Contains(strings.NewReplacer("==", "", "<=", "", ">=", "", "!=", "").Replace(text), "=") {
			remedy = "A formula has no = sign: write a = b as a - (b)"
		}
		return 0, c.errorAt(syntax.From, "%s. %s", syntax.Message, remedy)
	} else if err != nil {
		return 0, c.errorAt(0, "%v", err)
	}
	term := c.compile(tree.Node, 0)
	return term, c.err
}

// compiler keeps its first error.
type compiler struct {
	*Tape
	Scope
	text  string
	first int // of the steps that this formula added
	err   error

	derivatives []Derivative
	open        int // the d() that are being read
	apart       bool
	firstApart  int
}

func (c *compiler) errorAt(position int, format string, args ...any) error {
	return fmt.Errorf("%.200q, at character %d: %s", c.text, position+1, fmt.Sprintf(format, args...))
}

func (c *compiler) fail(node ast.Node, format string, args ...any) Term {
	if c.err == nil {
		c.err = c.errorAt(node.Location().From, format, args...)
	}
	return c.Constant(0)
}

func (c *compiler) compile(node ast.Node, depth int) Term {
	if depth++; depth > maxDepth {
		return c.fail(node, "it nests more than %d operations. Simplify it", maxDepth)
	}
	switch n := node.(type) {
	case *ast.IntegerNode:
		return c.Constant(float64(n.Value))
	case *ast.FloatNode:
		return c.Constant(n.Value)
	case *ast.IdentifierNode:
		return c.name(n, n.Value)
	case *ast.MemberNode: // kappa[0]
		block, named := n.Node.(*ast.IdentifierNode)
		if index, whole := n.Property.(*ast.IntegerNode); named && whole {
			return c.name(block, fmt.Sprintf("%s_%d", block.Value, index.Value))
		}
	case *ast.UnaryNode:
		return c.apply(n, n.Operator, depth, n.Node)
	case *ast.BinaryNode:
		return c.apply(n, n.Operator, depth, n.Left, n.Right)
	case *ast.BuiltinNode:
		return c.apply(n, n.Name, depth, n.Arguments...)
	case *ast.CallNode:
		if callee, ok := n.Callee.(*ast.IdentifierNode); ok {
			return c.apply(callee, callee.Value, depth, n.Arguments...)
		}
	}
	return c.fail(node, "this is not arithmetic. Use numbers, names, + - * / ^, comparisons and functions")
}

func (c *compiler) name(node ast.Node, name string) Term {
	position, known := c.Variables[name]
	switch {
	case known:
		return c.Variable(position)
	case c.Defined[name] != nil:
		return c.Defined[name]()
	case name == "pi":
		return c.Constant(math.Pi)
	case c.Refused[name] != "":
		return c.fail(node, "%s", c.Refused[name])
	}
	names := slices.SortedFunc(maps.Keys(c.Variables), func(a, b string) int {
		return cmp.Or(cmp.Compare(c.Variables[a], c.Variables[b]), cmp.Compare(a, b))
	})
	names = append(names, slices.Sorted(maps.Keys(c.Defined))...)
	return c.fail(node, "the name %q is not known. %s", name, suggest.Hint(name, append(names, "pi")))
}

func (c *compiler) apply(node ast.Node, name string, depth int, arguments ...ast.Node) Term {
	name = cmp.Or(synonyms[name], name)
	one, two := unary[name] != nil, binary[name] != nil
	switch {
	case name == "d" && c.Axes != nil:
		return c.derivative(node, depth, arguments)
	case one && len(arguments) == 1:
		return c.one(name, c.compile(arguments[0], depth))
	case two && len(arguments) == 2:
		return c.two(name, c.compile(arguments[0], depth), c.compile(arguments[1], depth))
	case one:
		return c.fail(node, "%s takes one argument, not %d", name, len(arguments))
	case two:
		return c.fail(node, "%s takes two arguments, not %d", name, len(arguments))
	}
	known := slices.AppendSeq(slices.Collect(maps.Keys(unary)), maps.Keys(binary))
	slices.Sort(known)
	return c.fail(node, "%q is not a known function or operator. %s", name, suggest.Hint(name, slices.Compact(known)))
}

func (c *compiler) derivative(node ast.Node, depth int, arguments []ast.Node) Term {
	if len(arguments) != 2 {
		return c.fail(node, "d takes an expression and an axis, as in d(u^2, x)")
	}
	axis, named := arguments[1].(*ast.IdentifierNode)
	if !named || c.Axes[axis.Value] == nil {
		name := arguments[1].String()
		hint := suggest.Hint(name, slices.Sorted(maps.Keys(c.Axes)))
		return c.fail(arguments[1], "%.40q is not an axis. %s", name, hint)
	}
	c.open++
	inner := c.compile(arguments[0], depth)
	c.open--
	if len(c.steps)-c.first > maxSteps {
		return c.fail(node, "its derivatives take more than %d operations. Simplify it", maxSteps)
	}
	term, err := c.Derive(inner, c.Axes[axis.Value])
	if err != nil {
		return c.fail(node, "%v", err)
	}
	c.derivatives = append(c.derivatives, Derivative{Axis: axis.Value, Of: inner, Slope: term, Nested: c.open > 0})
	if c.apart && c.open == 0 {
		return c.Variable(c.firstApart + len(c.derivatives) - 1)
	}
	return term
}
