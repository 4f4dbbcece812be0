package model

import (
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/graph"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// ForwardMap is a Gaussian map from the inputs to the coefficients of the solution.
type ForwardMap interface {
	// Apply returns the mean coefficients for each row of x. They live in w until its next use.
	// Unless sizes has no data, it sets each of its rows to the sizes s of that case's error.
	Apply(x Floats, sizes Batch, w *Workspace) (c Floats)
	// Sizes returns how many a case has: one, or one for each coefficient.
	Sizes() int
	// Linearize returns the coefficients at x, and their derivatives by each input as rows.
	Linearize(x []float32) (c []float32, slopes Floats)
	// Pull is Apply and its adjoint. It passes the coefficients to weigh, which returns the derivatives of some
	// function of each row by them, and it sets each row of gradient to the derivatives by x.
	Pull(gradient, x Floats, weigh func(c Floats) Floats, w *Workspace)
	// Widened returns the map with the same means, and with every size multiplied by a factor.
	Widened(factor float64) ForwardMap
	// Form returns its name in the option forward_map.
	Form() string
	// trace is Apply for one case.
	trace(x *graph.Node) (c, sizes *graph.Node)
	form
}

// forwardMaps read each form from a file, by its name.
var forwardMaps = map[string]func(*file) ForwardMap{
	spec.Network:   getAlpha,
	spec.Kernel:    getKernel,
	spec.Equations: getEquations,
}

// Predict is ForwardMap.Apply with new memory for the coefficients and the sizes.
func Predict(forward ForwardMap, x Floats) (c Floats, sizes Batch) {
	sizes = kernel.New[float64](x.Rows, forward.Sizes())
	return forward.Apply(x, sizes, new(Workspace)), sizes
}

// Coefficients is ForwardMap.Apply with new memory, and without the sizes.
func Coefficients(forward ForwardMap, x Floats) Floats {
	return forward.Apply(x, Batch{}, new(Workspace))
}
