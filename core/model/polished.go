package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/dense"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// Polished is an inverse map that takes Gauss-Newton steps from another's answer, through the forward map. That
// answer stands as the prior, so it is kept along every direction that the solution does not tell.
type Polished struct {
	Start   InverseMap
	Forward ForwardMap
	// Noise is the usual error of the forward map in each coefficient. Each case infers its own multiple of that,
	// and any white noise beside it.
	Noise []float64
	// Stretch multiplies the spread of each inferred input.
	Stretch []float64

	inputs    []int     // those that are inferred
	low, high []float64 // that no step takes them beyond
	priors    Priors
}

// NewPolished returns the inverse map of some parts, polished through their forward map.
func NewPolished(parts *Parts, noise, stretch []float64) *Polished {
	const beyond = 3 // the trained range of a prior that has no bounds
	layout := NewLayout(&parts.Space)
	p := &Polished{
		Start: parts.InverseMap, Forward: parts.ForwardMap, Noise: noise, Stretch: stretch,
		inputs: layout.InferredInputs, priors: parts.Priors,
	}
	for _, input := range p.inputs {
		low, high := parts.InputRange(input)
		if entry := parts.Space.Entries[layout.Varying[input]]; !entry.Bounded() || entry.Periodic {
			low, high = low-beyond, high+beyond
		}
		p.low, p.high = append(p.low, low), append(p.high, high)
	}
	return p
}

// Apply implements InverseMap. A row has the mean, and then the factor.
func (p *Polished) Apply(c, x Floats, w *Workspace) Floats {
	d, starts := len(p.inputs), p.Start.Apply(c, x, w)
	rows := resized(&w.polished, c.Rows, d+d*d)
	parallel.For(c.Rows, 1, func(i, _ int) {
		s := p.begin(starts.Row(i), c.Row(i), x.Row(i))
		s.descend()
		s.write(rows.Row(i))
	})
	return rows
}

// Posterior implements InverseMap.
func (p *Polished) Posterior(row []float32, mean []float64, factor Batch) {
	d := len(mean)
	kernel.Copy(mean, row[:d])
	for i, stretch := range p.Stretch {
		kernel.Copy(factor.Row(i), row[d+i*d:][:d])
		floats.Scale(stretch, factor.Row(i))
	}
}

// Widened implements InverseMap.
func (p *Polished) Widened(factors []float64) InverseMap {
	wider := *p
	wider.Stretch = floats.MulTo(make([]float64, len(factors)), p.Stretch, factors)
	return &wider
}

func (p *Polished) put(a *archive.Archive, h *header) {
	p.Start.put(a, h)
	archive.Put(a, "polish.noise", kernel.Vector(p.Noise))
	archive.Put(a, "polish.stretch", kernel.Vector(p.Stretch))
}

// getPolish returns the inverse map of some parts, polished if the file says so.
func getPolish(f *file, parts *Parts) InverseMap {
	noise := archive.Get[float64](f.Archive, "polish.noise", archive.Any, f.size)
	if noise.Rows == 0 || parts.InverseMap == nil || f.Err() != nil {
		return parts.InverseMap
	}
	f.Require(noise.Rows == 1 && floats.Min(noise.Data) > 0, "the noise of its inverse map is damaged")
	stretch := archive.Get[float64](f.Archive, "polish.stretch", 1, len(f.InferredInputs))
	return NewPolished(parts, noise.Data, stretch.Data)
}

// polishing is the work on one case. With the start's mean and factor, the inferred inputs are mean + factor z, and
// z is normal under the prior, as are the misses in units of the noise. Both have variances near 1 that are not known,
// since the start may be far off for a solution unlike those that it has learnt from.
type polishing struct {
	*Polished
	target, x []float32
	mean      []float64
	factor    Batch
	workspace Workspace

	noise     []float64 // Noise, with any white noise that the solution has
	z, misses []float64
	slopes    Batch        // of the coefficients in units of the noise, a row for each z
	gram      Batch        // their products
	precision dense.System // of z, factorised for the last variance
}

// usualCases is the evidence, in values, that a variance is 1.
const usualCases = 4

func (p *Polished) begin(start, c, x []float32) *polishing {
	d := len(p.inputs)
	s := &polishing{
		Polished: p, noise: p.Noise, target: c, x: append([]float32{}, x...),
		mean: make([]float64, d), factor: kernel.New[float64](d, d), z: make([]float64, d),
	}
	p.Start.Posterior(start, s.mean, s.factor)
	return s
}

// moveTo sets x for some z, which it changes where that meets a bound, and returns the misses there.
func (s *polishing) moveTo(z []float64) []float64 {
	for at, input := range s.inputs {
		row := s.factor.Row(at)
		value := s.mean[at] + floats.Dot(row[:at+1], z[:at+1])
		bounded := min(max(value, s.low[at]), s.high[at])
		z[at] += (bounded - value) / row[at]
		s.x[input] = float32(s.priors.Coordinate(input).Wrap(bounded))
	}
	misses := make([]float64, len(s.Noise))
	for j, answer := range s.Forward.Apply(kernel.Vector(s.x), Batch{}, &s.workspace).Row(0) {
		misses[j] = float64(s.target[j]-answer) / s.noise[j]
	}
	return misses
}

// variance returns the one that some values call for, if so many of them were free to show it.
func variance(values []float64, free float64) float64 {
	return (floats.Dot(values, values) + usualCases) / (free + usualCases)
}

// cost is minus the logarithm of the posterior, with the variances integrated out.
func cost(z, misses []float64) float64 {
	inputs, count := float64(len(z)), float64(len(misses))
	ofPrior := floats.Dot(z, z) - inputs
	if ofPrior > 0 {
		ofPrior = (inputs + usualCases) * math.Log(priorVariance(z))
	}
	return (ofPrior + (count+usualCases)*math.Log(variance(misses, count))) / 2
}

// priorVariance is that of z. It is never below 1, since a direction that nothing has told stays at 0.
func priorVariance(z []float64) float64 { return max(variance(z, float64(len(z))), 1) }

// descend takes steps until they gain next to nothing. A Jacobian serves for as long as its steps gain much.
func (s *polishing) descend() {
	const (
		mostSteps  = 40
		negligible = 0.2 // a gain in the cost, for the root of the inputs
		large      = 0.3 // a gain in the cost, for each coefficient
	)
	s.misses = s.moveTo(s.z)
	fresh := true
	s.linearize()
	for range mostSteps {
		gain := s.step()
		settled := !(gain > negligible*math.Sqrt(float64(len(s.z))))
		if settled && fresh {
			return
		}
		if fresh = gain < large*float64(len(s.misses)); fresh {
			s.linearize()
		}
	}
}

// weigh adds to the noise as much white noise as makes the misses likeliest. A solution that was measured, rounded or
// loosely solved has far more of that in its small coefficients than the forward map has of error.
func (s *polishing) weigh() {
	raw, count := floats.MulTo(make([]float64, len(s.noise)), s.misses, s.noise), float64(len(s.noise))
	least := math.Inf(1)
	for _, share := range []float64{0, 0.01, 0.1, 1} {
		white := share * kernel.Norm(raw) / math.Sqrt(count)
		noise, deviance := make([]float64, len(raw)), 0.0
		for j := range noise {
			noise[j] = math.Hypot(s.Noise[j], white)
			deviance += 2 * math.Log(noise[j])
		}
		misses := floats.DivTo(make([]float64, len(raw)), raw, noise)
		if deviance += (count + usualCases) * math.Log(variance(misses, count)); deviance < least {
			least, s.noise, s.misses = deviance, noise, misses
		}
	}
}

func (s *polishing) linearize() {
	s.weigh()
	_, byInput := s.Forward.Linearize(s.x)
	inferred := kernel.New[float64](len(s.inputs), len(s.Noise))
	for at, input := range s.inputs {
		kernel.Copy(inferred.Row(at), byInput.Row(input))
		floats.Div(inferred.Row(at), s.noise)
	}
	s.slopes = kernel.Product(s.factor.Transposed(), inferred)
	s.gram = kernel.ProductT(s.slopes, s.slopes)
}

// factorize reports whether the precision of z is regular for that variance of the misses, and that of the prior.
func (s *polishing) factorize(variance, prior float64) bool {
	s.precision.Reset(len(s.z))
	for i := range s.z {
		floats.ScaleTo(s.precision.A.Row(i), 1/variance, s.gram.Row(i))
		s.precision.A.Row(i)[i] += 1 / prior
	}
	return s.precision.Cholesky()
}

// direction returns the step for those variances, and the misses that it would leave if the map were linear.
func (s *polishing) direction(variance, prior float64) (step, misses []float64) {
	step = make([]float64, len(s.z))
	if !s.factorize(variance, prior) {
		return step, s.misses
	}
	floats.ScaleTo(step, 1/variance, kernel.ProductT(kernel.Vector(s.misses), s.slopes).Data)
	floats.AddScaled(step, -1/prior, s.z)
	s.precision.Solve(step)
	misses = kernel.Product(kernel.Vector(step), s.slopes).Data
	return step, floats.SubTo(misses, s.misses, misses)
}

// step moves as far as lowers the cost, and returns by how much.
func (s *polishing) step() (gain float64) {
	const guesses, halvings = 2, 4
	count := float64(len(s.misses))
	step, left := s.direction(variance(s.misses, count), priorVariance(s.z))
	for range guesses { // at the variances that the step will call for
		step, left = s.direction(variance(left, count), priorVariance(floats.AddTo(step, step, s.z)))
	}
	for range halvings {
		z := floats.AddTo(make([]float64, len(step)), s.z, step)
		misses := s.moveTo(z)
		if gain = cost(s.z, s.misses) - cost(z, misses); gain > 0 {
			s.z, s.misses = z, misses
			return gain
		}
		floats.Scale(1.0/3, step)
	}
	s.moveTo(s.z)
	return 0
}

// write sets a row of Polished.Apply, with the covariance of the linearised problem.
func (s *polishing) write(row []float32) {
	d, count := len(s.z), float64(len(s.misses))
	for at, input := range s.inputs {
		row[at] = s.x[input]
	}
	regular := s.factorize(variance(s.misses, count-s.told()), priorVariance(s.z))
	for i := range d {
		if regular {
			s.precision.Whiten(s.factor.Row(i))
		}
		kernel.Copy(row[d+i*d:], s.factor.Row(i))
	}
}

// told returns how many directions of z the solution has told, each of which has used up a coefficient.
func (s *polishing) told() (count float64) {
	coefficients := float64(len(s.misses))
	usual := variance(s.misses, coefficients)
	if !s.factorize(usual, priorVariance(s.z)) {
		return 0
	}
	for slopes := range slices.Chunk(s.slopes.Transposed().Data, len(s.z)) {
		s.precision.Whiten(slopes)
		count += floats.Dot(slopes, slopes) / usual
	}
	return min(count, coefficients)
}
