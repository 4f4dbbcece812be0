package fit

import (
	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
)

// elbo holds the sizes and the constants of the evidence lower bound,
//
//	E[ log N(0; r(u; z, f), Sigma_r) + log p_beta(z | u, f) - log q_alpha(u | z, f) ].
//
// Each loss is minus some of its terms, without the constants, averaged over a batch of one case a row.
type elbo struct {
	model.Layout
	scales
	alpha, beta Architecture
	// emphasis weighs each of beta's cases by that power of its variance (Seitzer et al., arXiv
	// 2203.09168). The optimum stays, but the hard cases are no longer left for the easy ones.
	emphasis float64
}

func (e *elbo) size() int { return len(e.output) }

// split returns the first columns of a batch, in parts of those widths.
func split(batch *graph.Node, widths ...int) (parts []*graph.Node) {
	from := 0
	for _, width := range widths {
		parts = append(parts, device.Columns(batch, from, from+width))
		from += width
	}
	return parts
}

// alphaLoss is the first and last term for a pool entry: inputs, the target, and 1/eps^2.
// With Sigma_r = eps^2 A A' the first is a distance to the target, so the expectation over
// q = N(mean, variance I) is known in closed form.
func (e *elbo) alphaLoss(networks []device.Network, batch *graph.Node) *graph.Node {
	k := e.size()
	cases := split(batch, len(e.Varying), k, 1)
	x, target, precision := cases[0], cases[1], cases[2]
	outputs := networks[0].Apply(x)
	mean := graph.Mul(device.Columns(outputs, 0, k), device.Row(batch, e.output))
	if e.alpha.anchor != nil {
		anchor := device.Row(batch, e.alpha.anchor)
		mean = device.Stretch(mean, anchor, graph.MulScalar(device.Columns(outputs, k+1, k+2), e.alpha.stretchGain()))
	}
	logVariance := e.alpha.boundedLogVariance(device.Columns(outputs, k, k+1))
	miss := device.SumRows(graph.Square(graph.Sub(mean, target)))
	distance := graph.Add(miss, graph.MulScalar(graph.Exp(logVariance), k))
	return device.HalfMean(graph.Sub(graph.Mul(distance, precision), graph.MulScalar(logVariance, k)))
}

// betaLoss is the middle term, for inputs and a draw of the coefficients that go with them.
func (e *elbo) betaLoss(networks []device.Network, batch *graph.Node) *graph.Node {
	cases := split(batch, len(e.Varying), e.size())
	return device.HalfMean(e.betaDeviance(networks[0], cases[0], cases[1]))
}

// directLoss is all three terms on one reparameterised draw. A case is the inputs, standard normal
// noise, the host's gradient of the first term by c, and a weight that is 0 where the host failed.
func (e *elbo) directLoss(networks []device.Network, batch *graph.Node) *graph.Node {
	cases := split(batch, len(e.Varying), e.size(), e.size(), 1)
	x, hostGradient, weight := cases[0], cases[2], cases[3]
	c, logVariance := e.draw(networks[0], batch)
	deviance := device.SumRows(graph.Sub(graph.MulScalar(graph.Mul(c, hostGradient), 2), logVariance))
	if len(networks) > 1 {
		deviance = graph.Add(deviance, e.betaDeviance(networks[1], x, c))
	}
	return device.HalfMean(graph.Mul(deviance, weight))
}

// draw returns c from alpha, for the cases of directLoss.
func (e *elbo) draw(alpha device.Network, batch *graph.Node) (c, logVariance *graph.Node) {
	cases := split(batch, len(e.Varying), e.size())
	mean, noise, logVariance := e.alpha.Draw(alpha, cases[0], cases[1])
	return graph.Mul(graph.Add(mean, noise), device.Row(batch, e.output)), logVariance
}

// betaDeviance returns -2 log p_beta(z | c, f) for each case, as model.Beta defines it.
func (e *elbo) betaDeviance(beta device.Network, x, c *graph.Node) *graph.Node {
	features := graph.Mul(c, device.Row(c, e.Gain))
	if e.Compress {
		features = graph.Div(features, graph.Sqrt(graph.Sqrt(graph.AddScalar(graph.Square(features), 1))))
	}
	return e.devianceOfFeatures(beta, x, features)
}

func (e *elbo) devianceOfFeatures(beta device.Network, x, features *graph.Node) *graph.Node {
	if len(e.KnownInputs) > 0 {
		features = graph.Concatenate([]*graph.Node{features, device.Pick(x, e.KnownInputs)}, 1)
	}
	d, outputs := len(e.InferredInputs), beta.Apply(features)
	logVariance := e.beta.boundedLogVariance(device.Columns(outputs, d, 2*d))
	truth, others := device.Pick(x, e.InferredInputs), logVariance
	miss := graph.Sub(truth, device.Columns(outputs, 0, d))
	if len(e.Directions()) > 0 {
		var across *graph.Node
		miss, across = e.aroundCircles(miss, truth, outputs)
		others = graph.Add(others, graph.Mul(graph.Square(across), graph.Exp(graph.Neg(logVariance))))
	}
	white := graph.Mul(miss, graph.Exp(graph.MulScalar(logVariance, -0.5)))
	if width := outputs.Shape().Dim(1) - len(e.Directions()); width > 2*d {
		var rows, columns []int // of each entry of L
		for i := range d {
			for j := range i {
				rows, columns = append(rows, i), append(columns, j)
			}
		}
		terms := graph.Mul(device.Columns(outputs, 2*d, width), device.Pick(white, columns))
		white = graph.Add(white, device.SumInto(terms, rows, d))
	}
	deviance := device.SumRows(graph.Add(graph.Square(white), others))
	if e.emphasis == 0 {
		return deviance
	}
	weight := graph.Exp(graph.MulScalar(device.SumRows(logVariance), e.emphasis/float64(d)))
	return graph.Mul(deviance, graph.StopGradient(weight))
}
