package fit

import (
	"cmp"
	"math/rand/v2"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// direct is the paper's Algorithm 1. Each step draws parameters, draws a solution from alpha, asks
// the host for its residual, and moves both networks along the gradient of the ELBO.
type direct struct {
	networks
	learner *optim.Learner
}

func directEps(o spec.Options) float64 {
	const papers = 0.01
	return cmp.Or(o.Eps, papers)
}

func newDirect(n networks, rng *rand.Rand) Fitter {
	const usualBatch = 8
	batch, width := cmp.Or(n.Options.Batch, usualBatch), len(n.Varying)+2*n.size()+1
	o := optim.Objective{
		Name: "direct", Start: optim.Weights{n.alpha.Start(rng)}, Loss: n.directLoss,
		Batch: batch, Width: width, Stride: 1, Large: n.alpha.large(batch),
		ProbeLength: batch * width,
		Probe: func(networks []device.Network, cases *graph.Node) *graph.Node {
			c, _ := n.draw(networks[0], graph.Reshape(cases, batch, width))
			return device.Pack(c)
		},
	}
	if len(n.InferredInputs) > 0 {
		o.Start = append(o.Start, n.beta.Start(rng))
	}
	return &direct{n, n.Machine.NewLearner(o, n.Options.Optimizer).OnRank(0)}
}

func (e *direct) Learners() optim.Learners { return optim.Learners{e.learner} }

func (e *direct) Rate() optim.Rate { return optim.Rate{Peak: optim.DefaultRate(e.Options.Optimizer)} }

// Start takes the steps before it returns, since each calls the host.
func (e *direct) Start(round optim.Round, _ int) (optim.Steps, error) {
	return optim.Steps{}, e.learner.Run(round, e.fill)
}

// fill draws the cases of a step, and adds the host's gradient at each.
func (e *direct) fill(step int, cases model.Floats) error {
	inputs, k := len(e.Varying), e.size()
	rng, draws := spec.StreamDirect.Rand(e.Options.Seed, step), make([][]float64, cases.Rows)
	clear(cases.Data)
	for i := range draws {
		draws[i] = e.Space.Draw(rng)
		e.Priors.Encode(cases.Row(i), draws[i])
		for j := range k {
			cases.Row(i)[inputs+j] = float32(rng.NormFloat64())
		}
	}
	c := kernel.New[float32](cases.Rows, k)
	if err := e.learner.Probe(c.Data, cases.Data); err != nil {
		return err
	}
	if !kernel.Finite(c.Data) {
		return nil // the weights have diverged, which the end of the round will find
	}
	gradients, err := e.Pool.Gradients(draws, kernel.Convert[float64](c), directEps(e.Options))
	for i, gradient := range gradients {
		if gradient != nil {
			kernel.Copy(cases.Row(i)[inputs+k:], gradient)
			cases.Row(i)[inputs+2*k] = 1
		}
	}
	return err
}

// Review takes the newest networks, as the paper does: nothing is held out.
func (e *direct) Review(before Errors) (Errors, bool) {
	weights := e.learner.Weights()
	e.bestAlpha = e.alpha.Network(weights[0], e.output)
	if len(weights) > 1 {
		e.bestBeta = e.beta.Network(weights[1], nil)
	}
	return before, true
}
