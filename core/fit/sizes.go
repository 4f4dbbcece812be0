package fit

import (
	"cmp"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// AlphaHidden returns alpha's hidden layers for a basis of some size. Its means span no more directions
// than the last layer has units, so it is wider for a larger basis: by 7/3 up to the usual width, and by
// 3/2 beyond. The widest are shallower, to keep the cost of a step.
func AlphaHidden(o spec.Options, size int) []int {
	const usual, widest, lanes = 128, 192, 16
	width, depth := o.Hidden()
	if o.Width == 0 && !o.Direct() {
		wanted := max(min(7*size/3, usual), min(3*size/2, widest))
		width = max(width, (wanted+lanes/2)/lanes*lanes)
		if width > usual {
			depth = cmp.Or(o.Depth, depth-1)
		}
	}
	return slices.Repeat([]int{width}, depth)
}

// The bounds on a network's variances. The paper's suit its units, not errors of 1e-4.
var (
	paperLogVariance = [2]float64{math.Log(1e-6), 0}
	alphaLogVariance = [2]float64{math.Log(1e-14), math.Log(10)}
	betaLogVariance  = [2]float64{math.Log(1e-11), math.Log(10)}
)

// newELBO sizes the paper's two networks.
func newELBO(space *spec.Space, scales scales, o spec.Options) *elbo {
	const mostCorrelated = 32 // parameters with a full covariance, whose size grows as their square
	const alphaStartVariance, betaStartVariance = 1e-4, 1
	e := &elbo{Layout: model.NewLayout(space), scales: scales}
	k, d := e.size(), len(e.InferredInputs)
	variances, correlations := 1, 0
	if o.Direct() {
		variances = k
	}
	if o.Covariance == "full" && d <= mostCorrelated {
		correlations = d * (d - 1) / 2
	}
	width, depth := o.Hidden()
	betaHidden := slices.Repeat([]int{width}, depth)
	e.alpha = Architecture{
		Widths: slices.Concat([]int{len(e.Varying)}, AlphaHidden(o, k), []int{k + variances}),
		Means:  k, Variances: variances, LogVariance: paperLogVariance,
	}
	betaOutputs := 2*d + correlations + len(e.Directions())
	e.beta = Architecture{
		Widths: slices.Concat([]int{k + len(e.KnownInputs)}, betaHidden, []int{betaOutputs}),
		Means:  d, Variances: d, LogVariance: paperLogVariance,
	}
	if o.Scale {
		e.alpha.LogVariance, e.alpha.StartVariance = alphaLogVariance, alphaStartVariance
		e.beta.LogVariance, e.beta.StartVariance = betaLogVariance, betaStartVariance
	}
	return e
}

// enrichAlpha gives alpha what the paper's lacks. zero is the coefficients of u = 0.
func (e *elbo) enrichAlpha(zero []float64) {
	const farthest = 100 // a solution near 300 K does not scale
	e.alpha.rereads = true
	if kernel.Norm(zero) < farthest {
		e.alpha.anchor = kernel.Convert[float32](kernel.Vector(zero)).Data
		e.alpha.Widths[len(e.alpha.Widths)-1]++
	}
}

// enrichBeta does the same for beta. With few inputs, a narrow and deep network is better for its cost.
func (e *elbo) enrichBeta(o spec.Options) {
	const narrow, deep = 48, 6
	inputs, outputs := e.beta.Widths[0], e.beta.outputs()
	e.emphasis = 0.25
	e.beta.rereads = inputs <= narrow
	if e.beta.rereads && outputs <= 2*narrow && o.Width+o.Depth == 0 {
		e.beta.Widths = slices.Concat([]int{inputs}, slices.Repeat([]int{narrow}, deep), []int{outputs})
	}
}

// inverseMap returns beta as a model holds it.
func (e *elbo) inverseMap(network model.Network) *model.Beta {
	return &model.Beta{
		Network: network, KnownInputs: e.KnownInputs, Directions: e.Directions(), Gain: e.Gain, Compress: e.Compress,
		Stretch: slices.Repeat([]float64{1}, len(e.InferredInputs)),
	}
}
