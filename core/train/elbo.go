package train

import (
	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// The evidence lower bound is
//
//	ELBO = E[ log N(0; r(u; z, f), Sigma_r) + log p_beta(z | u, f) - log q_alpha(u | z, f) ].
//
// Each loss below is minus some of its terms, averaged over a batch, without the constants.

// objective is a loss on some networks. A batch has one case a row.
type objective struct {
	name     string
	networks []architecture
	width    int // of a case
	loss     func(networks []device.Network, batch *graph.Node) *graph.Node

	// With lookUp, the cases only point into a table on the device, from which it makes the batch.
	lookUp      func(table, cases *graph.Node) *graph.Node
	tableLength int
}

// elbo holds the sizes and the constants of the graphs.
type elbo struct {
	model.Layout
	alpha, beta architecture
	outputScale []float32 // c is alpha's output times this
	gain        []float32
	compress    bool
	// emphasis weighs each of beta's cases by that power of its variance (Seitzer et al., arXiv
	// 2203.09168). The optimum stays, but the hard cases are no longer left for the easy ones.
	emphasis float64
}

func (e *elbo) size() int { return len(e.outputScale) }

// alphaObjective is the first and last term for a pool entry: inputs, the target, and 1/eps^2.
// With Sigma_r = eps^2 A A' the first is a distance to the target, so the expectation over
// q = N(mean, variance I) is known in closed form.
func (e *elbo) alphaObjective() objective {
	inputs, k := len(e.Varying), e.size()
	return objective{name: "alpha", networks: []architecture{e.alpha}, width: inputs + k + 1, loss: func(networks []device.Network, batch *graph.Node) *graph.Node {
		x, target, precision := device.Columns(batch, 0, inputs), device.Columns(batch, inputs, inputs+k), device.Columns(batch, inputs+k, inputs+k+1)
		outputs := networks[0].Apply(x)
		mean := graph.Mul(device.Columns(outputs, 0, k), row(batch, e.outputScale))
		if e.alpha.anchor != nil {
			mean = device.Stretch(mean, row(batch, e.alpha.anchor), graph.MulScalar(device.Columns(outputs, k+1, k+2), e.alpha.stretchGain()))
		}
		logVariance := e.alpha.boundedLogVariance(device.Columns(outputs, k, k+1))
		distance := graph.Add(sumRows(graph.Square(graph.Sub(mean, target))), graph.MulScalar(graph.Exp(logVariance), k))
		return halfMean(graph.Sub(graph.Mul(distance, precision), graph.MulScalar(logVariance, k)))
	}}
}

// betaObjective is the middle term, for inputs and a draw of the coefficients that go with them.
func (e *elbo) betaObjective() objective {
	inputs := len(e.Varying)
	return objective{name: "beta", networks: []architecture{e.beta}, width: inputs + e.size(), loss: func(networks []device.Network, batch *graph.Node) *graph.Node {
		return halfMean(e.betaDeviance(networks[0], device.Columns(batch, 0, inputs), device.Columns(batch, inputs, inputs+e.size())))
	}}
}

// directObjective is all three terms on one reparameterised draw. A case is the inputs, standard
// normal noise, the host's gradient of the first term by c, and a weight that is 0 where the host failed.
func (e *elbo) directObjective() objective {
	inputs, k := len(e.Varying), e.size()
	networks := []architecture{e.alpha}
	if len(e.Sought) > 0 {
		networks = append(networks, e.beta)
	}
	return objective{name: "direct", networks: networks, width: inputs + 2*k + 1, loss: func(networks []device.Network, batch *graph.Node) *graph.Node {
		hostGradient, weight := device.Columns(batch, inputs+k, inputs+2*k), device.Columns(batch, inputs+2*k, inputs+2*k+1)
		c, logVariance := e.draw(networks[0], batch)
		deviance := sumRows(graph.Sub(graph.MulScalar(graph.Mul(c, hostGradient), 2), logVariance))
		if len(networks) > 1 {
			deviance = graph.Add(deviance, e.betaDeviance(networks[1], device.Columns(batch, 0, inputs), c))
		}
		return halfMean(graph.Mul(deviance, weight))
	}}
}

// draw returns c from alpha, for the cases of directObjective.
func (e *elbo) draw(alpha device.Network, batch *graph.Node) (c, logVariance *graph.Node) {
	inputs, k := len(e.Varying), e.size()
	mean, noise, logVariance := e.alpha.draw(alpha, device.Columns(batch, 0, inputs), device.Columns(batch, inputs, inputs+k))
	return graph.Mul(graph.Add(mean, noise), row(batch, e.outputScale)), logVariance
}

// draw returns the mean, and std * noise, from a network with a diagonal covariance.
func (a architecture) draw(network device.Network, x, noise *graph.Node) (mean, scaled, logVariance *graph.Node) {
	outputs := network.Apply(x)
	logVariance = a.boundedLogVariance(device.Columns(outputs, a.means, 2*a.means))
	return device.Columns(outputs, 0, a.means), graph.Mul(graph.Exp(graph.MulScalar(logVariance, 0.5)), noise), logVariance
}

// betaDeviance returns -2 log p_beta(z | c, f) for each case, as model.Parts defines it.
func (e *elbo) betaDeviance(beta device.Network, x, c *graph.Node) *graph.Node {
	features := graph.Mul(c, row(c, e.gain))
	if e.compress {
		features = graph.Div(features, graph.Sqrt(graph.Sqrt(graph.AddScalar(graph.Square(features), 1))))
	}
	return e.devianceOfFeatures(beta, x, features)
}

func (e *elbo) devianceOfFeatures(beta device.Network, x, features *graph.Node) *graph.Node {
	if len(e.Given) > 0 {
		features = graph.Concatenate([]*graph.Node{features, pick(x, e.Given)}, 1)
	}
	d, outputs := len(e.Sought), beta.Apply(features)
	logVariance := e.beta.boundedLogVariance(device.Columns(outputs, d, 2*d))
	white := graph.Mul(graph.Sub(pick(x, e.Sought), device.Columns(outputs, 0, d)), graph.Exp(graph.MulScalar(logVariance, -0.5)))
	if width := outputs.Shape().Dim(1); width > 2*d {
		var rows, columns []int
		for i := range d {
			for j := range i {
				rows, columns = append(rows, i), append(columns, j)
			}
		}
		terms := graph.Mul(device.Columns(outputs, 2*d, width), pick(white, columns))
		white = graph.Add(white, device.MatMul(terms, constant(x, selection(d, rows).Transposed())))
	}
	deviance := sumRows(graph.Add(graph.Square(white), logVariance))
	if e.emphasis == 0 {
		return deviance
	}
	return graph.Mul(deviance, graph.StopGradient(graph.Exp(graph.MulScalar(sumRows(logVariance), e.emphasis/float64(d)))))
}

func (a architecture) boundedLogVariance(output *graph.Node) *graph.Node {
	low, high := a.logVariance[0], a.logVariance[1]
	return graph.AddScalar(graph.MulScalar(graph.Logistic(output), high-low), low)
}

// pick returns some columns of m. As a product, it has a gradient that is fast.
func pick(m *graph.Node, columns []int) *graph.Node {
	return device.MatMul(m, constant(m, selection(m.Shape().Dim(1), columns)))
}

func selection(of int, columns []int) model.Floats {
	m := kernel.New[float32](of, len(columns))
	for j, i := range columns {
		m.Row(i)[j] = 1
	}
	return m
}

// constant puts m into the graph of like, in its precision.
func constant(like *graph.Node, m model.Floats) *graph.Node {
	return graph.Reshape(graph.ConvertDType(graph.Const(like.Graph(), m.Data), like.DType()), m.Rows, m.Cols)
}

func row(like *graph.Node, values []float32) *graph.Node {
	return constant(like, kernel.Vector(values))
}

func sumRows(m *graph.Node) *graph.Node { return graph.ReduceAndKeep(m, graph.ReduceSum, 1) }

func halfMean(column *graph.Node) *graph.Node {
	return graph.MulScalar(graph.ReduceAllMean(column), 0.5)
}
