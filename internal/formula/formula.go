// Package formula turns arithmetic that users write into functions. A formula can compute, and
// nothing else: only expr's parser is used, never its evaluator.
//
// It is part of pddlvm's implementation, not of its interface.
package formula

import (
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

// The limits of a formula, in bytes and in nested operations.
const (
	maxLength = 10_000
	maxDepth  = 500
)

// Formula is a function of some named values.
type Formula struct {
	// Eval takes a value for each of the names, in order. Any number of goroutines may call it.
	Eval function
	// Uses holds the position of each name that occurs.
	Uses []int
}

type function = func(values []float64) float64

// Parse reads a formula of the names. An error gives the position.
func Parse(text string, names []string) (Formula, error) {
	if len(text) > maxLength {
		return Formula{}, fmt.Errorf("the formula has %d characters, beyond the limit of %d. Shorten it", len(text), maxLength)
	}
	c := compiler{text: text, names: names}
	for _, comment := range []string{"//", "/*"} { // the parser would drop what follows
		if before, _, found := strings.Cut(text, comment); found {
			return Formula{}, c.errorAt(len([]rune(before)), "%s is no operator. Divide with /", comment)
		}
	}
	tree, err := parser.Parse(strings.ReplaceAll(text, "\u2212", "-"))
	if syntax, ok := errors.AsType[*file.Error](err); ok {
		return Formula{}, c.errorAt(syntax.From, "%s. Write it as in 2*sin(x)^2", syntax.Message)
	} else if err != nil {
		return Formula{}, c.errorAt(0, "%v", err)
	}
	eval := c.compile(tree.Node, 0)
	return Formula{eval, c.uses}, c.err
}

// compiler keeps its first error.
type compiler struct {
	text  string
	names []string
	uses  []int
	err   error
}

func (c *compiler) errorAt(position int, format string, args ...any) error {
	return fmt.Errorf("%.200q, at character %d: %s", c.text, position+1, fmt.Sprintf(format, args...))
}

func (c *compiler) fail(node ast.Node, format string, args ...any) function {
	if c.err == nil {
		c.err = c.errorAt(node.Location().From, format, args...)
	}
	return nil
}

func constant(value float64) function { return func([]float64) float64 { return value } }

func (c *compiler) compile(node ast.Node, depth int) function {
	if depth++; depth > maxDepth {
		return c.fail(node, "it nests more than %d operations. Simplify it", maxDepth)
	}
	switch n := node.(type) {
	case *ast.IntegerNode:
		return constant(float64(n.Value))
	case *ast.FloatNode:
		return constant(n.Value)
	case *ast.IdentifierNode:
		return c.variable(n, n.Value)
	case *ast.MemberNode: // kappa[0]
		block, named := n.Node.(*ast.IdentifierNode)
		if index, whole := n.Property.(*ast.IntegerNode); named && whole {
			return c.variable(block, fmt.Sprintf("%s_%d", block.Value, index.Value))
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

func (c *compiler) variable(node ast.Node, name string) function {
	i := slices.Index(c.names, name)
	switch {
	case i >= 0:
		c.uses = append(c.uses, i)
		return func(values []float64) float64 { return values[i] }
	case name == "pi":
		return constant(math.Pi)
	}
	return c.fail(node, "the name %q is not known. %s", name, suggest.Hint(name, append(slices.Clip(c.names), "pi")))
}

func (c *compiler) apply(node ast.Node, name string, depth int, arguments ...ast.Node) function {
	one, two := unary[name], binary[name]
	switch {
	case one != nil && len(arguments) == 1:
		a := c.compile(arguments[0], depth)
		return func(values []float64) float64 { return one(a(values)) }
	case two != nil && len(arguments) == 2:
		a, b := c.compile(arguments[0], depth), c.compile(arguments[1], depth)
		return func(values []float64) float64 { return two(a(values), b(values)) }
	case one != nil:
		return c.fail(node, "%s takes one argument, not %d", name, len(arguments))
	case two != nil:
		return c.fail(node, "%s takes two arguments, not %d", name, len(arguments))
	}
	known := slices.AppendSeq(slices.Collect(maps.Keys(unary)), maps.Keys(binary))
	slices.Sort(known)
	return c.fail(node, "%q is not a known function or operator. %s", name, suggest.Hint(name, slices.Compact(known)))
}
