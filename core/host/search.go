package host

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
)

// solved is a solution with its parameters.
type solved struct{ u, p []float64 }

// search is the work on one case. It tries Newton's method in several ways: first those that follow a
// branch of solutions, and only then those that may leave it.
type search struct {
	*Session
	p          []float64
	iterations int

	failure error     // the most telling so far
	stopped []float64 // where the first attempt ended, if it failed
	bent    bool      // the last attempt met a strong nonlinearity
	kinked  bool      // it ended with undamped steps
	leapt   bool      // the solution was not reached by following a branch
	system  krylov    // of the last attempt's last step, without a factorisation of its own
}

// attempt runs Newton's method once, and returns the solution or else its last state on the branch of u.
// withheld may be nil.
func (s *search) attempt(u, p, withheld []float64, m method) ([]float64, error) {
	s.Scales.bend = nil
	run, err := s.Newton.begin(u, p, m)
	defer run.close()
	if err != nil {
		return u, err
	}
	run.withheld, run.lastGuarded = withheld, u
	err = run.solve()
	s.iterations += run.iterations
	s.bent, s.system = run.bent, run.system
	s.kinked = run.method == undamped
	s.leapt = s.leapt || (s.kinked && err == nil)
	s.system.factor = s.P.factor
	if err != nil {
		return run.lastGuarded, err
	}
	return run.u, err
}

// A way returns a solution, or fails. It returns neither if it does not apply.
type way func() ([]float64, error)

// first returns the solution from the first way that finds one.
func (s *search) first(ways ...way) ([]float64, error) {
	for _, try := range ways {
		u, err := try()
		if err == nil && u != nil {
			return u, nil
		}
		if err != nil && !IsFailure(err) {
			return nil, err
		}
		if s.failure == nil || (isFold(err) && !isFold(s.failure)) {
			s.failure = err
		}
		if _, hopeless := errors.AsType[weakFailure](err); hopeless || (s.Problem.Linear && isNumerical(err)) {
			break
		}
	}
	return nil, s.failure
}

func isFold(err error) bool {
	_, ok := errors.AsType[foldFailure](err)
	return ok
}

// from is the way of one attempt from u, which may be nil.
func (s *search) from(u []float64, m method) way {
	return func() ([]float64, error) {
		if u == nil || (s.Problem.Linear && s.failure != nil) {
			return nil, nil
		}
		end, err := s.attempt(u, s.p, nil, m)
		if err != nil && s.stopped == nil {
			s.stopped = end
		}
		return end, err
	}
}

// mostFailedStrides bounds the work of continuation towards a case that has no solution.
const mostFailedStrides = 10

// byLoadSteps takes the residual at u off in steps. That is a growing load, if u is the state without one.
func (s *search) byLoadSteps(u []float64) way {
	return func() ([]float64, error) {
		load, err := s.Calls.Residual(u, s.p)
		if err != nil || isFold(s.failure) { // guarded steps have gone the same way
			return nil, err
		}
		return Continue(u, []float64{1}, []float64{0}, mostFailedStrides, func(u, share []float64) error {
			end, err := s.attempt(u, s.p, floats.ScaleTo(make([]float64, len(u)), share[0], load), guarded)
			copy(u, end)
			return err
		})
	}
}

// fromNearest follows the solution from the nearest draw that has been solved.
func (s *search) fromNearest() ([]float64, error) {
	if s.Problem.Linear {
		return nil, nil
	}
	nearest := slices.MinFunc(append([]solved{{s.Centre, s.centre}}, s.recent...), func(a, b solved) int {
		return cmp.Compare(s.distance(a.p), s.distance(b.p))
	})
	return Continue(nearest.u, nearest.p, s.p, mostFailedStrides, func(u, p []float64) error {
		end, err := s.attempt(u, p, nil, guarded)
		copy(u, end)
		return err
	})
}

func (s *search) distance(p []float64) (distance float64) {
	for _, i := range s.Problem.Space.Select(spec.Varying) {
		coordinate := s.Problem.Space.Entries[i].Coordinate(true)
		distance = math.Hypot(distance, coordinate.Of(p[i])-coordinate.Of(s.p[i]))
	}
	return distance
}

// remember keeps a few solutions to continue from.
func (s *Session) remember(u, p []float64) {
	const mostCases, mostValues = 32, 1 << 22
	s.recent = append(s.recent, solved{slices.Clone(u), slices.Clone(p)})
	if len(s.recent) > min(mostCases, max(mostValues/s.Fields.Longest(), 1)) {
		s.recent = slices.Delete(s.recent, 0, 1)
	}
}

// leaping is the ways that may leave the branch of u.
func (s *search) leaping(u []float64) way {
	return func() ([]float64, error) {
		s.leapt = true
		return s.first(s.downhill, s.from(u, undamped))
	}
}

// finely is the way with shorter differences, for a kink that is nearer than the usual ones reach.
func (s *search) finely(u []float64) way {
	return func() ([]float64, error) {
		const shortening = 1e-3
		if s.Derivatives.Exact() || s.Scales.precision > machinePrecision || s.Scales.shortening < 1 || !s.kinked {
			return nil, nil
		}
		s.Scales.shortening = shortening
		end, err := s.from(u, guarded)()
		if err != nil || s.Scales.variation != nil { // only what the centre needs is kept
			s.Scales.shortening = 1
		}
		return end, err
	}
}

// nudged is the way from beside a guess at which the Jacobian is singular, as that of a slack cable is.
func (s *search) nudged(guess []float64) way {
	return func() ([]float64, error) {
		if _, singular := errors.AsType[singularFailure](s.failure); !singular || s.iterations > 1 {
			return nil, nil
		}
		const nearest, farthest, growth = 1e-7, 10, 4 // multiples of the solution's expected size
		direction := s.Scales.probe(guess, 0.5)
		for offset := nearest; offset < farthest; offset *= growth {
			before, start := s.iterations, moved(guess, offset, direction)
			u, err := s.attempt(start, s.p, nil, guarded)
			if !isNumerical(err) {
				return u, err
			}
			if s.iterations > before+1 {
				return s.attempt(start, s.p, nil, undamped)
			}
		}
		return nil, nil
	}
}

// coarsely is the way with the differences of single precision, where rounding in a few rows hides the usual ones.
func (s *search) coarsely(guess []float64) way {
	return func() ([]float64, error) {
		scales := s.Scales
		_, singular := errors.AsType[singularFailure](s.failure)
		if !singular || s.Derivatives.Exact() || scales.precision >= singlePrecision || s.P.factor != nil {
			return nil, nil
		}
		precision, colouring := scales.precision, s.Derivatives.colouring
		scales.precision, scales.single = singlePrecision, true
		if colouring != nil && colouring.discovered { // it lacks what was hidden
			s.Derivatives.colouring = nil
		}
		u, err := s.attempt(guess, s.p, nil, guarded)
		if err != nil {
			scales.precision, scales.single, s.Derivatives.colouring = precision, false, colouring
		}
		return u, err
	}
}

// fromGuess solves where no solution is known.
func (s *search) fromGuess(guess []float64) ([]float64, error) {
	return s.first(s.from(guess, guarded), s.nudged(guess), s.coarsely(guess), s.finely(guess),
		s.byLoadSteps(guess), s.leaping(guess))
}

// fromCentre solves from the solution at the centre, or else from the initial guess.
func (s *search) fromCentre() ([]float64, error) {
	if s.Centre == nil {
		return s.fromGuess(s.initial())
	}
	return s.first(s.from(s.Centre, guarded), s.finely(s.Centre), s.fromNearest,
		s.from(s.initial(), guarded), s.leaping(s.Centre))
}

// SolveResidual returns the converged solution at p, and the Newton iterations that it took. If start is not nil
// and leads to a solution, that is the one. Otherwise it follows the solution from the Centre, and prefers
// a stable one.
func (s *Session) SolveResidual(p, start []float64) (u []float64, iterations int, err error) {
	work, err := s.newSearch(p)
	if err != nil {
		return nil, 0, err
	}
	u, err = work.first(work.from(start, guarded), func() ([]float64, error) {
		work.failure, work.stopped = nil, nil
		return work.stable(work.fromCentre())
	})
	return u, work.iterations, err
}

// SolveDraw is SolveResidual for a case that a model is to learn from. The guess, which may be nil, only saves work:
// it does not choose the branch. What is seen of other solutions is noted in the session's Work.
func (s *Session) SolveDraw(p, guess []float64) ([]float64, error) {
	if s.Sweeper != nil {
		s.Calls.Work.Solves++
		return s.Sweeper.Sweep(s.Calls.Values.Of(p))
	}
	work, err := s.newSearch(p)
	if err != nil {
		return nil, err
	}
	u, err := work.first(work.from(guess, guarded))
	if err != nil && !IsFailure(err) {
		return nil, err
	}
	if u == nil || work.bent {
		guessed := u
		work = &search{Session: s, p: p}
		if u, err = work.fromCentre(); IsFailure(err) && guessed != nil {
			u, err = guessed, nil
			work = &search{Session: s, p: p, leapt: true}
		}
	}
	if u, err = work.stable(u, err); err != nil {
		return nil, err
	}
	return u, work.lookForOthers(u)
}

func (s *Session) newSearch(p []float64) (*search, error) {
	if s.Problem.Residual == nil {
		return nil, errNoResidual
	}
	if !s.Scales.measured() { // Start found the host failing at the centre
		if err := s.Scales.measureStart(s.initial(), p); err != nil {
			return nil, err
		}
	}
	s.Calls.Work.Solves++
	return &search{Session: s, p: p}, nil
}

// NewtonStep returns the step at u, however far the Jacobian there is from P.
func (s *Session) NewtonStep(u, p []float64) ([]float64, error) {
	run, err := s.Newton.begin(u, p, guarded)
	defer run.close()
	if err != nil {
		return nil, err
	}
	_, step, err := run.direction()
	return step, err
}
