package sample

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample/store"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

const poolKey, solvesKey, campaignKey = "checkpoint.pool", "checkpoint.solves", "checkpoint.campaign"

// Save adds the pool to a checkpoint.
func (pool *Pool) Save(a *archive.Archive) {
	a.PutJSON(poolKey, pool.PoolState)
	archive.PutPart(a, "checkpoint.basis", pool.Basis.Vectors)
	archive.Put(a, "checkpoint.pool", pool.Training.Floats)
	archive.Put(a, "checkpoint.held_out", pool.HeldOut.Floats)
	if pool.emulator != nil {
		archive.Put(a, "checkpoint.emulator.weights", pool.emulator.Weights)
		archive.Put(a, "checkpoint.emulator.turn", pool.emulator.Turn)
	}
}

// RestorePool is the inverse of Save, for the checkpoint's model. It returns nil if the archive has a failure.
func RestorePool(h Host, saved *model.Model, a *archive.Archive) (*Pool, error) {
	pool := newPool(h)
	a.GetJSON(poolKey, &pool.PoolState)
	a.Require(h.Options.Direct() || len(pool.Zero) == saved.Size(), "its scales are missing")
	origin, scale := saved.Decoder.Frame()
	vectors := archive.GetPart[float64](a, "checkpoint.basis", saved.Size(), saved.Fields.Dofs())
	pool.adopt(&basis.Basis{Origin: origin, Scale: scale, Vectors: vectors, Owners: saved.Owners()})
	pool.Training.Floats = archive.Get[float32](a, "checkpoint.pool", archive.Any, pool.Training.Cols)
	pool.HeldOut.Floats = archive.Get[float32](a, "checkpoint.held_out", archive.Any, pool.HeldOut.Cols)
	if pool.Emulation.Limit > 0 {
		pool.restoreEmulator(a)
	}
	if a.Err() != nil {
		return nil, nil
	}
	return pool, pool.reduce()
}

func (pool *Pool) restoreEmulator(a *archive.Archive) {
	saved := pool.Emulation
	e := &basis.Emulator{Terms: saved.Terms}
	e.Turn = archive.Get[float64](a, "checkpoint.emulator.turn", archive.Any, pool.Basis.Size())
	e.Weights = archive.Get[float64](a, "checkpoint.emulator.weights", archive.Any, e.Turn.Rows*(e.Turn.Rows-1))
	pool.emulator = &emulatedSource{e, pool.host.space(), saved.Limit}
	hasPilot := saved.Training <= pool.Training.Rows && saved.HeldOut <= pool.HeldOut.Rows
	a.Require(e.Fits(pool.host.space()) && hasPilot, "its emulator is damaged")
}

// Save adds the solves to a checkpoint.
func (s *Solves) Save(a *archive.Archive) {
	a.PutJSON(solvesKey, s.state)
	s.Put(a)
}

// Restore is the inverse of Save. Cases that a user gave stay as they are now. A failure is left in the archive.
func (s *Solves) Restore(a *archive.Archive) {
	a.GetJSON(solvesKey, &s.state)
	s.allow()
	if s.host.Options.Solved == "" {
		s.Cases = calibrate.GetCases(a, s.P.Cols, s.host.Session.Fields.Dofs())
	}
}

// savedCampaign is what a checkpoint keeps of a campaign beside the solutions.
type savedCampaign struct {
	Fingerprint  string
	OutputsAlone bool
	Cases        []store.Case
}

// Save adds the cases to a checkpoint, but for those that Newton's method made beside the host's own solver.
func (c *Campaign) Save(a *archive.Archive) {
	problem := c.host.Session.Problem
	saved := savedCampaign{Fingerprint: problem.Fingerprint, OutputsAlone: c.OutputsAlone()}
	solutions := kernel.New[float64](0, len(c.Fields().Of))
	for _, solved := range c.Solved {
		if solved.StandIn {
			continue
		}
		solutions.Append(solved.U)
		solved.U = nil
		if !problem.RunsProgram() && c.Trajectories == nil {
			solved.Outputs = nil
		}
		saved.Cases = append(saved.Cases, solved.Case)
	}
	saved.Cases = append(saved.Cases, c.failures...)
	if space := c.host.space(); space.HasModes() { // a field is too long for JSON
		values := kernel.Reserve[float64](len(saved.Cases), space.Width())
		for _, own := range saved.Cases {
			values.Append(c.host.inValues(own).P)
		}
		archive.Put(a, campaignKey+".values", values)
	}
	a.PutJSON(campaignKey, saved)
	archive.PutPart(a, campaignKey+".solutions", solutions)
	if c.Trajectories != nil {
		c.Trajectories.save(a)
	}
}

// HasCampaign reports whether a checkpoint is of a run that learnt from full solves.
func HasCampaign(a *archive.Archive) bool { return a.Has(campaignKey) }

// RestoreCases returns those that Campaign.Save added, as a store keeps them, and the fingerprint of their solver. A
// failure is left in the archive.
func RestoreCases(saved *model.Model, a *archive.Archive) (cases []store.Case, fingerprint string) {
	return restoreCases(a, &saved.Space, saved.Fields.Dofs())
}

func restoreCases(a *archive.Archive, space *spec.Space, dofs int) (cases []store.Case, fingerprint string) {
	var campaign savedCampaign
	a.GetJSON(campaignKey, &campaign)
	solutions := archive.GetPart[float64](a, campaignKey+".solutions", archive.Any, dofs)
	var values model.Batch
	if space.HasModes() {
		values = archive.Get[float64](a, campaignKey+".values", len(campaign.Cases), space.Width())
	}
	for i, c := range campaign.Cases {
		whole := len(c.P) == len(space.Entries) && (c.Failure == "") == (i < solutions.Rows)
		if a.Require(whole, "its cases are damaged"); a.Err() != nil {
			return nil, ""
		}
		if c.Failure == "" && !campaign.OutputsAlone {
			c.U = slices.Clone(solutions.Row(i)) // the file is mapped only for now
		}
		if space.HasModes() {
			c.P, c.Entries = values.Row(i), c.P
		}
		cases = append(cases, c)
	}
	return cases, campaign.Fingerprint
}
