package infer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Particles need no derivatives and no warm-up. They are the faster way for a few parameters, and the surer one for
// many modes.
const (
	// Up to so many parameters, importance sampling about a lone mode is tried first.
	mostWeighed = 24
	// Up to so many, sequential Monte Carlo comes before the chains.
	mostTempered = 6

	wantedParticles, tolerableParticles = 80, 30 // effective ones
	// particleChains is the number of stretches of the particles that count as chains. Neighbours share ancestors.
	particleChains = 4
)

// byParticles returns nil where chains are the better way.
func (t *task) byParticles() *Draws {
	s := &t.particles
	s.likelihood = t.likelihood(t.sizes)
	x, ok := t.particleDraws()
	if !ok {
		return nil
	}
	if t.localize(x, s.likelihood) {
		s.likelihood, t.search = t.likelihood(t.sizes), nil
		if x, ok = t.particleDraws(); !ok {
			return nil
		}
	}
	limit := misfitLimit(s.likelihood.readings)
	best := func() float64 { return s.likelihood.rest + slices.Min(s.now.misfit) }
	if best() > limit && s.likelihood.rest < limit { // a narrow mode may have been missed
		if draws := t.byChainsIfSound(); draws != nil {
			return draws
		}
		x = s.run(4*t.Particles, 1)
	}
	if best() > limit && s.blameModel(func(factor float64) likelihood { return t.likelihood(t.enlarged(factor)) }) {
		x = s.draws(t.Particles)
	}
	if least := best(); least > limit {
		// The answer is the one that noise large enough to explain the readings would give.
		power := min(float64(s.likelihood.readings)/least, 1)
		return t.ofParticles(s.run(t.Particles, power), power, model.Unexplained)
	}
	if s.noise > 1.0/wantedParticles || s.onRidge() {
		if draws := t.byChainsIfSound(); draws != nil {
			return draws
		}
	}
	for more := 4; s.noise > 1.0/wantedParticles && more <= 16; more *= 4 {
		x = s.run(more*t.Particles, 1)
	}
	if s.noise > 1.0/tolerableParticles {
		return t.ofParticles(x, 1, model.Unconverged)
	}
	return t.ofParticles(x, 1, model.OK)
}

// particleDraws is sampler.draws, unless that would need sequential Monte Carlo where chains do better.
func (t *task) particleDraws() (x model.Floats, ok bool) {
	s := &t.particles
	if s.start(t.Particles); s.beforeRidge() && !t.hasManyModes() {
		return x, false
	}
	if x, ok = s.weighedDraws(); ok {
		return x, true
	}
	if len(s.prior) > mostTempered && s.likelihood.response.Cols > 0 && !t.hasManyModes() {
		return x, false
	}
	return s.run(t.Particles, 1), true
}

// On a ridge that is so many times longer than it is wide, particles crowd into its straightest part. They are then
// worth far less than they seem.
const thinRidge = 30

// beforeRidge reports, from draws of the prior, whether the readings are fewer than the parameters and very fine.
func (s *sampler) beforeRidge() bool {
	median := slices.Sorted(slices.Values(s.now.misfit))[len(s.now.misfit)/2]
	return s.likelihood.response.Cols < len(s.prior) && median > thinRidge*thinRidge
}

// onRidge reports whether tempered particles lie along one. Particles in separate modes may look the same.
func (s *sampler) onRidge() bool {
	const long = 0.05 // of the prior's variance
	if s.power == 0 || len(s.prior) < 2 {
		return false
	}
	_, centred := kernel.Centred(s.now.x)
	for at := range centred.Data {
		centred.Data[at] *= math.Sqrt(s.prior[at%len(s.prior)].precision())
	}
	variances, _, _ := kernel.PrincipalAxes(kernel.Covariance(centred))
	return variances[0] > max(long, thinRidge*thinRidge*variances[len(variances)-1])
}

// ofParticles returns the draws x of the particles, whose likelihood was raised to a power.
func (t *task) ofParticles(x model.Floats, power float64, status model.Status) *Draws {
	s := &t.particles
	// Sweeps gave each particle several draws, which go together.
	count := s.now.x.Rows
	together := kernel.Reserve[float32](x.Rows, x.Cols)
	for i := range count {
		for at := i; at < x.Rows; at += count {
			together.Append(x.Row(at))
		}
	}
	return &Draws{
		X: together, Status: status, task: t, chains: particleChains, mostEffective: 1 / s.noise,
		target: &target{likelihood: s.likelihood}, power: power,
	}
}

// blameModel enlarges the model's error if that makes the best particle's misfit a usual one. Now and then an
// error is several times its expected size, and fine readings show that.
func (s *sampler) blameModel(enlarged func(float64) likelihood) bool {
	best, given := newPopulation(1, len(s.prior)), s.likelihood
	best.set(0, s.now, floats.MinIdx(s.now.misfit))
	for factor := 2.0; factor <= mostErrorFactor; factor *= 2 {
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
