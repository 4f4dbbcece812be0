package pinn

import (
	"crypto/sha256"
	"fmt"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/train"
	"github.com/pddlvm/pddlvm/internal/archive"
)

const checkpointKey = "checkpoint.collocation"

// identity differs between two problems that must not share a checkpoint.
func (p *Problem) identity() string {
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%q %q %v", p.Unknowns, p.Equations, p.Conditions)))
}

func (r *run) Save() error {
	if r.Options.Checkpoint == "" {
		return nil
	}
	parts, err := r.soFar()
	if err != nil {
		return err
	}
	a := r.NewCheckpoint(parts, r.summary(parts, train.StopRunning))
	a.PutJSON(checkpointKey, r.state)
	r.estimated.Put(a)
	return r.Write(a)
}

func (r *run) restore(saved *model.Model, a *archive.Archive) error {
	a.GetJSON(checkpointKey, &r.state)
	a.Require(r.state.AlphaStop == "" || len(r.state.Noise) == saved.Size(), "its scales are missing")
	switch {
	case a.Err() != nil:
		return nil
	case r.state.Identity != r.problem.identity():
		return r.CannotResume("its problem has other equations or conditions")
	case len(saved.Kinks) != len(r.problem.kinks): // version 1 knew none
		smooth, err := newProblem(r.problem.Definition, false)
		if err != nil || len(smooth.kinks) != len(saved.Kinks) {
			return r.CannotResume("its network does not keep the flux continuous where a coefficient jumps")
		}
		r.problem = smooth
	}
	if r.state.AlphaStop == "" {
		return r.beginAlpha()
	}
	var whitening fit.Whitening
	if beta, ok := saved.InverseMap.(*model.Beta); ok {
		whitening = fit.Whitening{Gain: beta.Gain, Compress: beta.Compress}
	}
	r.estimated = calibrate.GetCases(a, len(saved.Space.Entries), saved.Dofs())
	r.beginBeta(saved.Parts, whitening)
	return nil
}
