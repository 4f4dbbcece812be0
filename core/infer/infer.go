// Package infer finds the posterior of the parameters and of the solution from noisy readings,
// through the forward map and with no new training.
//
// It is part of pddlvm's implementation, not of its interface.
package infer

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
	"github.com/pddlvm/pddlvm/internal/settings"
)

// Options are those of a call.
type Options struct {
	Seed int64 `json:"seed"`
	// Particles is how many the sampler begins with; 0 chooses by the number of parameters.
	Particles int `json:"particles" min:"50" max:"1e6"`
}

// ParseOptions reads TOML text.
func ParseOptions(text string) (o Options, err error) {
	table, err := settings.Parse(text)
	if err == nil {
		err = settings.Assign(&o, table)
	}
	if err != nil {
		return o, fmt.Errorf("options: %w", err)
	}
	return o, nil
}

// Posterior holds the answers to a batch.
type Posterior struct{ Parameters, Solution *model.Distributions }

func newPosterior(m *model.Model, cases int) Posterior {
	return Posterior{
		Parameters: &model.Distributions{Width: m.InferredValues(), Cases: make([]model.Distribution, cases)},
		Solution:   &model.Distributions{Width: m.Dofs(), Cases: make([]model.Distribution, cases)},
	}
}

// Infer answers each row of y, which holds noisy readings of what view answers. NaN is a missing
// reading, or a known parameter to integrate over. A case's answer does not depend on its batch.
func Infer(view *model.Model, y, known model.Batch, noise Noise, o Options) (Posterior, error) {
	m := view.Whole()
	if o.Particles == 0 {
		o.Particles = max(320, 40*len(m.Varying))
	}
	noise = noise.ByValue(view)
	err := cmp.Or(view.CheckSensors(), model.CheckWidth("the readings", y.Cols, view.Dofs()), m.CheckKnown(known),
		noise.Check(view.Dofs()), model.CheckRoom(y.Rows+64, 2*o.Particles*len(m.Varying)+m.Size()*m.Size()))
	if err != nil {
		return Posterior{}, err
	}
	y = wholeReadings(view, y)
	result, sets := newPosterior(m, y.Rows), gaugeSets{view: view, noise: noise}
	infinite := func(v float64) bool { return math.IsInf(v, 0) }
	parallel.For(y.Rows, 1, func(i, _ int) {
		if !slices.ContainsFunc(y.Row(i), infinite) && !slices.ContainsFunc(known.Row(i), infinite) {
			result.Parameters.Cases[i], result.Solution.Cases[i] = inferOne(&sets, y.Row(i), known.Row(i), o)
		}
	})
	return result, nil
}

func inferOne(sets *gaugeSets, y, known []float64, o Options) (z, u model.Distribution) {
	view := sets.view
	m, excess := view.Whole(), view.Excess(known, view.Known)
	s := sampler{model: view, known: make([]float32, len(m.Varying)), rng: spec.StreamInfer.Rand(o.Seed, 0)}
	m.EncodeKnown(s.known, known)
	for input, x := range s.known {
		if slices.Contains(m.InferredInputs, input) || math.IsNaN(float64(x)) {
			s.prior = append(s.prior, newMarginal(m, input))
		}
	}

	// The model's error depends on the parameters. It is first taken as it is across the prior, and
	// again where the posterior lies if that makes a difference.
	g := sets.of(y, s.prior)
	sizes := view.ErrorSizes(s.priorDraws(chunk), excess)
	s.likelihood = newLikelihood(g, y, sizes)
	x := s.draws(o.Particles)
	local := view.ErrorSizes(thinned(x, chunk), excess)
	if there := newLikelihood(g, y, local); s.likelihood.differsFrom(there) {
		s.likelihood, sizes = there, local
		x = s.draws(o.Particles)
	}
	if s.likelihood.readings == 0 {
		x = s.priorDraws(12 * o.Particles)
	}

	enlarged := func(factor float64) likelihood {
		return newLikelihood(g, y, floats.ScaleTo(make([]float64, len(sizes)), factor, sizes))
	}
	x, status := s.settle(x, o.Particles, enlarged)
	if excess > 0 {
		status = model.Outside
	}
	if status == model.OK && mostlyFailing(m, thinned(x, chunk)) {
		status = model.Failing
	}
	mean, centred := kernel.Centred(coefficientsAt(m, x))
	sizes = m.ErrorSizes(thinned(x, chunk), excess)
	return m.ParametersOf(x, status), m.SolutionOf(x, mean, kernel.Root(kernel.Covariance(centred)), sizes, status)
}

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

// settle judges a run, and tries again with more particles while it falls short. enlarged returns the likelihood
// for a multiple of the model's error.
func (s *sampler) settle(
	x model.Floats, particles int, enlarged func(float64) likelihood,
) (model.Floats, model.Status) {
	const (
		wanted, tolerable = 80, 30 // effective draws
		falseAlarms       = 5e-4
	)
	if s.likelihood.readings == 0 {
		return x, model.OK
	}
	limit := distuv.ChiSquared{K: float64(s.likelihood.readings)}.Quantile(1 - falseAlarms)
	best := func() float64 { return s.likelihood.rest + slices.Min(s.now.misfit) }
	if best() > limit && s.likelihood.rest < limit { // a narrow mode may have been missed
		x = s.run(4*particles, 1)
	}
	if best() > limit && s.blameModel(enlarged) {
		x = s.draws(particles)
	}
	if least := best(); least > limit {
		// The answer is the one that noise large enough to explain the readings would give.
		return s.run(particles, min(float64(s.likelihood.readings)/least, 1)), model.Unexplained
	}
	for more := 4; s.noise > 1.0/wanted && more <= 16; more *= 4 {
		x = s.run(more*particles, 1)
	}
	if s.noise > 1.0/tolerable {
		return x, model.Unconverged
	}
	return x, model.OK
}

// blameModel enlarges the model's error if that makes the best particle's misfit a usual one. Now and then an
// error is several times its expected size, and fine readings show that.
func (s *sampler) blameModel(enlarged func(float64) likelihood) bool {
	const mostFactor = 8
	best, given := newPopulation(1, len(s.prior)), s.likelihood
	best.set(0, s.now, floats.MinIdx(s.now.misfit))
	for factor := 2.0; factor <= mostFactor; factor *= 2 {
		s.likelihood = enlarged(factor)
		s.misses = kernel.New[float32](chunk, s.likelihood.response.Cols)
		if s.evaluate(best); s.likelihood.rest+best.misfit[0] < float64(given.readings) {
			return true
		}
	}
	s.likelihood = given
	return false
}

func (s *sampler) priorDraws(count int) model.Floats {
	s.now = newPopulation(count, len(s.prior))
	s.prior.fill(s.now.x, s.rng)
	return s.collect(kernel.New[float32](0, len(s.known)))
}

// thinned returns about that many of the rows of x, evenly spaced.
func thinned(x model.Floats, count int) model.Floats {
	every := max(x.Rows/count, 1)
	x.Rows, x.Stride = x.Rows/every, x.Stride*every
	return x
}

// coefficientsAt is model.Coefficients, a chunk at a time so that the work stays in the cache.
func coefficientsAt(m *model.Model, x model.Floats) model.Floats {
	c, w := kernel.New[float32](x.Rows, m.Size()), new(model.Workspace)
	for from := 0; from < x.Rows; from += chunk {
		some := m.ForwardMap.Apply(x.Slice(from, min(from+chunk, x.Rows)), model.Batch{}, w)
		for i := range some.Rows {
			copy(c.Row(from+i), some.Row(i))
		}
	}
	return c
}
