package sample

import (
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Solves are the held-out cases on which a model is measured. They never feed the training. A solve's
// result does not depend on where it starts, so they can be made at any time. They are a Queue.
type Solves struct {
	calibrate.Cases
	Wanted int
	state  solvesState

	ledger  *Ledger
	host    Host
	allowed int // the draws that max_solves leaves room for
	paced
}

type solvesState struct {
	Drawn   int     `json:"SolvesDrawn"`
	Seconds float64 `json:"SolverSeconds"` // summed over the peers
}

// NewSolves starts with the cases that a user gave.
func NewSolves(l *Ledger, given calibrate.Cases, wanted int) *Solves {
	s := &Solves{Cases: given, Wanted: wanted, ledger: l, host: l.host}
	s.allow()
	return s
}

// allow bounds the draws. One that the ledger knows takes no solve.
func (s *Solves) allow() {
	const mostTries = 3 // for each that is wanted
	left := s.ledger.Left()
	for s.allowed = s.state.Drawn; s.allowed < mostTries*s.Wanted; s.allowed++ {
		if _, found := s.ledger.find(s.host.heldOutDraw(s.allowed)); found {
			continue
		}
		if left == 0 {
			return
		}
		left--
	}
}

// Draws returns the parameters of all that may be made.
func (s *Solves) Draws() model.Batch {
	p := kernel.Reserve[float64](s.allowed, len(s.host.space().Entries))
	for i := range s.allowed {
		p.Append(s.host.heldOutDraw(i))
	}
	return p
}

// Lacking reports whether more are wanted, and worth trying.
func (s *Solves) Lacking() bool { return s.lacking(s.Wanted) > 0 }

// Seconds returns the mean time of a solve, or 0 before the first.
func (s *Solves) Seconds() float64 { return s.state.Seconds / float64(max(s.state.Drawn, 1)) }

// Tried reports whether any solve was.
func (s *Solves) Tried() bool { return s.state.Drawn > 0 }

// Add makes the next solve, or one on each peer. guide may be nil.
func (s *Solves) Add(guide *model.Model) error {
	peers := s.host.peers()
	results, err := ranks.Share(peers, min(peers.Size(), s.lacking(s.Wanted)), func(i int) (result, error) {
		return s.produce(guide, s.state.Drawn+i)
	})
	if err != nil {
		return err
	}
	return acceptAll(s, results)
}

func (s *Solves) next() int { return s.state.Drawn }

func (s *Solves) lacking(cases int) int { return min(cases-s.Len(), s.allowed-s.state.Drawn) }

func (s *Solves) produce(guide *model.Model, index int) (result, error) {
	p, start := s.host.heldOutDraw(index), model.Answer{}
	if guide != nil {
		start.Mean = kernel.New[float64](1, guide.Dofs())
		if err := guide.ForwardAt(kernel.Vector(p), start); err != nil {
			return result{}, err
		}
	}
	c, err := s.ledger.solveOne(p, start.Mean.Data)
	return result{Values: c.U, Outcome: c.outcome(), Seconds: c.Seconds}, err
}

func (s *Solves) accept(r result) error {
	p := s.host.heldOutDraw(s.state.Drawn)
	s.state.Drawn++
	s.state.Seconds += r.Seconds
	if r.ok() {
		s.P.Append(p)
		s.U.Append(r.Values)
	}
	if _, counted := s.ledger.find(p); counted {
		return nil
	}
	return s.host.record(p, r.Outcome)
}
