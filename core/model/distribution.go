package model

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/memory"
)

// Distribution is the whole answer to one case: about its solution, or its inferred parameters.
type Distribution interface {
	Status() Status
	// Moments sets the mean and, unless it is nil, std.
	Moments(mean, std []float64)
	Covariance(out Batch)
	// Quantile sets each entry to the value below which the share q of it lies.
	Quantile(q float64, out []float64)
	Sample(rng *rand.Rand, out []float64)
	// Points returns values whose weighted mean and covariance are those of the distribution.
	Points() (weights []float64, points Batch)
}

// Distributions are those of a batch. One that is nil is Invalid, and all of its answers are NaN.
type Distributions struct {
	Width int
	Cases []Distribution
	// Chains is nil unless they are parameters that a sampler drew. It then has the number of chains in each case.
	Chains []int
}

// Inputs returns the draws behind a valid case that has Chains, and the model whose inputs they are.
func (d *Distributions) Inputs(i int) (*Model, Floats) {
	z, _ := inEntries(d.Cases[i]).(drawnParameters)
	return z.model, z.x
}

// caseOverhead is about what a Distribution takes beside its arrays, in values.
const caseOverhead = 32

// CheckRoom refuses a batch whose distributions, of so many values each, cannot fit in memory.
func CheckRoom(cases, values int) error {
	if need := 8 * float64(cases) * float64(values); !memory.Fits(2 * need) {
		return fault.Argument.Errorf("the answers to %d cases need %.1f GB, too much for this machine. "+
			"Ask in smaller batches", cases, need/1e9)
	}
	return nil
}

// each calls use for every valid case, and fills with NaN the rows of the others.
func (d *Distributions) each(use func(i int, c Distribution), outputs ...Batch) {
	for i, c := range d.Cases {
		if c != nil {
			use(i, c)
			continue
		}
		for _, out := range outputs {
			if out.Data != nil {
				Answer{Mean: out}.finish(i, Invalid)
			}
		}
	}
}

// Moments fills an answer.
func (d *Distributions) Moments(answer Answer) {
	for i := range answer.Status {
		answer.Status[i] = Invalid
	}
	d.each(func(i int, c Distribution) {
		c.Moments(answer.Mean.Row(i), answer.stdRow(i))
		answer.finish(i, c.Status())
	}, answer.Mean, answer.Std)
}

// Covariances sets each row of out to a case's covariance matrix.
func (d *Distributions) Covariances(out Batch) {
	d.each(func(i int, c Distribution) { c.Covariance(kernel.View(out.Row(i), d.Width, d.Width)) }, out)
}

// Intervals sets the central intervals that hold the share level of each entry.
func (d *Distributions) Intervals(level float64, low, high Batch) error {
	if !(level > 0 && level < 1) {
		return fault.Argument.Errorf("the level is %g, but must lie between 0 and 1, such as 0.95", level)
	}
	d.each(func(i int, c Distribution) {
		c.Quantile((1-level)/2, low.Row(i))
		c.Quantile((1+level)/2, high.Row(i))
	}, low, high)
	return nil
}

// Samples sets each row of out to one draw of every case, one case after another.
func (d *Distributions) Samples(seed int64, out Batch) {
	rng := spec.StreamSamples.Rand(seed, 0)
	for draw := range out.Rows {
		cases := kernel.View(out.Row(draw), len(d.Cases), d.Width)
		d.each(func(i int, c Distribution) { c.Sample(rng, cases.Row(i)) }, cases)
	}
}

// Transform fills an answer with the moments of a function of the entries. f sets each row of out
// from that row of x.
func (d *Distributions) Transform(f func(x, out Batch) error, answer Answer) (err error) {
	d.each(func(i int, c Distribution) {
		if err != nil {
			return
		}
		weights, points := c.Points()
		values := kernel.New[float64](points.Rows, answer.Mean.Cols)
		err = f(points, values)
		if _, isComplex := c.(complexSolution); isComplex && err == nil {
			err = transformed{f, points, values}.phaseMoments(weights, answer.Mean.Row(i), answer.stdRow(i))
			return
		}
		weightedMoments(weights, values, answer.Mean.Row(i), answer.stdRow(i))
	}, answer.Mean, answer.Std)
	return err
}

func weightedMoments(weights []float64, values Batch, mean, std []float64) {
	copy(mean, values.Row(0)) // measured from one of them, a constant comes out exact
	for i, weight := range weights {
		for j, v := range values.Row(i) {
			mean[j] += weight * (v - values.Data[j])
		}
	}
	for j := range std {
		var variance float64
		for i, weight := range weights {
			variance += weight * (values.Row(i)[j] - mean[j]) * (values.Row(i)[j] - mean[j])
		}
		std[j] = math.Sqrt(variance)
	}
}

// sigmaPoints is the unscented transform of a normal distribution whose covariance is the sum of
// the outer products of modes. The spacing leaves no weight negative.
func sigmaPoints(mean []float64, modes Batch) (weights []float64, points Batch) {
	spacing := max(3, float64(modes.Rows))
	points, weights = kernel.New[float64](0, len(mean)), []float64{1 - float64(modes.Rows)/spacing}
	points.Append(mean)
	for j := range modes.Rows {
		for _, sign := range []float64{-1, 1} {
			points.Append(floats.AddScaledTo(make([]float64, len(mean)), mean, sign*math.Sqrt(spacing), modes.Row(j)))
			weights = append(weights, 1/(2*spacing))
		}
	}
	return weights, points
}

func normalQuantile(q float64) float64 { return distuv.UnitNormal.Quantile(q) }
