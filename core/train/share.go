package train

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// share is a peer's part of the host's work in a round. Each takes a run of the next draws, since
// every nth point of a Halton sequence would not be even. A timed run sizes the runs to the peers' paces.
type share struct {
	guide   *model.Model // nil if there is nothing to collect
	solving bool
	began   float64
	own     made

	entryPaces, solvePaces []float64 // of each peer: the draws that fill its round
}

type made struct {
	Results []result
	Pace    float64
}

func (s *share) paces() *[]float64 {
	if s.solving {
		return &s.solvePaces
	}
	return &s.entryPaces
}

func (r *run) makeShare(guide *model.Model, lastStep int) error {
	s, peers := &r.share, r.session.Problem.Peers()
	s.guide, s.solving, s.began = guide, r.solvesDue(), r.seconds()
	next, wanted, work := r.state.Drawn, r.drawsDue(lastStep)-r.state.Drawn, r.makeEntry
	if s.solving {
		next, wanted, work = r.state.SolvesDrawn, r.wantedSolves()-r.solved.Len(), r.makeSolve
	}
	if *s.paces() == nil || !r.timed() {
		*s.paces() = slices.Repeat([]float64{1}, peers.Size())
	}
	paces := *s.paces()
	if r.timed() {
		wanted = min(wanted, int(floats.Sum(paces)))
	}
	before := func(rank int) int { return wanted * int(floats.Sum(paces[:rank])) / int(floats.Sum(paces)) }

	began := r.ownSeconds()
	s.own = made{Pace: paces[peers.Rank()]}
	for i := before(peers.Rank()); i < before(peers.Rank()+1); i++ {
		one, err := work(guide, next+i)
		if s.own.Results = append(s.own.Results, one); err != nil || one.Refutes {
			return err
		}
	}
	length := roundSeconds
	if r.threads == 1 && len(r.ownLearners()) == 0 { // the others then take their steps afterwards
		length *= 2
	}
	if count := float64(len(s.own.Results)); count > 0 {
		s.own.Pace = math.Ceil(count * min(length/(r.ownSeconds()-began), 4))
	}
	return nil
}

// collectShares gives every peer the results of all, in the order of their draws.
func (r *run) collectShares() error {
	s := &r.share
	guide := s.guide
	if s.guide = nil; guide == nil {
		return nil
	}
	var results []result
	for rank, each := range ranks.Gather(r.session.Problem.Peers(), s.own) {
		results, (*s.paces())[rank] = append(results, each.Results...), each.Pace
	}
	if s.solving {
		return r.acceptSolves(results, s.began)
	}
	for _, entry := range results {
		if err := r.acceptEntry(guide, entry); err != nil || entry.Refutes {
			s.entryPaces = nil
			return err
		}
	}
	return nil
}
