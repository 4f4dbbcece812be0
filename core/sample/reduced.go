package sample

import (
	"fmt"
	"slices"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// reducedSource makes an entry by Newton steps on the host's equations in the basis, or by a full solve where
// those fail.
type reducedSource struct {
	equations   *basis.Reduced
	host        Host
	misfitLimit float64
	x           model.Floats // one row
	workspace   model.Workspace
}

var errMisfit = host.Unconverged("the reduced solution leaves a large residual")

func (h Host) maySolveInFull() bool { return basis.MaySolveInFull(h.Session, h.Options, h.Tally) }

// solveInFull follows the failure of reduced steps. If it may not, it returns that failure.
func (h Host) solveInFull(equations *basis.Reduced, p, guess []float64, failure error) ([]float64, error) {
	if h.maySolveInFull() {
		return equations.SolveInFull(p, guess)
	}
	if h.Options.MaxSolves > 0 && !h.Session.Problem.Linear {
		failure = fmt.Errorf("%w, and with max_solves no full solve is tried in its place", failure)
	}
	return nil, failure
}

// reduce readies the pool for more entries.
func (pool *Pool) reduce() error {
	if pool.host.Options.Direct() {
		return nil
	}
	equations, err := basis.Reduce(pool.host.Session, pool.Basis, pool.Galerkin)
	pool.reduced = &reducedSource{
		equations: equations, host: pool.host, misfitLimit: pool.MisfitLimit,
		x: kernel.New[float32](1, pool.Training.Inputs),
	}
	return err
}

func (s *reducedSource) entry(_ int, p []float64, guide model.ForwardMap) (result, bool, error) {
	// The guide has learnt from screened entries alone, so one this near its answer needs no screening.
	const trustedDistance = 0.1
	s.host.Priors.Encode(s.x.Data, p)
	c := make([]float64, s.equations.Size())
	kernel.Copy(c, guide.Apply(s.x, model.Batch{}, &s.workspace).Row(0))

	guess := slices.Clone(c)
	misfit, outcome := s.equations.Solve(c, p, trustedDistance)
	if host.IsFailure(outcome) { // the guide's answer may be one that the host cannot take
		c, misfit, outcome = s.equations.SolveFromCentre(p)
	}
	if outcome == nil && !(misfit <= s.misfitLimit) {
		outcome = errMisfit
	}
	if host.IsFailure(outcome) {
		c, outcome = s.host.solveInFull(s.equations, p, guess, outcome)
	}
	r, err := resultOf(c, outcome)
	return r, true, err
}
