package train

import (
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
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
func (r *run) hostWork(lastStep int, over func() bool) (err error) {
	if !r.hostHasWork(lastStep) {
		return nil
	}
	guide := model.New(r.parts)
	for due := r.drawsDue(lastStep); err == nil; {
		switch {
		case r.solvesDue():
			err = r.addSolve(guide)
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
		if err := r.addSolve(guide); err != nil {
			return err
		}
	}
	return nil
}

// addSolve solves the next held-out case in full, from alpha's answer. It never feeds the training.
func (r *run) addSolve(guide *model.Model) error {
	p := r.parts.Space.Draw(spec.StreamSolves.Rand(r.options.Seed, r.state.SolvesDrawn))
	start := model.Answer{Mean: kernel.New[float64](1, guide.Dofs())}
	if err := guide.Forward(kernel.Vector(p), start); err != nil {
		return err
	}
	began := r.seconds()
	u, _, outcome := r.session.Solve(p, start.Mean.Data)
	if r.timed() {
		r.state.SolveSeconds += r.seconds() - began
	}
	if outcome != nil && !host.IsFailure(outcome) {
		return outcome
	}
	if r.state.SolvesDrawn++; outcome == nil {
		r.solved.P.Append(p)
		r.solved.U.Append(u)
	}
	return r.state.Tally.Record(&r.parts.Space, p, outcome)
}
