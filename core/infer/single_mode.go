package infer

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Most posteriors have one mode and are not far from normal. Importance sampling about that mode then
// needs a tenth of the evaluations that sequential Monte Carlo does for each effective draw.

// draws is run, by that shorter way where it can be trusted.
func (s *sampler) draws(count int) model.Floats {
	s.start(count)
	if x, ok := s.weighedDraws(); ok {
		return x
	}
	return s.run(count, 1)
}

// weighedDraws is that shorter way, from particles that have just started. It reports whether it can be trusted.
func (s *sampler) weighedDraws() (x model.Floats, ok bool) {
	const leastEffective = 0.3
	count, prior := s.now.x.Rows, s.fitNormal()
	laplace, ok := s.onlyMode(prior)
	proposal := laplace
	var weights []float64
	for _, size := range []int{count, 2 * count} {
		if ok {
			weights, ok = s.weigh(proposal, size)
		}
		if ok = ok && effectiveCount(weights) > float64(3*len(s.prior)); ok {
			proposal = weightedNormal(s.now.x, weights)
		}
	}
	if !ok || effectiveCount(weights) < leastEffective*float64(len(weights)) || cutShort(laplace, proposal, prior) {
		return x, false
	}
	s.noise, s.trial = 1/effectiveCount(weights), newPopulation(len(weights), len(s.prior))
	s.choose(weights)
	return s.collect(kernel.New[float32](0, len(s.known))), true
}

// cutShort reports whether the weights have shortened an axis along which the readings say little. That is a ridge
// that curves away from the proposal, and its far parts have had no draws.
func cutShort(laplace, weighed, prior normal) bool {
	const free, short = 0.3, 0.7 // of the prior's variance; and of the axis's
	inPrior := kernel.Product(laplace.modes, prior.inverse)
	kept := kernel.Product(weighed.modes, laplace.inverse).Transposed()
	for j := range kept.Rows {
		if floats.Dot(inPrior.Row(j), inPrior.Row(j)) > free && floats.Dot(kept.Row(j), kept.Row(j)) < short {
			return true
		}
	}
	return false
}

// onlyMode descends from the best draws of the prior. If all end at one point, it returns Laplace's
// approximation there. The prior counts as a normal one, which the weights later correct.
func (s *sampler) onlyMode(prior normal) (mode normal, ok bool) {
	const starts = 12
	order := s.rng.Perm(s.now.x.Rows)
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(s.now.misfit[a], s.now.misfit[b]) })
	mode, ok = s.descend(s.now.x.Row(order[0]), prior, nil)
	arrived := func(x []float64) bool { return kernel.Norm(mode.whiten(kernel.Vector(x)).Data) < 2 }
	for i := 1; i < starts && ok; i++ {
		var end normal
		end, ok = s.descend(s.now.x.Row(order[i]), prior, arrived)
		ok = ok && arrived(end.mean)
	}
	return mode, ok
}

// descend takes Gauss-Newton steps until they are small, or until arrived holds, which may be nil.
func (s *sampler) descend(from []float64, prior normal, arrived func([]float64) bool) (end normal, ok bool) {
	const evaluations = 24
	x, step, lowest := slices.Clone(from), make([]float64, len(from)), math.Inf(1)
	for range evaluations {
		if arrived != nil && arrived(x) {
			return normal{mean: x}, true
		}
		miss, slopes := s.linearize(x, prior)
		if size := kernel.Norm(miss.Data); !(size < lowest) {
			floats.Scale(0.5, step)
			floats.Add(x, step)
			continue
		}
		lowest = kernel.Norm(miss.Data)
		precisions, axes, finite := kernel.PrincipalAxes(kernel.ProductT(slopes, slopes))
		if !finite || !(slices.Min(precisions) > 0) {
			break
		}
		for j, precision := range precisions {
			precisions[j] = 1 / precision
		}
		end = newNormal(x, precisions, axes)
		white := kernel.ProductT(kernel.ProductT(miss, slopes), end.modes)
		step = kernel.Product(white, end.modes).Data
		if floats.Sub(x, step); kernel.Norm(white.Data) < 0.3 {
			return end, true
		}
	}
	return end, false
}

// linearize returns the whitened misses of the readings and of the prior at x, and a row of their
// slopes for each entry of x.
func (s *sampler) linearize(x []float64, prior normal) (miss, slopes model.Batch) {
	const share = 3e-3 // of the prior's spread: single precision resolves it, and it is nearly straight
	points, steps := kernel.View(slices.Repeat(x, len(x)+1), len(x)+1, len(x)), make([]float64, len(x))
	inputs := kernel.New[float32](points.Rows, len(s.known))
	for j, spread := 0, prior.modes.Transposed(); j < len(x); j++ {
		steps[j] = share * kernel.Norm(spread.Row(j))
		points.Row(j + 1)[j] += steps[j]
	}
	for i := range points.Rows {
		s.place(inputs.Row(i), points.Row(i))
	}
	c := s.model.ForwardMap.Apply(inputs, model.Batch{}, &s.workspace)
	readings := kernel.New[float32](points.Rows, s.likelihood.response.Cols)
	kernel.Dense(readings, c, s.likelihood.response, s.likelihood.target, false)
	all, white := kernel.New[float64](points.Rows, len(x)+readings.Cols), prior.whiten(points)
	for i := range all.Rows {
		kernel.Copy(all.Row(i)[copy(all.Row(i), white.Row(i)):], readings.Row(i))
		if i > 0 {
			floats.Sub(all.Row(i), all.Row(0))
			floats.Scale(1/steps[i-1], all.Row(i))
		}
	}
	return all.Slice(0, 1), all.Slice(1, all.Rows)
}

// weigh makes the particles that many draws of Student's t about a normal, all inside the prior, and
// returns their importance weights. It gives up if hardly any land there.
func (s *sampler) weigh(proposal normal, count int) (weights []float64, ok bool) {
	const freedom, tries = 8, 50
	d := len(s.prior)
	s.now, weights = newPopulation(count, d), make([]float64, count)
	noise := make([]float64, d)
	for kept, tried := 0, 0; kept < count; tried++ {
		if tried > tries*(kept+10) {
			return nil, false
		}
		chiSquared := -2 * math.Log(s.rng.Float64()*s.rng.Float64()*s.rng.Float64()*s.rng.Float64())
		stretch := math.Sqrt(freedom / chiSquared)
		x := s.now.x.Row(kept)
		copy(x, proposal.mean)
		for j := range noise {
			noise[j] = stretch * s.rng.NormFloat64()
			floats.AddScaled(x, noise[j], proposal.modes.Row(j))
		}
		if !math.IsInf(s.prior.logDensity(x), -1) {
			weights[kept] = float64(freedom+d) / 2 * math.Log1p(floats.Dot(noise, noise)/freedom)
			kept++
		}
	}
	s.evaluate(s.now)
	floats.Add(weights, s.now.logPrior)
	floats.AddScaled(weights, -0.5, s.now.misfit)
	largest := slices.Max(weights)
	for i, logarithm := range weights {
		weights[i] = math.Exp(logarithm - largest)
	}
	return weights, true
}

func weightedNormal(x model.Batch, weights []float64) normal {
	columns, mean, total := x.Transposed(), make([]float64, x.Cols), floats.Sum(weights)
	for j := range mean {
		mean[j] = stat.Mean(columns.Row(j), weights)
		for i, weight := range weights {
			columns.Row(j)[i] = (columns.Row(j)[i] - mean[j]) * math.Sqrt(weight/total)
		}
	}
	variances, axes, _ := kernel.PrincipalAxes(kernel.ProductT(columns, columns))
	return newNormal(mean, variances, axes)
}
