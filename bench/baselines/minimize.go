package main

import (
	"math"

	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/train"
)

// unwatched is the train.Task of a loss alone.
type unwatched struct{ *optim.Descent }

func (unwatched) Review(before fit.Errors) (fit.Errors, bool) { return before, true }
func (unwatched) Measure() (float64, error)                   { return math.NaN(), nil }
func (unwatched) Save() error                                 { return nil }

// minimize returns the weights that a loss reaches in the options' budget, and its steps. A peer thus
// gets our optimiser and our schedule. soapRate may be 0, for the usual one.
func minimize(loss optim.Loss, soapRate float64, o spec.Options) (optim.Weights, int, error) {
	c := train.NewConductor(o, nil, nil)
	defer c.Close()
	rate := optim.Rate{Peak: optim.DefaultRate(o.Optimizer)}
	if o.LearningRate > 0 {
		rate.Peak = o.LearningRate
	} else if o.Optimizer == "soap" && soapRate > 0 {
		rate.Peak = soapRate
	}
	descent := c.Machine.NewDescent(loss, o.Optimizer)
	c.Begin(descent.Learners(), train.Terms{Budget: c.Asked(), Rate: rate})
	_, err := c.Optimize(unwatched{descent})
	return descent.Weights(), c.Steps(), err
}
