package sample

import (
	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// reducedSource makes an entry by Newton steps on the host's equations in the basis.
type reducedSource struct {
	equations   *basis.Reduced
	priors      model.Priors
	misfitLimit float64
	x           model.Floats // one row
	workspace   model.Workspace
}

var errMisfit = host.Unconverged("the reduced solution leaves a large residual")

// reduce readies the pool for more entries.
func (pool *Pool) reduce() error {
	if pool.host.Options.Direct() {
		return nil
	}
	equations, err := basis.Reduce(pool.host.Session, pool.Basis, pool.Galerkin)
	pool.reduced = &reducedSource{
		equations: equations, priors: pool.host.Priors, misfitLimit: pool.MisfitLimit,
		x: kernel.New[float32](1, pool.Training.Inputs),
	}
	return err
}

func (s *reducedSource) entry(_ int, p []float64, guide model.ForwardMap) (result, bool, error) {
	// The guide has learnt from screened entries alone, so one this near its answer needs no screening.
	const trustedDistance = 0.1
	s.priors.Encode(s.x.Data, p)
	c := make([]float64, s.equations.Size())
	kernel.Copy(c, guide.Apply(s.x, model.Batch{}, &s.workspace).Row(0))

	misfit, outcome := s.equations.Solve(c, p, trustedDistance)
	if host.IsFailure(outcome) { // the guide's answer may be one that the host cannot take
		c, misfit, outcome = s.equations.SolveFromCentre(p)
	}
	if outcome == nil && !(misfit <= s.misfitLimit) {
		outcome = errMisfit
	}
	r, err := resultOf(c, outcome)
	return r, true, err
}
