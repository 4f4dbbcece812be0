package infer

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/mcmc"
)

// Posterior holds the answers to a batch, and the question.
type Posterior struct {
	Parameters, Solution *model.Distributions
	// Noise is that of the standard deviation in each group of sensors. It is nil if the noise has no prior.
	Noise *model.Distributions

	// Check and Cause are set if the host was at hand: how the answer was held to it, and why its status is not OK.
	Check *model.HostCheck
	Cause string

	Question
	draws      []*Draws     // of each case, or nil
	noiseModel *model.Model // has nothing but the noise's prior for its parameters
}

// Question is what a Posterior answers.
type Question struct {
	// View answers the readings. For an observation network it is the whole model.
	View            *model.Model
	Readings, Known model.Batch
	// Sensors is their noise. For an observation network it is the zero Noise.
	Sensors Noise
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
	p.Parameters.Chains = make([]int, y.Rows)
	if noise.Prior != nil {
		p.noiseModel = model.New(model.Parts{Space: *noise.Prior, Priors: model.NewPriors(noise.Prior, true)})
		p.Noise = &model.Distributions{Width: len(noise.Prior.Entries), Cases: make([]model.Distribution, y.Rows)}
		p.Noise.Chains = p.Parameters.Chains
	}
	return p
}

// set makes some draws the answer to case i.
func (p Posterior) set(i int, d *Draws) {
	m := p.View.Whole()
	mean, centred := kernel.Centred(coefficientsAt(m, d.X))
	sizes := m.ErrorSizes(thinned(d.X, chunk), d.task.excess)
	p.Parameters.Cases[i] = m.ParametersOf(d.X, d.Status)
	inputs := model.Inputs{X: d.X, Excess: d.task.excess}
	p.Solution.Cases[i] = m.SolutionOf(inputs, mean, m.ModesOf(centred), sizes, d.Status)
	p.draws[i] = &Draws{X: d.X, Noise: d.Noise, Status: d.Status, chains: d.chains, mostEffective: d.mostEffective}
	p.Parameters.Chains[i] = d.chains
	if p.Noise != nil {
		x := kernel.New[float32](d.X.Rows, len(p.noiseModel.Varying))
		for draw := range d.Noise.Rows {
			p.noiseModel.Encode(x.Row(draw), d.Noise.Row(draw))
		}
		p.Noise.Cases[i] = p.noiseModel.ParametersOf(x, d.Status)
	}
}

// mostValues bounds those of one case's draws, which a random field would pass.
const mostValues = 1 << 24

// Values returns the equally likely values behind case i in the posterior's Parameters or its Noise, as some chains of
// equal length, one after another. There are none in an invalid case, and none of a noise that is known.
func (p Posterior) Values(of *model.Distributions, i int) (values model.Batch, chains int) {
	d := p.draws[i]
	switch {
	case d == nil || (of == p.Noise && d.Noise.Rows == 0):
		return kernel.New[float64](0, of.Width), 1
	case of == p.Noise:
		return d.Noise, d.chains
	}
	return p.View.Whole().InferredAt(thinnedChains(d.X, d.chains, mostValues/max(of.Width, 1))), d.chains
}

// Chains is Values for distributions that may have been parted from their posterior.
func Chains(of *model.Distributions, i int) (values model.Batch, chains int, err error) {
	switch {
	case of.Chains == nil:
		return values, 0, fault.Argument.Errorf("this distribution was not drawn by a sampler. " +
			"Give that of the parameters or of the noise, inferred from readings")
	case i < 0 || i >= len(of.Cases):
		return values, 0, fault.Argument.Errorf("there is no such case, as the batch has %d", len(of.Cases))
	case of.Cases[i] == nil:
		return values, 0, fault.Argument.Errorf("the case is invalid, and has no draws. %s",
			Remedy(model.Invalid, Noise{}))
	}
	m, x := of.Inputs(i)
	return m.InferredAt(thinnedChains(x, of.Chains[i], mostValues/max(of.Width, 1))), of.Chains[i], nil
}

// Remedy returns what a status of Infer means, and what to do about it. It is "" if there is nothing to do.
func Remedy(status model.Status, noise Noise) string {
	switch {
	case status == model.Unexplained && noise.Prior != nil:
		return "No parameters fit the readings, even with the largest noise that its prior allows. " +
			"Look for a broken sensor, or widen the prior of the noise or of the parameters"
	case status == model.Unexplained:
		return "No parameters fit the readings to within their noise, so the answer assumes a larger one. " +
			"If you do not know the noise well, give it a prior, such as a loguniform one from a tenth of your value " +
			"to ten times it. Otherwise look for a broken sensor, or a prior that is too narrow"
	case status == model.Unconverged:
		return "The sampler has not converged, so the answer is rough. Ask for 400 effective draws with " +
			"max_gradients of a million or more. If that fails too, the posterior may have modes far apart: " +
			"narrow the priors"
	case status == model.Outside:
		return "A known parameter, or the posterior, is beyond the trained range, where the model's error was never " +
			"measured. Train with a prior that holds it, or infer with the problem itself"
	case status == model.Failing:
		return "The solver failed in training where this posterior lies, so the answer is a guess. " +
			"The model's report shows the region"
	case status == model.Invalid:
		return "A reading or a known parameter is not finite, so there is no answer. " +
			"Give NaN for one that is missing, and use no observation network then"
	}
	return ""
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
	effective, rHat := mcmc.Diagnose(p.Values(of, i))
	for j := 0; j < len(effective) && p.draws[i] != nil; j++ {
		effective[j] = min(effective[j], p.draws[i].mostEffective)
	}
	return Diagnostics{effective, rHat}
}
