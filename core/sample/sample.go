// Package sample is where a run's evidence comes from: which draws to ask the host for, the sources
// that answer them, and their sharing among ranks. Draws are numbered, so a run goes on from a count.
//
// It is part of pddlvm's implementation, not of its interface.
package sample

import (
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/clock"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Host is what every kind of sampling starts from.
type Host struct {
	Session *host.Session // started, but for a Campaign
	Options spec.Options
	Priors  model.Priors
	Tally   *host.Tally // of the whole run
	Clock   clock.Clock
}

func (h Host) space() *spec.Space  { return &h.Session.Problem.Space }
func (h Host) peers() *ranks.Group { return h.Session.Problem.Peers() }
func (h Host) inputs() int         { return len(h.space().Select(spec.Varying)) }

// ownClock times what this peer does alone. Ranks that solve together must agree on the time.
func (h Host) ownClock() clock.Clock {
	if h.peers() != nil {
		return h.Clock.Own()
	}
	return h.Clock
}

// heldOutDraw returns the parameters of the held-out solve with that number.
func (h Host) heldOutDraw(index int) []float64 {
	return h.whole(h.space().Draw(spec.StreamSolves.Rand(h.Options.Seed, index)))
}

// record counts the outcome of a draw. An error from it ends the run.
func (h Host) record(p []float64, outcome host.Outcome) error {
	return h.Tally.Record(h.space(), p, outcome.Err())
}

// result is what a source made of one draw. It may have come from another rank.
type result struct {
	Values  []float64
	Outcome host.Outcome
	Seconds float64 // of a solve
	// Of an entry of the pool: the emulator made it, or the host found the emulator wrong.
	Emulated, Refutes bool
}

// resultOf gives an error back unless it concerns that draw alone.
func resultOf(values []float64, err error) (result, error) {
	outcome, err := host.OutcomeOf(err)
	return result{Values: values, Outcome: outcome}, err
}

func (r result) ok() bool { return r.Outcome.Err() == nil }
