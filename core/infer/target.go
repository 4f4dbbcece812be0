package infer

import (
	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/mcmc"
)

// target is the posterior as chains see it. Their unknowns are standard normal: one for each input that has a prior,
// and, if the noise is unknown, the weights of the modes of the model's error and then the noise's scales.
type target struct {
	forward    model.ForwardMap
	prior      prior
	known      []float32 // the inputs, of which those without a prior stay
	likelihood likelihood
	levels     *noiseLevels // nil if the noise is known

	workspace model.Workspace
}

func (t *task) newTarget(sizes []float64, power float64) *target {
	p := &target{forward: t.view.ForwardMap, prior: t.particles.prior, known: t.particles.known}
	if t.noise.unknown() {
		p.levels, p.likelihood = newNoiseLevels(t.gauges, t.noise, t.y, sizes, power)
	} else {
		p.likelihood = newLikelihood(t.gauges, t.y, sizes, power)
	}
	return p
}

// copied returns the target for another goroutine.
func (p *target) copied() mcmc.Target {
	return &target{forward: p.forward, prior: p.prior, known: p.known, likelihood: p.likelihood, levels: p.levels}
}

func (p *target) Shape() mcmc.Shape {
	shape := mcmc.Shape{Unknowns: len(p.prior), Residuals: p.likelihood.response.Cols}
	if p.levels != nil {
		shape.Scales = len(p.levels.varying)
		shape.Unknowns += p.levels.modes.Rows + shape.Scales
	}
	return shape
}

func (p *target) Bounded() (unknowns []int) {
	for j := range p.prior {
		if p.prior[j].flat() {
			unknowns = append(unknowns, j)
		}
	}
	shape := p.Shape()
	for j := range shape.Scales {
		if p.levels.entries[p.levels.varying[j]].Prior == spec.LogUniform {
			unknowns = append(unknowns, shape.Unknowns-shape.Scales+j)
		}
	}
	return unknowns
}

// errorWeights and scales return those parts of the unknowns, for an unknown noise.
func (p *target) errorWeights(z model.Batch) model.Batch {
	return z.Columns(len(p.prior), len(p.prior)+p.levels.modes.Rows)
}

func (p *target) scales(z []float64) []float64 { return z[len(z)-p.Shape().Scales:] }

// adopted returns points of another target for the same case as points of this one, or none if they do not fit.
func (p *target) adopted(z model.Batch, from *target) model.Batch {
	shape := p.Shape()
	if len(from.prior) != len(p.prior) || from.Shape().Scales != shape.Scales {
		return model.Batch{}
	}
	if z.Cols == shape.Unknowns {
		return z
	}
	points := kernel.New[float64](z.Rows, shape.Unknowns)
	for i := range z.Rows {
		copy(points.Row(i), z.Row(i)[:len(p.prior)])
		copy(p.scales(points.Row(i)), from.scales(z.Row(i)))
	}
	return points
}

// inputs returns those for each row of z, and the derivative of each that has a prior by its unknown.
func (p *target) inputs(z model.Batch) (x model.Floats, slopes model.Batch) {
	x, slopes = kernel.New[float32](z.Rows, len(p.known)), kernel.New[float64](z.Rows, len(p.prior))
	for i := range z.Rows {
		inputs, unknowns, own := x.Row(i), z.Row(i), slopes.Row(i)
		copy(inputs, p.known)
		for j := range p.prior {
			var input float64
			input, own[j] = p.prior[j].fromNormal(unknowns[j])
			inputs[p.prior[j].input] = float32(input)
		}
	}
	return x, slopes
}

// residuals sets r for the coefficients c at z. If the noise is unknown, it returns how each row was weighed.
func (p *target) residuals(r, z model.Batch, c model.Floats) (weighings []weighing) {
	misses := kernel.New[float32](r.Rows, r.Cols)
	kernel.Dense(misses, c, p.likelihood.response, p.likelihood.target, false)
	kernel.Copy(r.Data, misses.Data)
	if p.levels == nil {
		return nil
	}
	if p.levels.modes.Rows > 0 {
		floats.Add(r.Data, kernel.Product(p.errorWeights(z), p.levels.modes).Data)
	}
	for i := range r.Rows {
		weighings = append(weighings, p.levels.weighing(p.scales(z.Row(i))))
		floats.Mul(r.Row(i), weighings[i].weights)
	}
	return weighings
}

func (p *target) Residuals(r, z model.Batch) {
	x, _ := p.inputs(z)
	p.residuals(r, z, p.forward.Apply(x, model.Batch{}, &p.workspace))
}

func (p *target) Pull(gradient, z model.Batch, weigh func(r model.Batch)) {
	x, slopes := p.inputs(z)
	byX := kernel.New[float32](x.Rows, x.Cols)
	p.forward.Pull(byX, x, func(c model.Floats) model.Floats {
		by := kernel.New[float64](z.Rows, p.likelihood.response.Cols)
		if weighings := p.residuals(by, z, c); p.levels == nil {
			weigh(by)
		} else {
			r := kernel.Convert[float64](by)
			weigh(by)
			p.pullNoise(gradient, by, r, weighings)
		}
		byC := kernel.New[float32](c.Rows, c.Cols)
		kernel.Dots32(byC, kernel.Convert[float32](by), p.likelihood.response)
		return byC
	}, &p.workspace)
	for i := range z.Rows {
		out, own := gradient.Row(i), byX.Row(i)
		for j, slope := range slopes.Row(i) {
			out[j] = slope * float64(own[p.prior[j].input])
		}
	}
}

// pullNoise sets the noise's part of gradient from the derivatives by the residuals r. It turns those into
// derivatives by the misses, before they were weighed.
func (p *target) pullNoise(gradient, by, r model.Batch, weighings []weighing) {
	floats.Mul(r.Data, by.Data)
	for i, w := range weighings {
		byScales := p.scales(gradient.Row(i))
		clear(byScales)
		floats.Mul(r.Row(i), w.shrinks)
		p.levels.addByGroup(byScales, -1, r.Row(i))
		floats.Mul(by.Row(i), w.weights)
	}
	if p.levels.modes.Rows > 0 {
		kernel.Dots(p.errorWeights(gradient), by, p.levels.modes)
	}
}

func (p *target) Linearize(z []float64) (r []float64, slopes model.Batch) {
	shape := p.Shape()
	x, byZ := p.inputs(kernel.Vector(z))
	c, byX := p.forward.Linearize(x.Data)
	r, slopes = make([]float64, shape.Residuals), kernel.New[float64](shape.Unknowns, shape.Residuals)
	weighings := p.residuals(kernel.Vector(r), kernel.Vector(z), kernel.Vector(c))
	misses := kernel.New[float32](byX.Rows, len(r))
	kernel.Dense(misses, byX, p.likelihood.response, nil, false)
	for j, slope := range byZ.Data {
		kernel.Copy(slopes.Row(j), misses.Row(p.prior[j].input))
		floats.Scale(slope, slopes.Row(j))
	}
	if p.levels == nil {
		return r, slopes
	}
	copy(slopes.Data[len(p.prior)*len(r):], p.levels.modes.Data)
	first := shape.Unknowns - shape.Scales
	for j := range first {
		floats.Mul(slopes.Row(j), weighings[0].weights)
	}
	for j, group := range p.levels.varying {
		for at, own := range p.levels.groups {
			if own == group {
				slopes.Row(first + j)[at] = -r[at] * weighings[0].shrinks[at]
			}
		}
	}
	return r, slopes
}

func (p *target) Penalty(gradient, z []float64) float64 {
	if p.levels == nil {
		return 0
	}
	if gradient == nil {
		return -p.levels.power * logSum(p.levels.weights(p.levels.stds(p.scales(z))))
	}
	w := p.levels.weighing(p.scales(z))
	p.levels.addByGroup(p.scales(gradient), p.levels.power, w.shrinks)
	return -p.levels.power * logSum(w.weights)
}

func (p *target) FitScales(z, r, leverages []float64) { p.levels.fit(p.scales(z), r, leverages) }
