package train

import (
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// The host's thread first fills the pool, and then makes the held-out solves. A solve's result does
// not depend on where it starts, so a timed run need not wait with them until training ends.

// solvesDue reports whether the pool must give way. Slow solves begin earlier, from half-time, when
// the first one is made to time it.
func (r *run) solvesDue() bool {
	const enough = 40
	if !r.timed() || !r.lacksSolves() {
		return false
	}
	done, each := r.done(r.steps()), r.state.SolveSeconds/float64(r.state.SolvesDrawn)
	return done > poolShare || (done > 0.5 && !(float64(min(enough, r.wantedSolves())-r.solved.Len())*each < r.end()-r.seconds()))
}

// lacksSolves reports whether more solves are wanted, and worth trying.
func (r *run) lacksSolves() bool {
	return r.solved.Len() < r.wantedSolves() && r.state.SolvesDrawn < 3*r.wantedSolves()
}

func (r *run) hostHasWork(lastStep int) bool {
	return r.state.Drawn < r.drawsDue(lastStep) || r.solvesDue()
}

// hostWork does the host's share of a round, or as much of it as fits before over.
// Peers only make their own parts of it, which collectShares then brings together.
func (r *run) hostWork(lastStep int, over func() bool) (err error) {
	if !r.hostHasWork(lastStep) {
		return nil
	}
	guide := model.New(r.parts)
	if r.session.Problem.Peers() != nil {
		return r.makeShare(guide, lastStep)
	}
	for due := r.drawsDue(lastStep); err == nil; {
		switch {
		case r.solvesDue():
			err = r.addSolves(guide)
		case r.state.Drawn < due:
			err = r.addEntry(guide)
		default:
			return nil
		}
		if over() {
			break
		}
	}
	return err
}

// finishSolves makes the held-out solves that are still wanted, as far as the time allows.
func (r *run) finishSolves() error {
	r.stage = StageSolves
	guide := model.New(r.parts)
	for r.lacksSolves() {
		if r.timed() && r.options.Solves == 0 && r.solved.Len() >= fewestSolves && r.seconds() > r.end() {
			break
		}
		if err := r.addSolves(guide); err != nil {
			return err
		}
	}
	return nil
}

// result is what the host made of one draw. It may have come from another rank.
type result struct {
	Values  []float64
	Outcome host.Outcome
	Seconds float64 // of a solve
	// Of an entry of the pool: the emulator made it, or the host found the emulator wrong.
	Emulated, Refutes bool
}

// resultOf gives an error back unless it concerns that draw alone.
func resultOf(values []float64, err error) (result, error) {
	outcome, err := host.OutcomeOf(err)
	return result{Values: values, Outcome: outcome}, err
}

// addSolves makes the next held-out solve, or one on each peer.
func (r *run) addSolves(guide *model.Model) error {
	peers, began := r.session.Problem.Peers(), r.seconds()
	solves, err := ranks.Share(peers, min(peers.Size(), r.wantedSolves()-r.solved.Len()), func(i int) (result, error) {
		return r.makeSolve(guide, r.state.SolvesDrawn+i)
	})
	if err != nil {
		return err
	}
	return r.acceptSolves(solves, began)
}

func (r *run) solveDraw(index int) []float64 {
	return r.parts.Space.Draw(spec.StreamSolves.Rand(r.options.Seed, index))
}

// makeSolve solves a held-out case in full, from alpha's answer. It never feeds the training.
func (r *run) makeSolve(guide *model.Model, index int) (result, error) {
	p, start := r.solveDraw(index), model.Answer{Mean: kernel.New[float64](1, guide.Dofs())}
	if err := guide.Forward(kernel.Vector(p), start); err != nil {
		return result{}, err
	}
	began := r.ownSeconds()
	u, _, err := r.session.Solve(p, start.Mean.Data)
	solve, err := resultOf(u, err)
	solve.Seconds = r.ownSeconds() - began
	return solve, err
}

func (r *run) acceptSolves(solves []result, began float64) error {
	if r.timed() {
		r.state.SolveSeconds += r.seconds() - began
	}
	for _, solve := range solves {
		p := r.solveDraw(r.state.SolvesDrawn)
		r.state.SolverSeconds += solve.Seconds
		if r.state.SolvesDrawn++; solve.Outcome.Err() == nil {
			r.solved.P.Append(p)
			r.solved.U.Append(solve.Values)
		}
		if err := r.state.Tally.Record(&r.parts.Space, p, solve.Outcome.Err()); err != nil {
			return err
		}
	}
	return nil
}
