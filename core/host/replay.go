package host

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// confirmSweep is Confirm for a host with steps.
func (s *Session) confirmSweep(u, p []float64) error {
	const agreeable, rounding = 1e-4, 1e-7 // of how far a field moves, and of its size
	swept, err := s.Sweeper.Sweep(p)
	if IsFailure(err) {
		return Disagreement{fault.Host.Errorf("at %s, its own solver succeeds, but its steps do not: %v",
			s.Problem.Space.Describe(p), err)}
	}
	if err != nil {
		return err
	}
	dofs, fields := s.Problem.Dofs, s.Fields.Len()
	allowed, gaps := make([]float64, fields), make([]float64, fields)
	for at, value := range u {
		field, change := s.Fields.Of[at%dofs], value-u[at%dofs]
		allowed[field] = max(allowed[field], agreeable*max(change, -change), rounding*max(value, -value))
		gaps[field] = max(gaps[field], swept[at]-value, value-swept[at])
	}
	for field, gap := range gaps {
		if gap > allowed[field] {
			return Disagreement{fault.Host.Errorf("at %s, its steps and its own solver differ by %.3g in the field %q",
				s.Problem.Space.Describe(p), gap, s.Fields.Names[field])}
		}
	}
	return nil
}

// Replay returns a Disagreement if a whole solution at a user's vector does not come from the steps. It needs no
// sweep: the state follows the given levels, and only the checker's few steps are solved. A step that fails shows
// nothing, and is left for a sweep to explain.
func (w *Sweeper) Replay(solution, p []float64) error {
	defer w.countWork()
	defer w.level.P.drop()
	u := kernel.View(solution, w.problem.Levels(), w.problem.Dofs)
	allowed := newLeeway(w.level, u)
	state, err := w.begin(p)
	if err != nil {
		return unlessFailure(err)
	}
	if err := allowed.judge(0, state[:u.Cols]); err != nil {
		return err
	}
	solver := newChord(w.level, u.Row(0), p, w.Tolerance, false)
	for index := 1; index < u.Rows && err == nil; index++ {
		w.moveTo(index, state)
		if w.checksStep() {
			stepped, err := solver.repeat(u.Row(index), u.Row(index-1))
			if err != nil {
				return unlessFailure(err)
			}
			if err := allowed.judge(index, stepped); err != nil {
				return err
			}
		}
		state, err = w.advance(u.Row(index), p)
	}
	return unlessFailure(err)
}

// repeat solves the present step from the level before, unless the given level balances it. So a field that holds
// only rounding error is not compared with another such.
func (c *chord) repeat(given, before []float64) ([]float64, error) {
	const balanced = 1e-6 // of the residual at the level before
	levels := kernel.View(slices.Concat(given, before), 2, len(given))
	r := kernel.New[float64](levels.Rows, levels.Cols)
	if err := c.Calls.residuals(r, levels, c.p); err != nil {
		return nil, err
	}
	if kernel.Norm(r.Row(0)) <= balanced*kernel.Norm(r.Row(1)) {
		return given, nil
	}
	return c.solve(before, before, false)
}

// leeway is how far a step may end from a level of a given solution.
type leeway struct {
	level          *Session
	u              Vectors
	sizes, strides []float64 // of each field: its largest value, and its largest change in one step
}

func newLeeway(level *Session, u Vectors) leeway {
	l := leeway{level: level, u: u, sizes: level.Fields.Largest(u.Row(0)), strides: make([]float64, level.Fields.Len())}
	for index := 1; index < u.Rows; index++ {
		sizes, strides := level.Fields.Largest(u.Row(index)), l.gaps(index, u.Row(index-1))
		for field := range sizes {
			l.sizes[field], l.strides[field] = max(l.sizes[field], sizes[field]), max(l.strides[field], strides[field])
		}
	}
	return l
}

// gaps returns the largest distance in each field from a level.
func (l leeway) gaps(index int, from []float64) []float64 {
	return l.level.Fields.Largest(floats.SubTo(make([]float64, l.u.Cols), l.u.Row(index), from))
}

// judge allows for a file's rounding. A state that holds accelerations sums that twice along the way.
func (l leeway) judge(index int, stepped []float64) error {
	const agreeable, rounding = 1e-3, 2e-6
	drift := rounding * math.Pow(float64(index+1), 1.5)
	for field, gap := range l.gaps(index, stepped) {
		if gap > agreeable*l.strides[field]+drift*l.sizes[field] {
			return Disagreement{fault.Host.Errorf(
				"at level %d, a given case and the steps differ by %.3g in the field %q",
				index, gap, l.level.Fields.Names[field])}
		}
	}
	return nil
}
