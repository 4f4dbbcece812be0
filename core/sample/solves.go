package sample

import (
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Solves are the held-out cases on which a model is measured. They never feed the training. A solve's
// result does not depend on where it starts, so they can be made at any time. They are a Queue.
type Solves struct {
	calibrate.Cases
	Wanted int
	state  solvesState

	host Host
	paced
}

type solvesState struct {
	Drawn   int     `json:"SolvesDrawn"`
	Seconds float64 `json:"SolverSeconds"` // summed over the peers
}

// NewSolves starts with the cases that a user gave.
func NewSolves(h Host, given calibrate.Cases, wanted int) *Solves {
	return &Solves{Cases: given, Wanted: wanted, host: h}
}

// Lacking reports whether more are wanted, and worth trying.
func (s *Solves) Lacking() bool { return s.lacking(s.Wanted) > 0 }

// Seconds returns the mean time of a solve, or 0 before the first.
func (s *Solves) Seconds() float64 { return s.state.Seconds / float64(max(s.state.Drawn, 1)) }

// Tried reports whether any solve was.
func (s *Solves) Tried() bool { return s.state.Drawn > 0 }

// Add makes the next solve, or one on each peer.
func (s *Solves) Add(guide *model.Model) error {
	peers := s.host.peers()
	results, err := ranks.Share(peers, min(peers.Size(), s.Wanted-s.Len()), func(i int) (result, error) {
		return s.produce(guide, s.state.Drawn+i)
	})
	if err != nil {
		return err
	}
	return acceptAll(s, results)
}

func (s *Solves) draw(index int) []float64 {
	return s.host.space().Draw(spec.StreamSolves.Rand(s.host.Options.Seed, index))
}

func (s *Solves) next() int { return s.state.Drawn }

func (s *Solves) lacking(cases int) int {
	const mostTries = 3 // for each that is wanted
	if s.state.Drawn >= mostTries*s.Wanted {
		return 0
	}
	return cases - s.Len()
}

func (s *Solves) produce(guide *model.Model, index int) (result, error) {
	p, start := s.draw(index), model.Answer{Mean: kernel.New[float64](1, guide.Dofs())}
	if err := guide.Forward(kernel.Vector(p), start); err != nil {
		return result{}, err
	}
	clock := s.host.Clock // ranks that solve together must agree on the time
	if s.host.peers() != nil {
		clock = clock.Own()
	}
	began := clock.Seconds()
	u, _, err := s.host.Session.Solve(p, start.Mean.Data)
	r, err := resultOf(u, err)
	r.Seconds = clock.Seconds() - began
	return r, err
}

func (s *Solves) accept(r result) error {
	p := s.draw(s.state.Drawn)
	s.state.Drawn++
	s.state.Seconds += r.Seconds
	if r.ok() {
		s.P.Append(p)
		s.U.Append(r.Values)
	}
	return s.host.record(p, r.Outcome)
}
