package host

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// The error that a sweep may leave in each step, as a share of how far the solution has moved since the start.
const (
	// ExactSweep is for a solution that a user asks for.
	ExactSweep = 1e-12
	// LearningSweep is below what a model's single precision can hold, even when a hundred steps add it up.
	LearningSweep = 1e-9
	// RoughestSweep is the most, however poor the model is.
	RoughestSweep = 1e-6
)

// Sweeper takes a host through its steps, from the first time to the last.
type Sweeper struct {
	Tolerance float64
	// Checking has the callbacks checked on the way, until a sweep has reached the end.
	Checking bool
	// Timed lets the clock say when a new factorisation pays.
	Timed bool
	// Beside says that the host has a solver of its own too. Otherwise the sweeps are its session's solver.
	Beside bool

	problem *Problem
	calls   *Calls   // of the whole problem
	level   *Session // of the present step
	step    Step
	matrix  constancy
}

// addSweeper lets the session sweep.
func (s *Session) addSweeper() (err error) {
	w := &Sweeper{Tolerance: ExactSweep, Beside: s.Problem.Solve != nil, problem: s.Problem, calls: s.Calls}
	w.matrix = newConstancy(s.Problem)
	if w.level, err = NewSession(s.Problem.atStep(&w.step)); err != nil {
		return err
	}
	w.level.Calls.Poll = func() error { return s.Calls.Poll() }
	s.Sweeper = w
	if !w.Beside {
		solvable := *s.Problem
		solvable.Solve = func(_ context.Context, p, _ []float64) (Solution, error) {
			u, err := w.Sweep(p)
			return Solution{U: u}, err
		}
		s.Problem = &solvable
	}
	return nil
}

// DropSweeper leaves the session as if the host had no steps.
func (s *Session) DropSweeper() { s.Problem, s.Sweeper = s.Sweeper.problem, nil }

// Sweep returns the solution for a user's vector, one level after another. If a step fails, so does the case.
func (w *Sweeper) Sweep(p []float64) ([]float64, error) {
	defer w.countWork()
	u := kernel.New[float64](w.problem.Levels(), w.problem.Dofs)
	err := w.sweep(u, p)
	if errors.Is(err, errMatrixChanged) {
		err = w.sweep(u, p)
	}
	if err != nil {
		return nil, err
	}
	w.Checking = false
	w.matrix.sweeps++
	return u.Data, nil
}

// countWork adds that of the steps to the whole problem's.
func (w *Sweeper) countWork() {
	w.calls.Work.Add(w.level.Calls.Work)
	w.level.Calls.Work = Work{}
}

// moveTo makes the step to a level the present one.
func (w *Sweeper) moveTo(index int, state []float64) {
	times := w.problem.Times
	w.step = Step{Index: index, T: times[index], Dt: times[index] - times[index-1], State: state}
}

func (w *Sweeper) sweep(u Vectors, p []float64) error {
	state, err := w.begin(p)
	if err != nil {
		return err
	}
	copy(u.Row(0), state)
	times := w.problem.Times
	solver := newChord(w.level, u.Row(0), p, w.Tolerance, w.Timed)
	defer w.level.P.drop()
	past := newExtrapolation(times[0], u.Row(0), w.problem.Linear)
	for index := 1; index < len(times); index++ {
		w.moveTo(index, state)
		solution, err := w.solveStep(solver, past.at(w.step.T), u.Row(index-1))
		if err == nil {
			state, err = w.advance(solution, p)
		}
		if err != nil {
			return fmt.Errorf("in step %d (t = %.6g), %w", index, w.step.T, err)
		}
		copy(u.Row(index), solution)
		past.add(w.step.T, u.Row(index))
	}
	return nil
}

func (w *Sweeper) begin(p []float64) ([]float64, error) {
	problem := w.problem
	if problem.Steps.Begin == nil {
		state := make([]float64, problem.Dofs)
		copy(state, problem.Initial)
		return state, nil
	}
	if err := w.calls.enter(); err != nil {
		return nil, err
	}
	state, err := problem.Steps.Begin(p)
	switch err = w.calls.judge("begin callback", state, err); {
	case err != nil:
		return nil, err
	case len(state) < problem.Dofs:
		return nil, fault.Host.Errorf("the begin callback gives a state of %d values, but a state starts with "+
			"the %d unknowns at the first time", len(state), problem.Dofs)
	case len(state) > problem.Dofs && problem.Steps.Advance == nil:
		return nil, fault.Host.Errorf("the state would change its length: the begin callback gives %d values, but "+
			"without an advance callback the next state is the %d unknowns. Give that callback too",
			len(state), problem.Dofs)
	}
	return state, nil
}

func (w *Sweeper) advance(u, p []float64) ([]float64, error) {
	if w.problem.Steps.Advance == nil {
		return u, nil
	}
	if err := w.calls.enter(); err != nil {
		return nil, err
	}
	state, err := w.problem.Steps.Advance(u, p, w.step)
	if err = w.calls.judge("advance callback", state, err); err == nil && len(state) != len(w.step.State) {
		err = fault.Host.Errorf("the state changes its length: the advance callback gives %d values, but was "+
			"given %d. Give as many at every step", len(state), len(w.step.State))
	}
	return state, err
}

// solveStep solves the present step from a guess, or else from the level before.
func (w *Sweeper) solveStep(solver *chord, guess, before []float64) ([]float64, error) {
	index := w.step.Index
	// Factors that lack the Dirichlet columns are exact only until a boundary value moves.
	unverified := w.matrix.trusted(index, solver.exact) && !w.level.Derivatives.lacksColumns()
	u, err := solver.solve(guess, before, unverified)
	if w.Checking && unlessFailure(err) == nil && (err != nil || w.checksStep()) {
		near := u
		if err != nil { // a wrong derivative is the likelier cause, so it is named first
			near = before
		}
		if err := w.check(near, solver.p); unlessFailure(err) != nil {
			return nil, err
		}
	}
	if err != nil {
		return nil, err
	}
	return u, w.matrix.record(index, unverified, solver.exact)
}

// checksStep reports whether the present step is among those that the checker looks at: the first two, since a
// method of several steps starts in another way, some along the way, and the shortest and the longest.
func (w *Sweeper) checksStep() bool {
	const along = 4
	times, index := w.problem.Times, w.step.Index
	steps := len(times) - 1
	lengths := make([]float64, steps)
	for i := range lengths {
		lengths[i] = times[i+1] - times[i]
	}
	extreme := index-1 == slices.Index(lengths, slices.Min(lengths)) ||
		index-1 == slices.Index(lengths, slices.Max(lengths))
	return index <= 2 || index*along%steps < along || extreme
}

// check runs the checker on the present step, near u.
func (w *Sweeper) check(u, p []float64) error {
	s := w.level
	if err := s.measure(u, p); err != nil {
		return err
	}
	checks := checker{s.Calls.layout, s.Calls, s.Scales, s.Derivatives}
	if err := checks.forgetful(u, p); err != nil {
		return err
	}
	if s.Problem.Linear {
		if err := checks.linearity(u); err != nil {
			return err
		}
	}
	return checks.callbacks(u)
}

// forgetful refuses a residual that remembers its calls, as one does that updates plastic strains in place.
func (c *checker) forgetful(u, p []float64) error {
	const far, noticeable = 0.5, 1e-6 // shares of the solution, and of the change in the residual that this makes
	states := kernel.Reserve[float64](3, len(u))
	states.Append(u)
	states.Append(moved(u, far, c.scales.probe(u, -1)))
	states.Append(u)
	r := kernel.New[float64](states.Rows, len(u))
	if err := c.calls.residuals(r, states, p); err != nil {
		return err
	}
	var change, drift float64
	for i, first := range r.Row(0) {
		change = max(change, r.Row(1)[i]-first, first-r.Row(1)[i])
		drift = max(drift, r.Row(2)[i]-first, first-r.Row(2)[i])
	}
	if drift <= max(noticeable, c.scales.roundingBalance())*change {
		return nil
	}
	return fault.Host.Errorf("the residual callback remembers its calls: at the same u, it has changed by %.3g. "+
		"Keep the past in the state, and update that in the advance callback alone", drift)
}

// measure finds the scales of a session that has none yet.
func (s *Session) measure(u, p []float64) error {
	if s.Scales.measured() {
		return nil
	}
	if err := s.Scales.measureStart(u, p); err != nil {
		return err
	}
	return s.Derivatives.findCleared(u)
}

// checkSweeps is Check for a host with steps. It sweeps at the prior's centre, where any solver of the host's own
// must find the same.
func (s *Session) checkSweeps() error {
	p := s.Problem.Space.Centre()
	s.Sweeper.Checking = true
	if !s.Sweeper.Beside {
		_, err := s.Sweeper.Sweep(p)
		return s.atCentre(err, "in a sweep through the times", "Check that each step has one solution there")
	}
	solution, err := s.solveOwn(p, nil)
	if err != nil {
		return s.atCentre(err, "in its own solver", "Check that it works there, or move the priors")
	}
	return s.confirmSweep(solution.U, p)
}
