package pinn

import (
	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/internal/formula"
)

// The operations of a formula on nodes of a graph. They need no gradient: a formula's own derivatives serve.

type node = *graph.Node

func truth(holds, like node) node { return graph.ConvertDType(holds, like.DType()) }
func isSet(a node) node           { return truth(graph.NotEqual(a, graph.ZerosLike(a)), a) }
func cathetus(a node) node        { return graph.Sqrt(graph.OneMinus(graph.Square(a))) }
func halfExp(a node) node         { return graph.MulScalar(graph.Exp(a), 0.5) }

var unaryNodes = map[string]func(a node) node{
	"-": graph.Neg, "sin": graph.Sin, "cos": graph.Cos, "tanh": graph.Tanh, "sigmoid": graph.Logistic,
	"exp": graph.Exp, "log": graph.Log, "sqrt": graph.Sqrt, "abs": graph.Abs,

	"+":    func(a node) node { return a },
	"not":  func(a node) node { return graph.OneMinus(isSet(a)) },
	"tan":  func(a node) node { return graph.Div(graph.Sin(a), graph.Cos(a)) },
	"asin": func(a node) node { return graph.Atan2(a, cathetus(a)) },
	"acos": func(a node) node { return graph.Atan2(cathetus(a), a) },
	"atan": func(a node) node { return graph.Atan2(a, graph.OnesLike(a)) },
	"sinh": func(a node) node { return graph.Sub(halfExp(a), halfExp(graph.Neg(a))) },
	"cosh": func(a node) node { return graph.Add(halfExp(a), halfExp(graph.Neg(a))) },
	"softplus": func(a node) node {
		return graph.Add(graph.MaxScalar(a, 0), graph.Log1p(graph.Exp(graph.Neg(graph.Abs(a)))))
	},
}

func comparison(holds func(a, b node) node) func(a, b node) node {
	return func(a, b node) node { return truth(holds(a, b), a) }
}

var binaryNodes = map[string]func(a, b node) node{
	"+": graph.Add, "-": graph.Sub, "*": graph.Mul, "/": graph.Div, "^": graph.Pow,
	"min": graph.Min, "max": graph.Max, "atan2": graph.Atan2,
	"<": comparison(graph.LessThan), "<=": comparison(graph.LessOrEqual), "==": comparison(graph.Equal),
	">": comparison(graph.GreaterThan), ">=": comparison(graph.GreaterOrEqual), "!=": comparison(graph.NotEqual),

	"and": func(a, b node) node { return graph.Mul(isSet(a), isSet(b)) },
	"or":  func(a, b node) node { return graph.Max(isSet(a), isSet(b)) },
}

// algebra computes on matrices in the precision of like, whose dimensions may be 1.
func algebra(like node, variable func(position int) node) formula.Algebra[node] {
	return formula.Algebra[node]{
		Constant: func(value float64) node {
			return graph.Reshape(graph.Scalar(like.Graph(), like.DType(), value), 1,
				1)
		},
		Variable: variable,
		Unary:    func(op string, a node) node { return unaryNodes[op](a) },
		Binary: func(op string, a, b node) node {
			rows, cols := max(a.Shape().Dim(0), b.Shape().Dim(0)), max(a.Shape().Dim(1), b.Shape().Dim(1))
			return binaryNodes[op](graph.BroadcastToDims(a, rows, cols), graph.BroadcastToDims(b, rows, cols))
		},
	}
}
