package infer

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/mcmc"
)

const (
	usualEffective = 400
	// Work is in gradients of the forward map. A costly map takes about a second for each thousand.
	ampleWork, mostWork = 2.5e3, 1e5
	// usualDraws is the most that an answer keeps, unless more effective ones were asked for.
	usualDraws = 2048
	// Beyond so many modes, jumps between them are slower than sequential Monte Carlo.
	fewModes = 4
)

// goal returns when chains end.
func (o Options) goal() mcmc.Goal {
	goal := mcmc.Goal{Effective: usualEffective, Ample: ampleWork, Most: mostWork}
	if o.Particles > 0 || o.EffectiveDraws > 0 {
		goal.Effective, goal.Ample = float64(o.EffectiveDraws), math.Inf(1)
		if o.EffectiveDraws == 0 {
			goal.Effective = min(max(float64(o.Particles)/4, mcmc.LeastEffective), mostEffective)
		}
		goal.Most *= max(goal.Effective/usualEffective*2, 1)
	}
	if o.MaxGradients > 0 {
		goal.Ample, goal.Most = math.Inf(1), float64(o.MaxGradients)
		if o.Particles == 0 && o.EffectiveDraws == 0 {
			goal.Effective = math.Inf(1)
		}
	}
	return goal
}

// mostEffective is the upper bound of the option.
const mostEffective = 1e4

// search is the modes of a target.
type search struct {
	target  *target
	sampler *mcmc.Sampler
	found   bool    // whether the target was finite anywhere
	earlier float64 // the work of the searches before it
}

// searchFrom looks for the modes of a target, from some points of another if there are any.
func (t *task) searchFrom(p *target, starts model.Batch, from *target) *search {
	const chains, longRun = 8, 3e5 // a long run affords twice the chains, and a larger batch is faster
	count := chains
	if t.goal.Most >= longRun && t.MaxGradients > 0 {
		count *= 2
	}
	rng := func(int) *rand.Rand { return spec.StreamInfer.Rand(t.Seed, int(t.particles.rng.Int32())) }
	s := &search{target: p, sampler: mcmc.New(count, p.copied, rng)}
	if t.search != nil {
		s.earlier = t.search.earlier + t.search.sampler.Work()
	}
	if starts.Rows > 0 {
		starts = p.adopted(starts, from)
	}
	s.found = s.sampler.FindModes(starts)
	t.search = s
	return s
}

// searchAgain looks for the modes for other sizes of the model's error and another power, from those of a search.
func (t *task) searchAgain(s *search, sizes []float64, power float64) *search {
	modes, _ := s.sampler.Modes()
	return t.searchFrom(t.newTarget(sizes, power), modes, s.target)
}

// modes returns the search for the model's error where the posterior lies.
func (t *task) modes() *search {
	const warmStarts, particleStarts = 4, 32
	if t.search != nil {
		return t.search
	}
	if t.Start.fromChains() {
		for j := range min(len(t.particles.prior), len(t.Start.target.prior)) {
			t.particles.prior[j].turn = t.Start.target.prior[j].turn
		}
	}
	p := t.newTarget(t.sizes, t.Power)
	if p.Shape().Residuals == 0 {
		return &search{target: p}
	}
	var s *search
	switch {
	case t.Start.fromChains():
		s = t.searchFrom(p, thinned(t.Start.run.Draws, warmStarts), t.Start.target)
		s.found = s.sampler.FindModes(model.Batch{}) // a better model may show new ones
	case t.particles.power == 1: // they have been to every mode
		s = t.searchFrom(p, t.particles.prior.toNormal(thinned(t.particles.now.x, particleStarts)), p)
	default:
		s = t.searchFrom(p, model.Batch{}, nil)
	}
	if !s.found {
		return s
	}
	x, _ := p.inputs(s.sampler.Sketch(chunk))
	modes, _ := s.sampler.Modes()
	turned, changed := p.prior.turned(modes)
	t.particles.prior = turned
	if t.localize(x, t.likelihood(t.sizes)) || changed {
		s = t.searchFrom(t.newTarget(t.sizes, t.Power), modes, p)
	}
	return s
}

func (t *task) hasManyModes() bool {
	s := t.modes()
	if !s.found {
		return true
	}
	modes, _ := s.sampler.Modes()
	return modes.Rows > fewModes
}

// strain returns the least chi^2 among the modes, in units of what honest readings hardly ever exceed. Hundreds of
// parameters can fit any few readings, so it also looks at the chi^2 of the readings and the prior together.
func (s *search) strain() (strain, misfit float64) {
	if !s.found {
		return math.Inf(1), math.Inf(1)
	}
	z, r := s.sampler.Modes()
	strain, misfit = math.Inf(1), math.Inf(1)
	l := s.target.likelihood
	for i := range z.Rows {
		readings := l.rest + floats.Dot(r.Row(i), r.Row(i))
		both := readings + floats.Dot(z.Row(i), z.Row(i))
		own := readings / misfitLimit(l.readings)
		if z.Cols > mostWeighed {
			own = max(own, both/misfitLimit(l.readings+z.Cols))
			readings = both
		}
		if own < strain {
			strain, misfit = own, readings
		}
	}
	return strain, misfit
}

// explain returns the search whose modes explain the readings: with more starts, or a larger error of the model,
// if it must. Failing that, it takes the noise to be large enough, and reports that they are unexplained.
func (t *task) explain(s *search) (_ *search, explained bool) {
	const moreSearches = 2
	strain, misfit := s.strain()
	for i := 0; i < moreSearches && strain > 1; i++ {
		s.sampler.FindModes(model.Batch{})
		strain, misfit = s.strain()
	}
	if strain <= 1 {
		return s, true
	}
	readings := float64(s.target.likelihood.readings)
	if !t.gauges.scatter(t.enlarged(mostErrorFactor)).isNoise() {
		for factor := 2.0; factor <= mostErrorFactor; factor *= 2 {
			enlarged := t.searchAgain(s, t.enlarged(factor), t.Power)
			if strain, misfit := enlarged.strain(); strain <= 1 && misfit < readings {
				return enlarged, true
			}
		}
	}
	return t.searchAgain(s, t.sizes, t.Power*min(readings/misfit, 1)), false
}

// byChains samples with Markov chains.
func (t *task) byChains() *Draws {
	s, explained := t.modes(), false
	if s.found {
		s, explained = t.explain(s)
	}
	if !s.found { // the readings say nothing, or are beyond all that the model answers
		draws := t.ofPrior()
		if l := s.target.likelihood; l.response.Cols > 0 || l.rest > misfitLimit(l.readings) {
			draws.Status = model.Unexplained
		}
		return draws
	}
	draws := t.run(s, t.goal)
	if !explained {
		draws.Status = model.Unexplained
	}
	return draws
}

// byChainsIfSound is for a case that particles find hard. It returns nil unless chains explain it and converge.
func (t *task) byChainsIfSound() *Draws {
	const patience = 3e4 // about the work of the largest run of particles
	if t.triedChains || len(t.particles.prior) == 0 || t.hasManyModes() {
		return nil
	}
	t.triedChains = true
	if strain, _ := t.modes().strain(); strain > 1 {
		return nil
	}
	goal := t.goal
	goal.Most = min(goal.Most, patience)
	if draws := t.run(t.modes(), goal); draws.Status == model.OK {
		return draws
	}
	return nil
}

func (t *task) run(s *search, goal mcmc.Goal) *Draws {
	var start mcmc.Start
	if t.Start.fromChains() {
		start = mcmc.Start{Points: s.target.adopted(t.Start.run.Draws, t.Start.target), Tuning: t.Start.run.Tuning}
	}
	goal.Ample -= s.earlier
	goal.Most -= s.earlier
	goal.Stop = t.Stop
	run := s.sampler.Run(goal, start)
	run.Draws = thinnedChains(run.Draws, run.Chains, max(usualDraws, int(4*min(goal.Effective, mostEffective))))
	draws := &Draws{
		Work: s.earlier + s.sampler.Work(),
		task: t, target: s.target, power: 1, chains: run.Chains, mostEffective: math.Inf(1), run: &run,
	}
	draws.X, _ = s.target.inputs(run.Draws)
	if !run.Converged() {
		draws.Status = model.Unconverged
	}
	if levels := s.target.levels; levels != nil {
		draws.Noise = kernel.Reserve[float64](run.Draws.Rows, len(levels.entries))
		for i := range run.Draws.Rows {
			draws.Noise.Append(levels.stds(s.target.scales(run.Draws.Row(i))))
		}
	}
	return draws
}

// thinnedChains returns at most that many rows of some chains, evenly spaced in each.
func thinnedChains[T kernel.Float](draws kernel.Matrix[T], chains, most int) kernel.Matrix[T] {
	length := draws.Rows / chains
	each := min(max(most/chains, 1), length)
	kept := kernel.Reserve[T](chains*each, draws.Cols)
	for i := range chains * each {
		kept.Append(draws.Row(i/each*length + i%each*length/each))
	}
	return kept
}
