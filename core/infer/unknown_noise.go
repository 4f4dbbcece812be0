package infer

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// NoisePrior returns the prior with a block of one entry for each group of sensors, which it names.
func NoisePrior(groups []spec.Block) (*spec.Space, error) {
	prior := new(spec.Space)
	for group, b := range groups {
		if b.Name = "noise"; len(groups) > 1 {
			b.Name = fmt.Sprint("noise_", group)
		}
		if err := prior.Add(b); err != nil {
			return nil, err
		}
	}
	return prior, nil
}

func (n Noise) checkPrior(sensors int) error {
	entries := n.Prior.Entries
	for _, e := range entries {
		if e.Periodic || e.Mode {
			return fault.Argument.Errorf("the prior of the noise cannot be periodic or correlated. " +
				"Use a loguniform or a lognormal prior")
		}
		if low, high := e.Bounds(); low < 0 || high <= 0 {
			return fault.Argument.Errorf("the prior of %s reaches %g, but a standard deviation must be positive. "+
				"Use a loguniform or a lognormal prior", e.Name, low)
		}
	}
	switch {
	case len(entries) == 0:
		return fault.Argument.Errorf("the noise has no prior. Give one, or one for each group of sensors")
	case n.Groups == nil && len(entries) > 1:
		return fault.Argument.Errorf("the noise has %d priors, but the sensors have no groups. "+
			"Give one prior, or the group of each sensor", len(entries))
	case n.Groups != nil && len(n.Groups) != sensors:
		return fault.Argument.Errorf("the noise has groups for %d sensors, but there are %d. Give the group of each",
			len(n.Groups), sensors)
	}
	for i, group := range n.Groups {
		if group < 0 || group >= len(entries) {
			return fault.Argument.Errorf("sensor %d is in group %d, but the noise has priors for groups 0 to %d. "+
				"Give a prior for each group", i, group, len(entries)-1)
		}
	}
	return nil
}

// unknown reports whether some of the noise is to be inferred. A prior with equal bounds stands for a known value.
func (n Noise) unknown() bool { return n.Prior != nil && len(n.Prior.Select(spec.Varying)) > 0 }

// Group returns that of a sensor.
func (n Noise) Group(sensor int) int {
	if n.Groups == nil {
		return 0
	}
	return n.Groups[sensor]
}

// At returns the noise of so many sensors if each group has the given standard deviation. A noise with no prior stays.
func (n Noise) At(stds []float64, sensors int) Noise {
	if n.Prior == nil {
		return n
	}
	values := make([]float64, sensors)
	for i := range values {
		values[i] = stds[n.Group(i)]
	}
	return Noise{Values: values}
}

// low returns the noise at a low quantile of its prior, if it has one.
func (n Noise) low(sensors int) Noise {
	const quantile = 0.05
	if n.Prior == nil {
		return n
	}
	var stds []float64
	for _, e := range n.Prior.Entries {
		stds = append(stds, e.Quantile(quantile))
	}
	return n.At(stds, sensors)
}

// noiseLevels is the likelihood's part for an unknown noise. No one whitening then suits all draws. So the smooth
// part of the model's error joins the unknowns, as standard normal weights of its modes, and what is left is
// independent from reading to reading.
//
// Each reading is measured in its own unit: its scatter at the gauges' low noise.
type noiseLevels struct {
	entries []spec.Entry // the prior of each group
	varying []int        // the groups that are unknown
	groups  []int        // of each reading
	units   []float64
	added   []float64   // the variance of each reading that the model's error adds on its own
	modes   model.Batch // of the model's error
	power   float64
}

// newNoiseLevels also returns the likelihood that gives the misses of the readings in those units.
func newNoiseLevels(g *gauges, noise Noise, y, sizes []float64, power float64) (*noiseLevels, likelihood) {
	n := &noiseLevels{entries: noise.Prior.Entries, varying: noise.Prior.Select(spec.Varying), power: power}
	n.modes, n.added = g.errorParts(sizes)
	for at, i := range g.present {
		n.groups = append(n.groups, noise.Group(i))
		n.units = append(n.units, math.Sqrt(g.noise.Variance(i, g.view.Dofs())+n.added[at]))
	}
	for j := range n.modes.Rows {
		floats.Div(n.modes.Row(j), n.units)
	}
	n.modes = leadingModes(n.modes)

	rows := kernel.Convert[float64](g.response)
	rows.Append(g.offsets(y))
	floats.Scale(-1, rows.Row(rows.Rows-1))
	floats.Scale(math.Sqrt(power), rows.Data)
	for j := range rows.Rows {
		floats.Div(rows.Row(j), n.units)
	}
	single, size := kernel.Convert[float32](rows), rows.Rows-1
	return n, likelihood{response: single.Slice(0, size), target: single.Row(size), readings: len(g.present)}
}

// leadingModes returns the principal modes of a covariance, but for those that noise of size 1 would hide.
func leadingModes(modes model.Batch) model.Batch {
	const hidden = 0.05 // of the noise's variance
	if floats.Dot(modes.Data, modes.Data) < hidden {
		return kernel.New[float64](0, modes.Cols)
	}
	if modes.Rows > modes.Cols {
		columns := modes.Transposed()
		modes = kernel.Root(kernel.ProductT(columns, columns))
	} else {
		_, axes, _ := kernel.PrincipalAxes(kernel.ProductT(modes, modes))
		modes = kernel.Product(axes, modes)
	}
	kept := kernel.New[float64](0, modes.Cols)
	for j := 0; j < modes.Rows && floats.Dot(modes.Row(j), modes.Row(j)) >= hidden; j++ {
		kept.Append(modes.Row(j))
	}
	return kept
}

// stds returns the standard deviation of each group, for the standard normal scales of those that vary.
func (n *noiseLevels) stds(scales []float64) []float64 {
	stds := make([]float64, len(n.entries))
	for group, e := range n.entries {
		stds[group] = e.A
	}
	for j, group := range n.varying {
		stds[group] = valueAt(n.entries[group], scales[j])
	}
	return stds
}

// weights returns the reciprocal of each reading's scatter, in its unit, given the standard deviation of each group.
func (n *noiseLevels) weights(stds []float64) []float64 {
	weights := make([]float64, len(n.groups))
	for at, group := range n.groups {
		weights[at] = n.units[at] / math.Sqrt(stds[group]*stds[group]+n.added[at])
	}
	return weights
}

// weighing is the weights at some scales, and how they change.
type weighing struct {
	weights []float64
	// shrinks holds the derivative of -log(weight) of each reading, by the scale of its own group.
	shrinks []float64
}

func (n *noiseLevels) weighing(scales []float64) weighing {
	const nudge = 1e-5
	nudged := slices.Clone(scales)
	floats.AddConst(nudge, nudged)
	stds, growths := n.stds(scales), n.stds(nudged)
	floats.Sub(growths, stds)
	w := weighing{weights: n.weights(stds), shrinks: make([]float64, len(n.groups))}
	for at, group := range n.groups {
		w.shrinks[at] = stds[group] * growths[group] / nudge / (stds[group]*stds[group] + n.added[at])
	}
	return w
}

// addByGroup adds a factor times a value for each reading to the entry for its group's scale, if that varies.
func (n *noiseLevels) addByGroup(byScale []float64, factor float64, values []float64) {
	sums := make([]float64, len(n.entries))
	for at, group := range n.groups {
		sums[group] += values[at]
	}
	for j, group := range n.varying {
		byScale[j] += factor * sums[group]
	}
}

// logSum returns the sum of the logarithms of positive values, with few logarithms.
func logSum(values []float64) (sum float64) {
	const safe = 1e100
	product := 1.0
	for _, v := range values {
		if product *= v; product > safe || product < 1/safe {
			sum, product = sum+math.Log(product), 1
		}
	}
	return sum + math.Log(product)
}

// fit sets the scales to those that best explain some residuals, as MacKay's evidence procedure does.
func (n *noiseLevels) fit(scales, r, leverages []float64) {
	const (
		farthest, points = 4.5, 9 // standard deviations, and points of a grid on each side of its middle
		refinements      = 3
	)
	misses := floats.DivTo(make([]float64, len(r)), r, n.weights(n.stds(scales)))
	clear(scales)
	for level := range refinements {
		spacing := farthest / math.Pow(points, float64(level+1))
		middle, least := slices.Clone(scales), slices.Repeat([]float64{math.Inf(1)}, len(scales))
		for point := -points; point <= points; point++ { // the groups do not affect each other
			trial, costs := slices.Clone(middle), make([]float64, len(scales))
			floats.AddConst(float64(point)*spacing, trial)
			terms := n.weights(n.stds(trial))
			for at, weight := range terms {
				miss := misses[at] * weight
				terms[at] = miss*miss/2 - n.power*(1-leverages[at])*math.Log(weight)
			}
			n.addByGroup(costs, 1, terms)
			for j, scale := range trial {
				if cost := costs[j] + scale*scale/2; cost < least[j] {
					least[j], scales[j] = cost, scale
				}
			}
		}
	}
}

// logLikelihood returns that of the misses of the readings, with the weights of the error's modes integrated out.
func (n *noiseLevels) logLikelihood(misses, stds []float64) float64 {
	weights := n.weights(stds)
	s := scatter{independent: func(r []float64) { floats.Mul(r, weights) }, modes: kernel.Convert[float64](n.modes)}
	s.whitenIndependent(s.modes)
	s.whiten(kernel.Vector(misses))
	logarithm := n.power*logSum(weights) - floats.Dot(misses, misses)/2
	if !s.isNoise() {
		lower := s.gramFactor()
		for j := range lower.N {
			logarithm -= math.Log(lower.Data[j*lower.Stride+j])
		}
	}
	return logarithm
}
