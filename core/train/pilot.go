package train

import (
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// pilot is the first entries, from which the basis is aligned and the networks are scaled.
type pilot struct {
	p       [][]float64
	c       host.Vectors
	heldOut []bool
	samples []basis.Sample // of a linear problem, to fit an emulator to
}

type pilotEntry struct {
	basis.Sample
	Misfit  float64
	HeldOut bool
	Outcome host.Outcome
}

// drawPilot makes entries until enough says so, one on each peer at a time.
func (r *run) drawPilot(reduced *basis.Reduced, enough func() bool) (pilot, error) {
	const fewest = 2 * heldOutEvery
	var all []pilotEntry
	held, peers := false, r.session.Problem.Peers()
	lacking := func() bool { return len(all) < fewest || !held || !enough() }
	for lacking() {
		wave, err := ranks.Share(peers, peers.Size(), func(i int) (e pilotEntry, err error) {
			e.P, e.HeldOut = r.poolDraw(r.state.Drawn + i)
			if e.C, e.Misfit, err = reduced.SolveFromCentre(e.P); r.mayEmulate(reduced.Size()) {
				e.A = reduced.Last
			}
			e.Outcome, err = host.OutcomeOf(err)
			return e, err
		})
		if err != nil {
			return pilot{}, err
		}
		for _, e := range wave {
			if !r.timed() && !lacking() { // such a run does not depend on the number of peers
				break
			}
			if err := r.state.Tally.Record(&r.parts.Space, e.P, e.Outcome.Err()); err != nil {
				return pilot{}, err
			}
			if r.state.Drawn++; e.Outcome.Err() == nil {
				all, held = append(all, e), held || e.HeldOut
			}
		}
	}
	return r.screenPilot(all)
}

// screenPilot sets the limit by which entries are screened, and drops those beyond it.
func (r *run) screenPilot(all []pilotEntry) (pilot, error) {
	var misfits []float64
	for _, e := range all {
		misfits = append(misfits, e.Misfit)
	}
	slices.Sort(misfits)
	if r.state.MisfitLimit = max(0.1, 100*misfits[len(misfits)*9/10]); math.IsInf(r.state.MisfitLimit, 0) {
		return pilot{}, fault.Numerics.Errorf("the residuals of its reduced solutions overflow. Narrow the priors")
	}
	kept := pilot{c: kernel.New[float64](0, len(all[0].C))}
	for _, e := range all {
		if e.Misfit <= r.state.MisfitLimit || (e.HeldOut && !slices.Contains(kept.heldOut, true)) {
			kept.p, kept.heldOut = append(kept.p, e.P), append(kept.heldOut, e.HeldOut)
			if kept.c.Append(e.C); e.A.Rows > 0 {
				kept.samples = append(kept.samples, e.Sample)
			}
		} else {
			r.state.Tally.Drop(&r.parts.Space, e.P, errMisfit)
		}
	}
	return kept, nil
}
