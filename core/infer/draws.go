package infer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/mcmc"
)

// Draws are equally likely draws of one case's posterior. Neighbours may be alike, or the same.
type Draws struct {
	// X holds the inputs of each draw, the known ones too.
	X model.Floats
	// Noise holds the standard deviation of each group of sensors in each draw. It has no rows if none is unknown.
	Noise  model.Batch
	Status model.Status
	// Work is what chains took, in gradients of the forward map. It is 0 for particles.
	Work float64

	chains        int     // of equal length, one after another
	mostEffective float64 // what is known of their worth, beyond what their order shows

	task   *task
	target *target
	power  float64      // of the target's likelihood
	run    *mcmc.Result // nil for particles
}

func (d *Draws) fromChains() bool { return d != nil && d.run != nil }

// LogLikelihoods returns, but for a constant, the logarithm of each draw's density over the prior's. That is the
// likelihood under the model with its error, raised to the plan's power.
func (d *Draws) LogLikelihoods() []float64 {
	l, levels, logarithms := d.target.likelihood, d.target.levels, make([]float64, d.X.Rows)
	misses := kernel.New[float32](d.X.Rows, l.response.Cols)
	if misses.Cols > 0 {
		kernel.Dense(misses, coefficientsAt(d.task.view, d.X), l.response, l.target, false)
	}
	own := make([]float64, misses.Cols)
	for i := range logarithms {
		if kernel.Copy(own, misses.Row(i)); levels != nil {
			logarithms[i] = levels.logLikelihood(own, d.Noise.Row(i))
		} else {
			logarithms[i] = -d.power * floats.Dot(own, own) / 2
		}
	}
	return logarithms
}

// ExactLogLikelihoods returns, but for a constant, the log-likelihood of each draw if that row of truths is what the
// sensors would read without noise. It is -Inf for a row that is not finite.
func (d *Draws) ExactLogLikelihoods(truths model.Batch) []float64 {
	t, logarithms := d.task, make([]float64, d.X.Rows)
	present := t.gauges.present
	misses := make([]float64, len(present))
	whiten := t.gauges.noise.Whitener(len(t.y), present, make([]float64, len(present)))
	for i := range logarithms {
		for at, sensor := range present {
			misses[at] = t.y[sensor] - truths.Row(i)[sensor]
			if d.Noise.Rows > 0 {
				std := d.Noise.Row(i)[t.noise.Group(sensor)]
				misses[at] /= std
				logarithms[i] -= math.Log(std)
			}
		}
		if d.Noise.Rows == 0 {
			whiten(misses)
		}
		if logarithms[i] -= floats.Dot(misses, misses) / 2; math.IsNaN(logarithms[i]) {
			logarithms[i] = math.Inf(-1)
		}
	}
	return logarithms
}

// Thinned returns at most that many of the draws, but one of each chain at least. They serve as a Plan's Start too.
func (d *Draws) Thinned(count int) *Draws {
	few := *d
	few.X = thinnedChains(d.X, d.chains, count)
	if d.Noise.Rows > 0 {
		few.Noise = thinnedChains(d.Noise, d.chains, count)
	}
	return &few
}

// Reweighted returns as many draws, chosen from these by their weights, and what the weights leave them worth. If
// that is too little they are unconverged. If no weight is positive, they are the same draws, and worth nothing.
func (d *Draws) Reweighted(logWeights []float64) (chosen *Draws, effective float64) {
	chosen = new(*d)
	if largest := slices.Max(logWeights); largest*0 == 0 {
		weights := make([]float64, len(logWeights))
		for i, logarithm := range logWeights {
			weights[i] = math.Exp(logarithm - largest)
		}
		effective = effectiveCount(weights)
		order := systematic(weights, spec.StreamInfer.Rand(d.task.Seed, 0).Float64())
		chosen.X, chosen.Noise = rowsAt(d.X, order), rowsAt(d.Noise, order)
	}
	chosen.mostEffective = min(d.mostEffective, effective)
	if effective < tolerableParticles && (d.Status == model.OK || d.Status == model.Failing) {
		chosen.Status = model.Unconverged
	}
	return chosen, effective
}

// rowsAt returns some rows of a matrix, if it has any.
func rowsAt[T kernel.Float](m kernel.Matrix[T], order []int) kernel.Matrix[T] {
	rows := kernel.Reserve[T](m.Rows, m.Cols)
	for _, i := range order[:m.Rows] {
		rows.Append(m.Row(i))
	}
	return rows
}

// Posterior returns the answer that the draws give, as a batch of one case.
func (d *Draws) Posterior() Posterior {
	t := d.task
	result := newPosterior(t.view, kernel.Vector(t.y), kernel.Vector(t.known), t.noise)
	result.set(0, d)
	return result
}
