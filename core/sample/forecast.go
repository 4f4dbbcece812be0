package sample

import (
	"time"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/host"
)

// entriesToWin are about as many as a network needs to match a kernel, up to each number of inputs.
var entriesToWin = []struct {
	inputs  int
	entries float64
}{{2, 20000}, {3, 10000}, {4, 5000}, {8, 3000}, {16, 1000}, {host.MaxDofs, 300}}

// PoolPays times the host at the centre, and reports whether a pool would give the better model in so many seconds.
func (h Host) PoolPays(seconds float64) (bool, error) {
	const (
		cheapStep        = 1e-3 // seconds; with such a host the network's own training is what limits
		hostShare        = 0.75 // of a run
		nonlinearSteps   = 3    // that an entry takes
		emulatedEntries  = 600  // from which the entries of a linear host are mostly emulated
		stepsInSolve     = 6    // with the slopes
		entriesInOneRow  = 4    // that a kernel's value or slope is worth
		factorizesInCase = 1.5
	)
	step, err := stepSeconds(h.Session)
	if err != nil {
		return host.IsFailure(err), ignoreFailure(err)
	}
	step, factorization := h.peers().Largest(step), h.peers().Largest(h.Session.P.Seconds)
	seconds *= hostShare * float64(h.peers().Size())
	entries, enough := seconds/step/nonlinearSteps, 0.0
	for _, limit := range entriesToWin {
		if enough = limit.entries; h.inputs() <= limit.inputs {
			break
		}
	}
	if h.Session.Problem.Linear {
		entries, enough = seconds/step, min(enough, emulatedEntries)
	}
	rows := float64(1+h.inputs()) * seconds / (stepsInSolve*step + factorizesInCase*factorization)
	return step < cheapStep || entries >= enough || entries > entriesInOneRow*rows, nil
}

func ignoreFailure(err error) error {
	_, err = host.OutcomeOf(err)
	return err
}

// stepSeconds returns the time of one reduced Newton step in a basis of the usual size. A fast one is timed again,
// since the first may have met a cold cache or a busy machine.
func stepSeconds(s *host.Session) (float64, error) {
	const trials, slow = 3, time.Second / 4
	var least time.Duration
	for trial := 0; trial == 0 || (trial < trials && least < slow); trial++ {
		began := time.Now()
		if err := basis.RehearseStep(s); err != nil {
			return 0, err
		}
		if taken := time.Since(began); trial == 0 || taken < least {
			least = taken
		}
	}
	return least.Seconds(), nil
}
