package infer

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// sampler is sequential Monte Carlo. Particles start from the prior, and the likelihood is turned on
// by degrees; at each they are resampled, and moved until they have forgotten where they were. So
// the posterior may be curved, cut by a bound or split in modes.
type sampler struct {
	model      *model.Model
	prior      prior
	likelihood likelihood
	known      []float32 // the inputs, of which those without a prior stay
	rng        *rand.Rand

	now, trial population
	power      float64 // of the likelihood
	// noise is the variance of a mean over the particles, in units of one draw's.
	noise float64
	// stuck is the share of the variance of the misfits that the last moves left as it was.
	stuck float64
	// leaping is the share of moves that draw from a normal fitted to the particles.
	leaping float64

	inputs, misses model.Floats
	workspace      model.Workspace
}

type population struct {
	x                model.Batch
	logPrior, misfit []float64
}

func newPopulation(count, width int) population {
	return population{kernel.New[float64](count, width), make([]float64, count), make([]float64, count)}
}

func (p population) set(i int, from population, j int) {
	copy(p.x.Row(i), from.x.Row(j))
	p.logPrior[i], p.misfit[i] = from.logPrior[j], from.misfit[j]
}

const chunk = 64 // particles that go through the forward map together

// start makes the particles draws from the prior.
func (s *sampler) start(count int) {
	d := len(s.prior)
	s.now, s.trial = newPopulation(count, d), newPopulation(count, d)
	s.inputs = kernel.New[float32](chunk, len(s.known))
	s.misses = kernel.New[float32](chunk, s.likelihood.response.Cols)
	s.power, s.noise, s.stuck, s.leaping = 0, 1/float64(count), 0, 0.9
	s.prior.fill(s.now.x, s.rng)
	s.evaluate(s.now)
}

// run returns equally likely inputs, with the likelihood raised to the power last.
func (s *sampler) run(count int, last float64) model.Floats {
	const mostStages, finalSweeps = 300, 3
	s.start(count)
	draws := kernel.New[float32](0, len(s.known))
	if slices.Max(s.now.misfit)-slices.Min(s.now.misfit) < 1e-6 { // the readings say nothing
		return s.collect(draws)
	}
	for stage := 0; s.power < last; stage++ {
		if stage == mostStages {
			s.noise = 1
			break
		}
		s.resample(last)
		s.mix()
	}
	fitted := s.fitNormal()
	for range finalSweeps - 1 {
		draws = s.collect(draws)
		s.sweep(fitted)
	}
	return s.collect(draws)
}

func (s *sampler) place(inputs []float32, x []float64) {
	copy(inputs, s.known)
	for j := range s.prior {
		inputs[s.prior[j].input] = float32(x[j])
	}
}

func (s *sampler) collect(draws model.Floats) model.Floats {
	for i := range s.now.x.Rows {
		draws.Append(s.known)
		s.place(draws.Row(draws.Rows-1), s.now.x.Row(i))
	}
	return draws
}

// evaluate sets the prior's density of each particle and, where that is not zero, its misfit.
func (s *sampler) evaluate(p population) {
	var waiting [chunk]int
	var misfits [chunk]float64
	count := 0
	for i := range p.x.Rows {
		p.logPrior[i], p.misfit[i] = s.prior.logDensity(p.x.Row(i)), 0
		if !math.IsInf(p.logPrior[i], -1) {
			s.place(s.inputs.Row(count), p.x.Row(i))
			waiting[count] = i
			count++
		}
		if count == chunk || (count > 0 && i == p.x.Rows-1) {
			c := s.model.ForwardMap.Apply(s.inputs.Slice(0, count), model.Batch{}, &s.workspace)
			s.likelihood.misfits(misfits[:], c, s.misses)
			for at, particle := range waiting[:count] {
				p.misfit[particle] = misfits[at]
			}
			count = 0
		}
	}
}

// resample raises the power as far as leaves 40% of the particles effective, and draws from them.
func (s *sampler) resample(last float64) {
	const kept = 0.4
	n, least := float64(s.now.x.Rows), slices.Min(s.now.misfit)
	weights := make([]float64, s.now.x.Rows)
	effective := func(step float64) float64 {
		for i, misfit := range s.now.misfit {
			weights[i] = math.Exp(-step * (misfit - least) / 2)
		}
		return effectiveCount(weights)
	}
	step := last - s.power
	if effective(step) >= kept*n {
		s.power = last
	} else {
		// The step is near the inverse of a typical misfit, so a few bisections of its logarithm do.
		typical := slices.Sorted(slices.Values(s.now.misfit))[int(kept*n)] - least
		low, high := min(0.1/typical, step), min(30/typical, step)
		for range 5 {
			if step = math.Sqrt(low * high); effective(step) >= kept*n {
				low = step
			} else {
				high = step
			}
		}
		s.power += step
	}
	// Copies that have not moved apart are weighed alike, and so count as one.
	s.noise = min(s.noise+(1/effective(step)-1/n)*(1+s.stuck*(n*s.noise-1)), 1)
	s.choose(weights)
}

func effectiveCount(weights []float64) float64 {
	sum := floats.Sum(weights)
	return sum * sum / floats.Dot(weights, weights)
}

// choose replaces the particles by systematic draws from them.
func (s *sampler) choose(weights []float64) {
	for i, from := range systematic(weights, s.rng.Float64()) {
		s.trial.set(i, s.now, from)
	}
	s.now, s.trial = s.trial, s.now
}

// systematic returns as many indices as there are weights, in order, each about as often as its weight says.
func systematic(weights []float64, uniform float64) []int {
	spacing, chosen := floats.Sum(weights)/float64(len(weights)), make([]int, len(weights))
	from, reached, mark := 0, weights[0], spacing*uniform
	for i := range weights {
		for ; reached < mark && from < len(weights)-1; reached += weights[from] {
			from++
		}
		chosen[i] = from
		mark += spacing
	}
	return chosen
}

// mix sweeps until the particles are nearly independent of where they began, or patience ends.
func (s *sampler) mix() {
	const enough = 0.55
	fitted := s.fitNormal()
	start, misfits := fitted.whiten(s.now.x), slices.Clone(s.now.misfit)
	memory := 1.0
	for sweeps := 0; memory > enough && sweeps < 10+len(s.prior); sweeps++ {
		s.sweep(fitted)
		memory = largestCorrelation(start, fitted.whiten(s.now.x))
	}
	if s.stuck = math.Pow(stat.Correlation(misfits, s.now.misfit, nil), 2); math.IsNaN(s.stuck) {
		s.stuck = 1
	}
	independent := 1 / float64(s.now.x.Rows)
	s.noise = independent + memory*memory*(s.noise-independent) + memory*memory*independent
}

// largestCorrelation compares two sets of whitened particles along each axis.
func largestCorrelation(a, b model.Batch) (largest float64) {
	for j := range a.Cols {
		var ab, aa, bb float64
		for i := range a.Rows {
			x, y := a.Row(i)[j], b.Row(i)[j]
			ab, aa, bb = ab+x*y, aa+x*x, bb+y*y
		}
		largest = max(largest, ab/math.Sqrt(aa*bb+1e-300))
	}
	return largest
}

// normal is a distribution fitted to the particles.
type normal struct {
	mean           []float64
	modes, inverse model.Batch // x = mean + noise modes, and noise = (x - mean) inverse
}

func (s *sampler) fitNormal() normal {
	mean, centred := kernel.Centred(s.now.x)
	variances, modes, _ := kernel.PrincipalAxes(kernel.Covariance(centred))
	return newNormal(mean, variances, modes)
}

// newNormal overwrites the principal axes with the modes.
func newNormal(mean, variances []float64, modes model.Batch) normal {
	inverse := kernel.Convert[float64](modes)
	for j, variance := range variances {
		std := math.Sqrt(variance + 1e-14) // single precision resolves no less
		floats.Scale(std, modes.Row(j))
		floats.Scale(1/std, inverse.Row(j))
	}
	return normal{mean, modes, inverse.Transposed()}
}

func (n normal) whiten(x model.Batch) model.Batch {
	white, shift := kernel.Product(x, n.inverse), kernel.Product(kernel.Vector(n.mean), n.inverse).Data
	for i := range white.Rows {
		floats.Sub(white.Row(i), shift)
	}
	return white
}

// sweep offers each particle one Metropolis move. A leap is a draw from the fitted normal, which is
// best while the posterior resembles it. A step is along the difference of two other particles, of
// any length from a jump between modes down to what a thin, curved ridge allows.
func (s *sampler) sweep(fitted normal) {
	count, d := s.now.x.Rows, len(s.prior)
	leaps := int(s.leaping * float64(count))
	order, white := s.rng.Perm(count), fitted.whiten(s.now.x)
	noise, bias := kernel.New[float64](leaps, d), make([]float64, count)
	for at := range noise.Data {
		noise.Data[at] = s.rng.NormFloat64()
	}
	kernel.Mul(s.trial.x.Slice(0, leaps), noise, fitted.modes)
	for at, i := range order {
		trial := s.trial.x.Row(at)
		if at < leaps {
			floats.Add(trial, fitted.mean)
			bias[at] = (floats.Dot(noise.Row(at), noise.Row(at)) - floats.Dot(white.Row(i), white.Row(i))) / 2
			continue
		}
		length := 1.7 / math.Sqrt(float64(d))
		switch kind := s.rng.Float64(); {
		case kind < 0.1:
			length = 1
		case kind < 0.55:
			length *= math.Pow(0.02, s.rng.Float64())
		}
		a, b := s.now.x.Row(s.rng.IntN(count)), s.now.x.Row(s.rng.IntN(count))
		for j, x := range s.now.x.Row(i) {
			trial[j] = x + length*(a[j]-b[j])
		}
	}
	s.evaluate(s.trial)

	landed := 0
	for at, i := range order {
		gain := s.trial.logPrior[at] - s.now.logPrior[i] - s.power*(s.trial.misfit[at]-s.now.misfit[i])/2 + bias[at]
		if gain > -s.rng.ExpFloat64() {
			if s.now.set(i, s.trial, at); at < leaps {
				landed++
			}
		}
	}
	s.leaping = min(max(5*float64(landed)/float64(leaps), 0.1), 0.9)
}
