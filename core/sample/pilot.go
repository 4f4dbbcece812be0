package sample

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/clock"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Pilot is what the first entries show, from which the networks are scaled. It is empty without the
// option scale.
type Pilot struct {
	Spread        []float64 // of each coefficient
	FieldVariance []float64
}

type pilotEntry struct {
	basis.Sample
	Misfit  float64
	HeldOut bool
	Outcome host.Outcome
}

// NewPool makes that many draws in a new basis, or fewer by the deadline, and turns the basis to
// their principal axes.
func NewPool(h Host, built *basis.Built, draws int, deadline clock.Deadline) (*Pool, Pilot, error) {
	pool := newPool(h)
	pool.BasisError, pool.BasisHurried = model.Number(built.Error), built.Hurried
	pool.Galerkin = built.Galerkin
	if !h.Options.Scale {
		pool.adopt(built.Basis)
		return pool, Pilot{}, nil
	}
	began := h.Clock.Seconds()
	entries, err := pool.drawPilot(built.Reduced, draws, deadline)
	if err != nil {
		return nil, Pilot{}, err
	}
	if pool.Resonant = changesSign(built.Signs, h.peers()); pool.Resonant {
		entries = withoutPeaks(entries, built.Basis)
	}
	if h.Options.Steps == 0 && h.Options.Seconds == 0 {
		pool.EntrySeconds = (h.Clock.Seconds() - began) / float64(pool.Drawn)
	}
	aligned, err := pool.align(built, entries)
	if err != nil {
		return nil, Pilot{}, err
	}
	if !h.Options.Direct() {
		var samples []basis.Sample
		for i, e := range entries {
			pool.add(e.P, aligned.Samples.Row(i), e.HeldOut)
			if e.A.Rows > 0 {
				samples = append(samples, e.Sample)
			}
		}
		pool.fitEmulator(samples, aligned, built)
	}
	return pool, Pilot{aligned.Spread, pool.fieldVariances(aligned.Samples)}, pool.reduce()
}

// changesSign reports whether each sign has more than a hundredth of the counts of all peers.
func changesSign(counts [2]int, peers *ranks.Group) bool {
	signs := []float64{float64(counts[0]), float64(counts[1])}
	peers.Sum(signs)
	return 100*floats.Min(signs) > floats.Sum(signs)
}

// withoutPeaks leaves out the entries near a resonance, which would otherwise set the scale for all the others.
func withoutPeaks(entries []pilotEntry, b *basis.Basis) []pilotEntry {
	const peak = 5 // times the median length of a solution
	zero, distance := b.Zero()
	length := func(e pilotEntry) float64 { return math.Hypot(floats.Distance(e.C, zero, 2), math.Sqrt(distance)) }
	var lengths []float64
	for _, e := range entries {
		lengths = append(lengths, length(e))
	}
	slices.Sort(lengths)
	kept := slices.DeleteFunc(slices.Clone(entries), func(e pilotEntry) bool {
		return length(e) > peak*lengths[len(lengths)/2]
	})
	if !slices.ContainsFunc(kept, func(e pilotEntry) bool { return e.HeldOut }) {
		return entries
	}
	return kept
}

// drawPilot makes entries, one on each peer at a time, and screens them.
func (pool *Pool) drawPilot(reduced *basis.Reduced, draws int, deadline clock.Deadline) ([]pilotEntry, error) {
	const fewest = 2 * heldOutEvery
	var all []pilotEntry
	anyHeldOut, peers := false, pool.host.peers()
	lacking := func() bool { return len(all) < fewest || !anyHeldOut || (pool.Drawn < draws && !deadline.Passed()) }
	for lacking() {
		wave, err := ranks.Share(peers, peers.Size(), func(i int) (e pilotEntry, err error) {
			e.P, e.HeldOut = pool.draw(pool.Drawn + i)
			e.C, e.Misfit, err = reduced.SolveFromCentre(e.P)
			if host.IsFailure(err) {
				e.Misfit = 0
				e.C, err = pool.host.solveInFull(reduced, e.P, nil, err)
			}
			if pool.host.mayEmulate(reduced.Size()) {
				e.A = reduced.Last
			}
			e.Outcome, err = host.OutcomeOf(err)
			return e, err
		})
		if err != nil {
			return nil, err
		}
		for _, e := range wave {
			if !deadline.Set() && !lacking() { // such a run does not depend on the number of peers
				break
			}
			if err := pool.host.record(e.P, e.Outcome); err != nil {
				return nil, err
			}
			pool.Drawn++
			if e.Outcome.Err() == nil {
				all = append(all, e)
				anyHeldOut = anyHeldOut || e.HeldOut
			}
		}
	}
	return pool.screen(all, reduced)
}

// screen sets the limit on an entry's misfit, and replaces those beyond it by full solves. Failing that, it drops
// them, but for a first held-out one.
func (pool *Pool) screen(all []pilotEntry, reduced *basis.Reduced) (kept []pilotEntry, err error) {
	const outlying = 100 // a multiple of the ninth decile
	var misfits []float64
	for _, e := range all {
		misfits = append(misfits, e.Misfit)
	}
	slices.Sort(misfits)
	pool.MisfitLimit = max(basis.HarmlessMisfit, outlying*misfits[len(misfits)*9/10])
	if math.IsInf(pool.MisfitLimit, 0) {
		return nil, fault.Numerics.Errorf("the residuals of its reduced solutions overflow. Narrow the priors")
	}
	anyHeldOut := false
	for _, e := range all {
		if e.Misfit > pool.MisfitLimit && pool.host.maySolveInFull() {
			c, err := reduced.SolveInFull(e.P, e.C)
			if err != nil && !host.IsFailure(err) {
				return nil, err
			}
			if !pool.host.peers().Any(err != nil) { // a host may fail at random
				ranks.Broadcast(pool.host.peers(), 0, c)
				e.C, e.Misfit = c, 0
			}
		}
		if e.Misfit <= pool.MisfitLimit || (e.HeldOut && !anyHeldOut) {
			kept = append(kept, e)
			anyHeldOut = anyHeldOut || e.HeldOut
		} else {
			pool.host.Tally.Drop(pool.host.space(), e.P, errMisfit)
		}
	}
	return kept, nil
}

// align adopts the principal axes of the entries, without those that hold far less than the basis misses.
func (pool *Pool) align(built *basis.Built, entries []pilotEntry) (*basis.Aligned, error) {
	var negligible float64
	if pool.host.Options.Basis == "grown" {
		negligible = max(built.Goal, built.Error) / 10
	}
	c := kernel.New[float64](0, built.Size())
	for _, e := range entries {
		c.Append(e.C)
	}
	grown := built.Basis
	built.Reduced = nil // frees its large arrays
	aligned, err := grown.Align(pool.host.Session, c, negligible)
	if err != nil {
		return nil, err
	}
	pool.adopt(&aligned.Basis)
	pool.Zero, pool.ZeroDistance = pool.Basis.Zero()
	return aligned, nil
}
