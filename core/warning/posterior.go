package warning

import (
	"fmt"
	"math"
)

// The warnings about a posterior that was found with the host at hand.

// UnexplainedReadings is a posterior whose best solve misses the readings by more than their noise allows.
type UnexplainedReadings struct {
	// Misfit is the root mean square of that solve's misses, and Worst the largest, both in units of the noise.
	Misfit, Worst float64
	Reading       string // which has the largest
	// Hurried says that the search has passed over parts of the prior, for want of solves.
	Hurried bool
}

func (UnexplainedReadings) Code() Code { return "unexplained_readings" }
func (w UnexplainedReadings) Text() string {
	text := fmt.Sprintf("no parameters were found that explain the readings: the best solve misses them by %.3g times "+
		"the noise, and %s by %.3g times. The answer is that for a noise so much larger. "+
		"Check the sensors, the units, the noise and the priors' bounds", w.Misfit, w.Reading, w.Worst)
	if w.Hurried {
		text += ". If those are right, raise the budget: the solves were too few to search the whole prior"
	}
	return text
}

// FailsNearPosterior is a host that fails where the readings put the parameters.
type FailsNearPosterior struct {
	Share   float64 // of the posterior
	Example string  // the last failure there
}

func (FailsNearPosterior) Code() Code { return "fails_near_posterior" }
func (w FailsNearPosterior) Text() string {
	return fmt.Sprintf("the solver fails on about %.0f%% of the posterior, so the answer is a guess. It failed at %s. "+
		"Make it work there, or narrow the priors", 100*w.Share, w.Example)
}

// RoughPosterior is a posterior that the model's error still widens or moves.
type RoughPosterior struct {
	// Error is the length of that error in the readings, in units of the noise. It is NaN if that is not known.
	Error  float64
	Solves int
	Stop   string // as in the summary
	// CanSolve says that the host has more than solved cases, and Fields that it has random fields.
	CanSolve, Fields bool
}

func (RoughPosterior) Code() Code { return "rough_posterior" }
func (w RoughPosterior) Text() string {
	found := fmt.Sprintf("the model still misses the readings by %.2g times the noise", w.Error)
	if math.IsNaN(w.Error) {
		found = "no solve has checked the model where the posterior lies"
	}
	remedy := map[string]string{
		"solves": "Raise max_solves", "seconds": "Raise seconds", "interrupted": "Run it to the end",
	}[w.Stop]
	switch {
	case !w.CanSolve:
		remedy = "Give more cases near it, or a solver"
	case remedy == "" && w.Fields:
		remedy = "More solves did not help: raise the field's modes, since those that are cut count as error"
	case remedy == "":
		remedy = "More solves did not help: tighten the solver's own tolerance, give a residual, " +
			"or infer fewer parameters"
	}
	return fmt.Sprintf("the posterior has not converged: after %d solves, %s. %s", w.Solves, found, remedy)
}

// FewDraws is a posterior whose sampler did not converge.
type FewDraws struct{}

func (FewDraws) Code() Code { return "few_draws" }
func (FewDraws) Text() string {
	return "the posterior has not converged: its sampler gave too few effective draws, or its chains disagree. " +
		"Raise seconds or max_gradients"
}

// UnusedOptions names options of training that mean nothing for a posterior.
type UnusedOptions struct{ Names []string }

func (UnusedOptions) Code() Code { return "unused_options" }
func (w UnusedOptions) Text() string {
	return "a posterior trains no network and has no checkpoint, so these options had no effect: " + listed(w.Names) +
		". Bound the run with seconds or max_solves, and keep its solves with cases"
}
