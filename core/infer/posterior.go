package infer

import (
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/mcmc"
)

// Posterior holds the answers to a batch, and the question.
type Posterior struct {
	Parameters, Solution *model.Distributions
	// Noise is that of the standard deviation in each group of sensors. It is nil if the noise has no prior.
	Noise *model.Distributions

	Question
	draws      []*Draws     // of each case, or nil
	noiseModel *model.Model // has nothing but the noise's prior for its parameters
}

// Question is what a Posterior answers.
type Question struct {
	// View answers the readings. For an observation network it is the whole model.
	View            *model.Model
	Readings, Known model.Batch
	Sensors         Noise
}

func newPosterior(view *model.Model, y, known model.Batch, noise Noise) Posterior {
	m := view.Whole()
	noise.Values = slices.Clone(noise.Values) // like the arrays below, it may be the host's memory
	p := Posterior{
		Parameters: &model.Distributions{Width: m.InferredValues(), Cases: make([]model.Distribution, y.Rows)},
		Solution:   &model.Distributions{Width: m.Dofs(), Cases: make([]model.Distribution, y.Rows)},
		Question:   Question{view, kernel.Convert[float64](y), kernel.Convert[float64](known), noise},
		draws:      make([]*Draws, y.Rows),
	}
	if noise.Prior != nil {
		p.noiseModel = model.New(model.Parts{Space: *noise.Prior, Priors: model.NewPriors(noise.Prior, true)})
		p.Noise = &model.Distributions{Width: len(noise.Prior.Entries), Cases: make([]model.Distribution, y.Rows)}
	}
	return p
}

// set makes some draws the answer to case i.
func (p Posterior) set(i int, d *Draws) {
	m := p.View.Whole()
	mean, centred := kernel.Centred(coefficientsAt(m, d.X))
	sizes := m.ErrorSizes(thinned(d.X, chunk), d.task.excess)
	p.Parameters.Cases[i] = m.ParametersOf(d.X, d.Status)
	p.Solution.Cases[i] = m.SolutionOf(d.X, mean, kernel.Root(kernel.Covariance(centred)), sizes, d.Status)
	p.draws[i] = &Draws{X: d.X, Noise: d.Noise, Status: d.Status, chains: d.chains, mostEffective: d.mostEffective}
	if p.Noise != nil {
		x := kernel.New[float32](d.X.Rows, len(p.noiseModel.Varying))
		for draw := range d.Noise.Rows {
			p.noiseModel.Encode(x.Row(draw), d.Noise.Row(draw))
		}
		p.Noise.Cases[i] = p.noiseModel.ParametersOf(x, d.Status)
	}
}

// Inputs returns the equally likely inputs behind the answer to case i. An invalid case has none.
func (p Posterior) Inputs(i int) model.Floats {
	if p.draws[i] == nil {
		return model.Floats{}
	}
	return p.draws[i].X
}

// Diagnostics tell how well the draws of one case stand for its posterior, with a value for each entry. They are NaN
// for a constant, and in an invalid case.
type Diagnostics struct {
	// Effective is the number of independent draws that would give as accurate a mean.
	Effective []float64
	// RHat is the rank-normalised split R-hat: near 1 if the chains agree.
	RHat []float64
}

// Diagnose returns the diagnostics of case i in the posterior's Parameters or its Noise.
func (p Posterior) Diagnose(of *model.Distributions, i int) Diagnostics {
	d := p.draws[i]
	if d == nil {
		none := slices.Repeat([]float64{math.NaN()}, of.Width)
		return Diagnostics{none, slices.Clone(none)}
	}
	values := d.Noise
	if of != p.Noise {
		const mostValues = 1 << 24
		values = p.View.Whole().InferredAt(thinnedChains(d.X, d.chains, mostValues/max(of.Width, 1)))
	} else if values.Rows == 0 { // it is known
		values = kernel.New[float64](0, of.Width)
	}
	effective, rHat := mcmc.Diagnose(values, d.chains)
	for j, count := range effective {
		effective[j] = min(count, d.mostEffective)
	}
	return Diagnostics{effective, rHat}
}
