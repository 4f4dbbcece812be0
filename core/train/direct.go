package train

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// direct is the paper's Algorithm 1. Each step draws parameters, draws a solution from alpha, asks
// the host for its residual, and moves both networks along the gradient of the ELBO.
type direct struct {
	*run
	both    *learner
	encoder *model.Model
}

func newDirect(r *run, weights *rand.Rand) *direct {
	batch := r.options.Batch
	if batch == 0 {
		batch = 8
	}
	both := newLearner(r.elbo.directObjective(), newOptimizer(r.options.Optimizer), batch, 1, weights)
	return &direct{run: r, both: r.assign(both, 0), encoder: model.New(r.parts)}
}

func (r *run) directEps() float64 {
	if r.options.Eps > 0 {
		return r.options.Eps
	}
	return 0.01
}

func (e *direct) learners() []*learner { return []*learner{e.both} }

func (e *direct) compile() error {
	if e.both.elsewhere {
		return nil
	}
	task := func() error { return e.both.compileDrawing(e.opener(e.deviceThreads(e.both, 1)), e.elbo.draw) }
	return e.await(launch([]func() error{task}, 1), func() {})
}

func (e *direct) round() error {
	lastStep := e.lastStep()
	for over := e.roundOver(e.seconds); e.both.current.steps < lastStep; {
		if err := e.both.block(lastStep, e.rate(e.seconds), e.fill); err != nil {
			return err
		}
		if over() {
			break
		}
	}
	if err := e.hostWork(lastStep, e.roundOver(e.seconds)); err != nil {
		return err
	}
	return e.collectShares()
}

// fill draws the cases of a step, and adds the host's gradient at each.
func (e *direct) fill(step int, cases model.Floats, state device.Vector) error {
	inputs, k := len(e.layout.Varying), e.basis.Size()
	rng, draws := spec.StreamDirect.Rand(e.options.Seed, step), make([][]float64, cases.Rows)
	clear(cases.Data)
	for i := range draws {
		draws[i] = e.parts.Space.Draw(rng)
		e.encoder.Encode(cases.Row(i), draws[i])
		for j := range k {
			cases.Row(i)[inputs+j] = float32(rng.NormFloat64())
		}
	}
	sampled := kernel.New[float32](cases.Rows, k)
	if !e.both.elsewhere {
		if err := e.both.sampler.Call(sampled.Data, cases.Data, state); err != nil {
			return err
		}
	}
	if ranks.Broadcast(e.team, e.both.owner, sampled.Data); !kernel.Finite(sampled.Data) {
		return nil // review will find the weights diverged
	}
	likelihood := likelihood{e.session, e.basis, e.directEps(), e.options.Precondition, e.options.Scale}
	c := kernel.Convert[float64](sampled)
	gradients, err := ranks.Share(e.session.Problem.Peers(), len(draws), func(i int) (result, error) {
		return resultOf(likelihood.gradient(c.Row(i), draws[i]))
	})
	for i, gradient := range gradients {
		if err := e.state.Tally.Record(&e.parts.Space, draws[i], gradient.Outcome.Err()); err != nil {
			return err
		}
		if gradient.Outcome.Err() == nil {
			kernel.Copy(cases.Row(i)[inputs+k:], gradient.Values)
			cases.Row(i)[inputs+2*k] = 1
		}
	}
	return err
}

// review takes the newest networks, as the paper does: nothing is held out.
func (e *direct) review() (healthy bool) {
	weights := e.both.weights()
	e.parts.Alpha = e.elbo.alpha.network(weights[0], e.elbo.outputScale)
	if len(weights) > 1 {
		e.parts.Beta = e.elbo.beta.network(weights[1], nil)
	}
	return true
}

// likelihood is the ELBO's first term with Sigma_r = eps^2 I, on the residual r or on P^-1 r.
type likelihood struct {
	session              *host.Session
	basis                *basis.Basis
	eps                  float64
	precondition, scaled bool
}

// measure overwrites residuals with their measured form, or applies the transpose of that map.
func (l likelihood) measure(r host.Vectors, transpose bool) (err error) {
	if !l.precondition {
		return nil
	}
	if !transpose {
		err = l.session.P.Apply(r, false)
	}
	for i := 0; i < r.Rows && l.scaled; i++ {
		floats.Div(r.Row(i), l.basis.Scale)
	}
	if transpose {
		err = l.session.P.Apply(r, true)
	}
	return err
}

// gradient returns the gradient of |measured residual|^2 / (2 eps^2) by c: through one transposed
// product if the host has one, and else through a product for each basis vector.
func (l likelihood) gradient(c, p []float64) ([]float64, error) {
	s, u := l.session, l.basis.Expand(c)
	r, err := s.Calls.Residual(u, p)
	if err != nil {
		return nil, err
	}
	measured := kernel.Vector(slices.Clone(r))
	if err := l.measure(measured, false); err != nil {
		return nil, err
	}
	floats.Scale(1/l.eps/l.eps, measured.Data)

	if s.Derivatives.HasTranspose() && (s.P.Transposable() || !l.precondition) {
		j, err := s.Derivatives.Linearize(u, p, r, 1)
		if err == nil {
			err = l.measure(measured, true)
		}
		back := make([]float64, len(u))
		if err == nil {
			err = j.ApplyTranspose(back, measured.Data)
		}
		floats.Mul(back, l.basis.Scale)
		return l.basis.Owners.ProductT(kernel.Vector(back), l.basis.Vectors).Data, err
	}
	j, err := s.Derivatives.Linearize(u, p, r, l.basis.Size())
	products := kernel.New[float64](l.basis.Size(), len(u))
	if err == nil {
		err = j.Apply(products, l.basis.Directions())
	}
	if err == nil {
		err = l.measure(products, false)
	}
	return l.basis.Owners.ProductT(measured, products).Data, err
}
