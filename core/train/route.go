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
	if h.session.Problem.Times != nil {
		return startStepped(h)
	}
	resumed, err := h.Resume(&h.outline, func(saved *model.Model, a *archive.Archive) (err error) {
		switch {
		case saved.Times() != nil:
			err = h.CannotResume("its problem has times")
		case sample.HasCampaign(a):
			run, err = resumeSolved(h, saved, a)
		case a.Has(equationsKey):
			run, err = resumeEquations(h, saved, a)
		default:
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
	if err != nil {
		return nil, err
	}
	equations, err := h.equationsFor(pooled)
	if err == nil && (pooled || equations != nil) {
		err = h.campaign.Audit()
	}
	if err != nil {
		return nil, err
	}
	if equations != nil && h.campaign.Reducible() {
		return equations, nil
	}
	return h.startRegression(pooled)
}

// startRegression returns a run that learns the solutions themselves.
func (h *hosted) startRegression(pooled bool) (Run, error) {
	h.meter = h
	switch {
	case h.Options.ForwardMap == spec.Equations:
		return nil, errNoEquations
	case pooled && h.campaign.Reducible():
		return startPooled(h)
	}
	return startSolved(h)
}

var errNoEquations = fault.Argument.Errorf(`options: forward_map = "equations" needs a residual that is linear in u, ` +
	"that agrees with the host's solutions, and that has one at the prior's centre. Leave it out")

// equationsFor returns a run that keeps the host's equations, or nil if they do not apply or are not worth a trial.
// pooled is what prefersPool says.
func (h *hosted) equationsFor(pooled bool) (*equationsRun, error) {
	const fewestSolvesLeft = 3 * fewestSolves
	o, asked := h.Options, h.Options.ForwardMap == spec.Equations
	automatic := o.ForwardMap == spec.Auto && o.NetworkOption() == "" && h.campaign.Left() >= fewestSolvesLeft
	if !h.campaign.Reducible() || (!asked && !automatic) {
		return nil, nil
	}
	dependence, err := h.session.FindDependence()
	if peers := h.session.Problem.Peers(); err != nil || peers.Any(!dependence.Linear) {
		return nil, err
	}
	r := &equationsRun{hosted: h, slopes: !pooled}
	r.hint.Degree = int(h.session.Problem.Peers().Largest(float64(dependence.Degree)))
	if !asked {
		r.startRival = func() (Run, error) { return h.startRegression(pooled) }
	}
	h.meter = r
	return r, nil
}

// resumeEquations brings a run to where its equations were fitted. A failure may be left in the archive.
func resumeEquations(h *hosted, saved *model.Model, a *archive.Archive) (*equationsRun, error) {
	if err := h.checkResumed(saved, a); err != nil {
		return nil, err
	}
	r, err := h.equationsFor(true)
	if r == nil {
		return nil, cmp.Or(err, h.CannotResume("it learnt from a linear residual, which the host now lacks"))
	}
	r.resume(saved, a)
	return r, nil
}

// check reads the solved cases, and checks the residual if there is one.
func (h *hosted) check(checkpointed []store.Case) error {
	ledger, err := sample.OpenLedger(h.sampler(), checkpointed, h.trajectories)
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
	o, problem := h.Options, h.session.Problem
	switch {
	case !h.campaign.Reducible() || o.ForwardMap == spec.Kernel:
		return false, nil
	case o.ForwardMap == spec.Network || o.NetworkOption() != "":
		return true, nil
	case !h.timed():
		return false, nil
	case problem.Solve != nil:
		return h.prefersPoolToSolver()
	case problem.Distributed || o.Solves > 0 || o.Solved != "":
		return true, nil
	}
	return h.sampler().PoolPays(cmp.Or(o.Seconds, ShortestRun))
}

// mostKernelInputs are as many as a kernel can learn from the solves that a costly solver gives.
const mostKernelInputs = 16

// prefersPoolToSolver is prefersPool for a timed run whose host has its own solver. That is the truth, so the
// residual takes its place only if many solves show that both find the same solutions.
func (h *hosted) prefersPoolToSolver() (bool, error) {
	const (
		fewestInputs       = 3
		trials, trialShare = 32, 0.05
	)
	inputs, seconds := h.inputs(), cmp.Or(h.Options.Seconds, ShortestRun)
	if inputs > mostKernelInputs {
		return true, nil
	}
	dear := trials*h.campaign.Costs.Solve.Seconds() > trialShare*seconds
	if inputs < fewestInputs || dear || h.Options.MaxSolves > 0 {
		return false, nil
	}
	if pays, err := h.sampler().PoolPays(seconds); !pays || err != nil {
		return false, err
	}
	return h.campaign.NewtonAgrees(trials)
}

// refuseWithoutPool names an option that only the host's equations can follow.
func refuseWithoutPool(o spec.Options) error {
	if !o.Direct() && o.Basis == spec.DefaultOptions().Basis {
		return nil
	}
	return fault.Argument.Errorf(`options: estimator = "direct" and basis = "chebyshev" need a residual that agrees ` +
		"with the host's solutions, and that has one at the prior's centre. Leave them out")
}
