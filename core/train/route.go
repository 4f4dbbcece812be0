package train

import (
	"cmp"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/sample/store"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/fault"
)

// start returns the run that suits the host, at its first step or where its checkpoint was saved.
func (h *hosted) start() (run Run, err error) {
	resumed, err := h.Resume(&h.outline, func(saved *model.Model, a *archive.Archive) (err error) {
		if sample.HasCampaign(a) {
			run, err = resumeSolved(h, saved, a)
		} else {
			run, err = resumePooled(h, saved, a)
		}
		return err
	})
	if resumed || err != nil {
		return run, err
	}
	if err := h.check(nil); err != nil {
		return nil, err
	}
	pooled, err := h.prefersPool()
	if pooled && err == nil {
		err = h.campaign.Audit()
	}
	switch {
	case err != nil:
		return nil, err
	case pooled && h.campaign.Reducible():
		return startPooled(h)
	}
	return startSolved(h)
}

// check reads the solved cases, and checks the residual if there is one.
func (h *hosted) check(checkpointed []store.Case) error {
	ledger, err := sample.OpenLedger(h.sampler(), checkpointed)
	if err != nil {
		return err
	}
	if h.campaign, err = sample.NewCampaign(ledger, h.timed()); err != nil {
		return err
	}
	return h.campaign.Start()
}

// timed reports whether the clock may decide anything.
func (h *hosted) timed() bool {
	return h.Options.Seconds > 0 || (h.Options.Steps == 0 && h.Options.MaxSolves == 0)
}

// prefersPool reports whether to learn from reduced solves, of which a network takes thousands, or from full ones,
// which a kernel makes the most of.
func (h *hosted) prefersPool() (bool, error) {
	const mostKernelInputs = 16 // with more, a kernel needs more solves than a costly solver gives
	o, problem := h.Options, h.session.Problem
	switch {
	case !h.campaign.Reducible() || o.ForwardMap == spec.Kernel:
		return false, nil
	case o.ForwardMap == spec.Network || o.NetworkOption() != "":
		return true, nil
	case !h.timed():
		return false, nil
	case problem.Solve != nil:
		return len(problem.Space.Select(spec.Varying)) > mostKernelInputs, nil
	case problem.Distributed || o.Solves > 0 || o.Solved != "":
		return true, nil
	}
	return h.sampler().PoolPays(cmp.Or(o.Seconds, ShortestRun))
}

// refuseWithoutPool names an option that only the host's equations can follow.
func refuseWithoutPool(o spec.Options) error {
	if !o.Direct() && o.Basis == spec.DefaultOptions().Basis {
		return nil
	}
	return fault.Argument.Errorf(`options: estimator = "direct" and basis = "chebyshev" need a residual that agrees ` +
		"with the host's solutions, and that has one at the prior's centre. Leave them out")
}
