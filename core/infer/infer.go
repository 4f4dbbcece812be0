// Package infer finds the posterior of the parameters and of the solution from noisy readings,
// through the forward map and with no new training.
//
// It is part of pddlvm's implementation, not of its interface.
package infer

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/mcmc"
	"github.com/pddlvm/pddlvm/internal/parallel"
	"github.com/pddlvm/pddlvm/internal/settings"
)

// Options are those of a call.
type Options struct {
	Seed int64 `json:"seed"`
	// Particles is how many the particle sampler begins with; 0 chooses by the number of parameters. Chains take a
	// quarter of it for EffectiveDraws.
	Particles int `json:"particles" min:"50" max:"1e6"`
	// EffectiveDraws is the number that each parameter should have.
	EffectiveDraws int `json:"effective_draws" min:"50" max:"1e4"`
	// MaxGradients is the most work for one case, in gradients of the forward map. Given alone, all of it is used.
	MaxGradients int `json:"max_gradients" min:"1000" max:"1e10"`
}

// ParseOptions reads TOML text.
func ParseOptions(text string) (Options, error) { return settings.ParseOptions[Options](text) }

// Infer answers each row of y, which holds noisy readings of what view answers. NaN is a missing
// reading, or a known parameter to integrate over. A case's answer does not depend on its batch.
func Infer(view *model.Model, y, known model.Batch, noise Noise, o Options) (Posterior, error) {
	noise = noise.ByValue(view)
	if err := check(view, y, known, noise, o); err != nil {
		return Posterior{}, err
	}
	y = wholeReadings(view, y)
	result, sets := newPosterior(view, y, known, noise), gaugeSets{view: view, noise: noise}
	parallel.For(y.Rows, 1, func(i, _ int) {
		if !hasInfinity(y.Row(i)) && !hasInfinity(known.Row(i)) {
			draws := newTask(&sets, y.Row(i), known.Row(i), Plan{Options: o}).sample()
			if draws.reachCut() {
				draws.Status = model.Outside
			}
			result.set(i, draws)
		}
	})
	return result, nil
}

// Plan says how to sample one case.
type Plan struct {
	Options
	// Power, between 0 and 1, is that of the likelihood: the posterior is about 1 / sqrt(Power) times as wide.
	// 0 stands for 1. Readings are then judged as if their noise were that much larger.
	Power float64
	// Start, unless it is nil, holds draws of a posterior like this one, for the same parameters. Chains go on from
	// there, and keep what they had learnt of how to move.
	Start *Draws
	// Exact leaves the model's error out of the likelihood.
	Exact bool
	// Stop, unless it is nil, is asked now and then whether chains must end.
	Stop func() bool
}

// Sample returns draws of the posterior for one case of Infer.
func Sample(view *model.Model, y, known []float64, noise Noise, plan Plan) (*Draws, error) {
	noise = noise.ByValue(view)
	if err := check(view, kernel.Vector(y), kernel.Vector(known), noise, plan.Options); err != nil {
		return nil, err
	}
	if err := Check(view, y, known, noise); err != nil {
		return nil, err
	}
	y = wholeReadings(view, kernel.Vector(y)).Data
	return newTask(&gaugeSets{view: view, noise: noise}, y, known, plan).sample(), nil
}

// Check refuses what Sample would, whatever the plan.
func Check(view *model.Model, y, known []float64, noise Noise) error {
	if hasInfinity(y) || hasInfinity(known) {
		return fault.Argument.Errorf("a reading or a known parameter is infinite. Give NaN for one that is missing")
	}
	return check(view, kernel.Vector(y), kernel.Vector(known), noise, Options{})
}

func check(view *model.Model, y, known model.Batch, noise Noise, o Options) error {
	const forChains = 64 // cases' worth of memory that the samplers need
	m := view.Whole()
	draws := max(2*o.Particles, min(8*o.EffectiveDraws, 1<<14), usualDraws)
	return cmp.Or(view.CheckSensors(), model.CheckWidth("the readings", y.Cols, view.Dofs()), m.CheckKnown(known),
		noise.Check(view.Dofs()), model.CheckRoom(y.Rows+forChains, draws*len(m.Varying)+m.Size()*m.Size()))
}

func hasInfinity(values []float64) bool {
	return slices.ContainsFunc(values, func(v float64) bool { return math.IsInf(v, 0) })
}

// task is one case, while it is sampled.
type task struct {
	Plan
	view   *model.Model
	gauges *gauges
	noise  Noise
	y      []float64
	known  []float64
	excess float64 // of the known parameters

	// sizes are those of the model's error, which depends on the parameters. They are first taken as they are across
	// the prior or at the plan's start, and again where the posterior lies if that makes a difference.
	sizes []float64

	particles   sampler   // also holds the prior, and the inputs that are known
	goal        mcmc.Goal // of chains
	search      *search   // for the modes, once it has been made
	triedChains bool
}

func newTask(sets *gaugeSets, y, known []float64, plan Plan) *task {
	view := sets.view
	m := view.Whole()
	t := &task{
		Plan: plan, view: view, noise: sets.noise, y: slices.Clone(y), known: slices.Clone(known),
		excess: view.Excess(known, view.Known),
	}
	t.Power = cmp.Or(t.Power, 1)
	t.particles = sampler{model: view, known: make([]float32, len(m.Varying)), rng: spec.StreamInfer.Rand(plan.Seed, 0)}
	s := &t.particles
	m.EncodeKnown(s.known, known)
	for input, x := range s.known {
		if slices.Contains(m.InferredInputs, input) || math.IsNaN(float64(x)) {
			s.prior = append(s.prior, newMarginal(m, input))
		}
	}
	t.gauges = sets.of(y, s.prior)
	usual := s.priorDraws(chunk)
	if plan.Start != nil {
		usual = thinned(plan.Start.X, chunk)
	}
	if t.sizes = view.ErrorSizes(usual, t.excess); plan.Exact {
		clear(t.sizes)
	}
	return t
}

func (t *task) sample() (draws *Draws) {
	unknowns, asked := len(t.particles.prior), t.EffectiveDraws > 0 || t.MaxGradients > 0
	t.goal = t.Options.goal()
	t.Particles = cmp.Or(t.Particles, max(320, 40*min(unknowns, mostWeighed)))
	switch {
	case len(t.gauges.present) == 0:
		draws = t.ofPrior()
	case t.noise.unknown():
	case unknowns == 0 || (unknowns <= mostWeighed && !asked && !t.Start.fromChains()):
		draws = t.byParticles()
	}
	if draws == nil {
		draws = t.byChains()
	}
	t.Start, t.search = nil, nil // the draws keep the task, and need neither
	t.particles = sampler{prior: t.particles.prior, known: t.particles.known}
	if t.excess > 0 {
		draws.Status = model.Outside
	}
	if draws.Status == model.OK && mostlyFailing(t.view.Whole(), thinned(draws.X, chunk)) {
		draws.Status = model.Failing
	}
	return draws
}

// ofPrior returns the draws for a case with no readings.
func (t *task) ofPrior() *Draws {
	s := &t.particles
	draws := &Draws{X: s.priorDraws(12 * t.Particles), task: t, chains: particleChains, mostEffective: math.Inf(1)}
	draws.target = &target{likelihood: t.likelihood(t.sizes)}
	if t.noise.Prior != nil {
		draws.Noise = kernel.Reserve[float64](draws.X.Rows, len(t.noise.Prior.Entries))
		for range draws.X.Rows {
			draws.Noise.Append(t.noise.Prior.Draw(s.rng))
		}
	}
	return draws
}

// likelihood returns that for a noise that is known, and some sizes of the model's error.
func (t *task) likelihood(sizes []float64) likelihood {
	return newLikelihood(t.gauges, t.y, sizes, t.Power)
}

func (t *task) enlarged(factor float64) []float64 {
	return floats.ScaleTo(make([]float64, len(t.sizes)), factor, t.sizes)
}

// localize takes the sizes of the model's error at some inputs, and reports whether that makes a difference.
func (t *task) localize(x model.Floats, now likelihood) bool {
	if t.Exact {
		return false
	}
	local := t.view.ErrorSizes(thinned(x, chunk), t.excess)
	differs := now.differsFrom(t.likelihood(local))
	if differs {
		t.sizes = local
	}
	return differs
}

// misfitLimit returns the chi^2 that honest readings hardly ever exceed, with so many degrees of freedom.
func misfitLimit(freedom int) float64 {
	const falseAlarms = 5e-4
	return distuv.ChiSquared{K: float64(freedom)}.Quantile(1 - falseAlarms)
}

// mostErrorFactor is how many times its expected size the model's error may be, if the readings need that.
const mostErrorFactor = 8

// mostlyFailing reports whether the solver fails at more than half of some inputs.
func mostlyFailing(m *model.Model, x model.Floats) bool {
	failing, w := 0, new(model.Workspace)
	for i := range x.Rows {
		if m.Failures.Near(x.Row(i), w) {
			failing++
		}
	}
	return 2*failing > x.Rows
}

// thinned returns about that many of the rows of x, evenly spaced.
func thinned[T kernel.Float](x kernel.Matrix[T], count int) kernel.Matrix[T] {
	every := max(x.Rows/count, 1)
	x.Rows, x.Stride = x.Rows/every, x.Stride*every
	return x
}

// coefficientsAt is model.Coefficients, a chunk at a time so that the work stays in the cache.
func coefficientsAt(m *model.Model, x model.Floats) model.Floats {
	const together = 4 * chunk // in one thread
	c := kernel.New[float32](x.Rows, m.Size())
	parallel.For(x.Rows, together, func(first, end int) {
		w := new(model.Workspace)
		for from := first; from < end; from += chunk {
			some := m.ForwardMap.Apply(x.Slice(from, min(from+chunk, end)), model.Batch{}, w)
			for i := range some.Rows {
				copy(c.Row(from+i), some.Row(i))
			}
		}
	})
	return c
}
