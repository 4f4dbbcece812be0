package sample

import (
	"math"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/clock"
	"github.com/pddlvm/pddlvm/internal/dense"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Systems is the source of a linear host's equations in a basis, at draws from the prior.
type Systems struct {
	// Drawn counts the draws so far, those that failed too.
	Drawn int

	host     Host
	reduced  *basis.Reduced
	sequence *spec.Sequence

	made, symmetric int // systems
}

// ShowSymmetry is how many systems show whether all are symmetric.
const ShowSymmetry = 8

// projected is what a peer has made of one draw.
type projected struct {
	basis.System
	Outcome host.Outcome
}

// NewSystems takes the test space whose equations come nearer to some solved cases. Galerkin's is preferred, since
// it keeps a symmetry.
func NewSystems(h Host, b *basis.Basis, solved calibrate.Cases) (*Systems, error) {
	const (
		nearLeast = 2 // times the distance from the basis; there is then nothing to gain
		clearly   = 2
	)
	galerkin, missed, least, err := trySystems(h, b, true, solved)
	if err != nil || missed < nearLeast*least {
		return galerkin, err
	}
	petrov, otherwise, _, err := trySystems(h, b, false, solved)
	if clearly*otherwise < missed {
		return petrov, err
	}
	return galerkin, err
}

// trySystems also returns the geometric means of the distances of some solved cases from the systems' solutions,
// and from the basis.
func trySystems(
	h Host, b *basis.Basis, galerkin bool, solved calibrate.Cases,
) (s *Systems, missed, least float64, err error) {
	const mostCases, rounding = 8, 1e-8
	s = &Systems{host: h, sequence: h.space().Sequence(spec.StreamBasis, h.Options.Seed)}
	if s.reduced, err = basis.Reduce(h.Session, b, galerkin); err != nil {
		return nil, 0, 0, err
	}
	count := min(solved.Len(), mostCases)
	all, err := ranks.Share(h.peers(), count, func(i int) (projected, error) { return s.at(solved.P.Row(i)) })
	missed, least = 1, 1
	for i, one := range all {
		u := solved.U.Row(i)
		distance := func(c []float64) float64 {
			return math.Pow(math.Sqrt(b.SquaredDistance(c, u))+rounding, 1/float64(count))
		}
		least *= distance(b.Project(u))
		missed *= distance(solutionOf(one, b.Size()))
	}
	return s, missed, least, err
}

// solutionOf returns zeros for a system that is missing or singular.
func solutionOf(one projected, size int) []float64 {
	var system dense.System
	system.Reset(size)
	for i := range one.A.Rows {
		copy(system.A.Row(i), one.A.Row(i))
	}
	if one.Outcome.Err() != nil || !system.LU() {
		return make([]float64, size)
	}
	system.Solve(one.G)
	return one.G
}

func (s *Systems) at(p []float64) (one projected, err error) {
	one.System, err = s.reduced.System(p)
	one.Outcome, err = host.OutcomeOf(err)
	return one, err
}

// Next returns the systems at the next draws, one from each peer, but for those at which the host fails.
func (s *Systems) Next() (systems []basis.System, err error) {
	peers, first := s.host.peers(), s.Drawn
	project := func(i int) (projected, error) { return s.at(s.sequence.At(first + i)) }
	all, err := ranks.Share(peers, peers.Size(), project)
	for _, one := range all {
		s.host.Tally.Count(s.host.space(), s.sequence.At(s.Drawn), one.Outcome.Err())
		s.Drawn++
		if one.Outcome.Err() == nil {
			systems = append(systems, one.System)
			if s.made++; one.Symmetric() {
				s.symmetric++
			}
		}
	}
	s.reduced.Symmetric = s.made >= ShowSymmetry && s.symmetric == s.made
	return systems, err
}

// Started solves a linear host at some draws, each from its reduced solution in a basis. It stops at the deadline,
// and leaves out the draws at which it fails. Its solves are not kept, being less exact than the ledger's.
func (c *Campaign) Started(b *basis.Basis, count int, deadline clock.Deadline) (made []basis.Snapshot, err error) {
	starter, err := basis.NewStarter(c.host.Session, b)
	for peers := c.host.peers(); err == nil && count > 0 && !deadline.Passed(); count -= peers.Size() {
		var all []result
		all, err = ranks.Share(peers, peers.Size(), func(i int) (result, error) {
			return resultOf(starter.Solve(c.sequence.At(c.drawn + i)))
		})
		c.drawn += len(all)
		for _, one := range all {
			if one.ok() {
				made = append(made, basis.Snapshot{U: one.Values})
			}
		}
	}
	if err == nil {
		c.meet()
	}
	return made, err
}
