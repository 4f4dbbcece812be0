package host

import (
	"errors"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Session is a problem in use. It puts the parts together, each of which uses only those declared before it, and
// starts them. It serves one goroutine at a time. Where the rows are distributed, all ranks use their sessions
// alike, inside a Call of their group.
type Session struct {
	Problem *Problem
	Fields  spec.Fields
	// Centre is the solution at which P was taken: after Start, that at the prior's centre.
	Centre   []float64
	centre   []float64 // its parameters
	recent   []solved  // by Newton's method
	branches branchState

	Calls       *Calls
	P           *Preconditioner
	Scales      *Scales
	Derivatives *Derivatives
	Newton      *Newton
	Sweeper     *Sweeper // nil unless the host has Steps

	// MeshFault says why no true picture can be drawn of the cells, or is nil.
	MeshFault error
}

// layout is what all parts of a session read and none changes.
type layout struct {
	problem *Problem
	fields  spec.Fields
	owners  *ranks.Group // nil unless the rows are distributed
}

// NewSession calls no callback yet. Close the session after use.
func NewSession(problem *Problem) (*Session, error) {
	if err := problem.validate(); err != nil {
		return nil, err
	}
	fields, err := problem.declareFields()
	if err != nil {
		return nil, err
	}
	meshFault := problem.checkMesh(fields)
	if meshFault != nil && problem.CellType != "" { // a mesh is only for pictures, so one that claims no type may pass
		return nil, meshFault
	}
	shared := layout{problem, fields, problem.Owners()}
	s := &Session{Problem: problem, Fields: fields, MeshFault: meshFault}
	s.Calls = &Calls{layout: shared, Poll: func() error { return nil }, Values: newValues(&problem.Space)}
	s.P = &Preconditioner{layout: shared, calls: s.Calls}
	s.Scales = newScales(s.Calls)
	s.Derivatives = newDerivatives(s.Calls, s.Scales, s.P)
	s.Newton = &Newton{shared, s.Calls, s.Scales, s.P, s.Derivatives}
	if problem.Steps.Residual != nil {
		return s, s.addSweeper()
	}
	return s, nil
}

func (s *Session) owners() *ranks.Group { return s.Problem.Owners() }

// Close frees P. A nil session may be closed.
func (s *Session) Close() {
	if s != nil {
		s.P.factor.Free()
	}
}

// Start solves at the prior's centre and, if there is a residual, takes P there. If asked, it checks the callbacks too.
func (s *Session) Start(check bool) error {
	if s.Problem.Solve == nil {
		return s.StartFrom(s.initial(), check)
	}
	p := s.Problem.Space.Centre()
	solution, err := s.solveOwn(p, nil)
	if err != nil || s.Problem.Residual == nil {
		return s.atCentre(err, "in its own solver", "Check that it works there, or move the priors")
	}
	return s.StartAt(solution.U, p, check)
}

// StartFrom is Start by Newton's method, from a guess.
func (s *Session) StartFrom(guess []float64, check bool) error {
	if s.Problem.Residual == nil {
		return errNoResidual
	}
	u, p := slices.Clone(guess), s.Problem.Space.Centre()
	if err := s.Scales.measureStart(u, p); err != nil {
		return s.atCentre(err, "at the initial guess", "Give an initial guess that the residual can evaluate")
	}
	if err := s.Derivatives.findCleared(u); err != nil {
		return err
	}
	checks := checker{s.Calls.layout, s.Calls, s.Scales, s.Derivatives}
	if check && s.Problem.Linear {
		if err := checks.linearity(u); err != nil {
			return err
		}
	}
	s.Calls.Work.CentreSolves++
	u, solveErr := s.solveCentre(u, p)
	if solveErr != nil && !IsFailure(solveErr) {
		return solveErr
	}
	if check { // a wrong derivative is the likelier cause of a failed solve, so it is named first
		if err := checks.callbacks(u); err != nil {
			return err
		}
	}
	if solveErr != nil {
		return s.atCentre(solveErr, "on the way from the initial guess", s.remedyAtCentre(solveErr))
	}
	s.Centre, s.centre = u, p
	return nil
}

// StartAt takes P at a solution that the host has found in its own way. It fails as Confirm does.
func (s *Session) StartAt(u, p []float64, check bool) error {
	if err := s.Scales.measureStart(u, p); err != nil {
		return err
	}
	if err := s.Derivatives.findCleared(u); err != nil {
		return err
	}
	checks := checker{s.Calls.layout, s.Calls, s.Scales, s.Derivatives}
	if check && s.Problem.Linear {
		if err := checks.linearity(u); err != nil {
			return err
		}
	}
	if err := s.settle(u, p, true); err != nil {
		return err
	}
	if check {
		if err := checks.callbacks(u); err != nil {
			return err
		}
	}
	s.Centre, s.centre = u, p
	if err := s.Confirm(u, p); err != nil {
		return err
	}
	_, err := (&search{Session: s, p: p}).judgeCentre(u, u)
	return err
}

// solveCentre solves from a guess, and then settles at the solution. If it fails, it returns a state on the way.
func (s *Session) solveCentre(guess, p []float64) ([]float64, error) {
	constant := s.Problem.Linear && s.Problem.Jacobian != nil // so Newton's method can share P
	if constant {
		if err := s.Newton.takePreconditioner(guess, p, nil); err != nil {
			return guess, err
		}
	}
	work := &search{Session: s, p: p}
	u, err := work.fromGuess(guess)
	if cleared := s.Derivatives.cleared; IsFailure(err) && cleared != nil && cleared.guessed {
		cleared.missing = !cleared.missing
		work = &search{Session: s, p: p}
		u, err = work.fromGuess(guess)
	}
	if err == nil {
		u, err = work.judgeCentre(u, guess)
	}
	if err != nil && work.stopped != nil {
		return work.stopped, err
	}
	if err != nil {
		return guess, err
	}
	if cleared := s.Derivatives.cleared; cleared != nil && cleared.guessed {
		if err := s.Derivatives.findCleared(u); err != nil {
			return u, err
		}
	}
	const misjudged = 100 // times the precision at the solution, so that the solve may have ended early
	coarse := s.Scales.precision
	if err := s.settle(u, p, !constant); err != nil || coarse < misjudged*s.Scales.precision {
		return u, err
	}
	if better, err := work.attempt(u, p, nil, guarded); !IsFailure(err) {
		return better, err
	}
	return u, nil
}

// settle measures the scales at a solution, after taking P there if asked.
func (s *Session) settle(u, p []float64, takeP bool) error {
	s.Scales.cover(u)
	if err := s.Scales.measurePrecision(u, p); err != nil {
		return err
	}
	r, err := s.Calls.Residual(u, p)
	if err != nil {
		return err
	}
	if takeP {
		if err := s.Newton.takePreconditioner(u, p, r); err != nil {
			return err
		}
	}
	jacobian := func(out, v Vectors) error {
		j, err := s.Derivatives.Linearize(u, p, r, v.Rows)
		if err != nil {
			return err
		}
		return j.Apply(out, v)
	}
	return s.Scales.measureFields(u, p, jacobian, s.P)
}

func (s *Session) atCentre(err error, where, remedy string) error {
	if !IsFailure(err) {
		return err
	}
	if remedy != "" {
		remedy = ". " + remedy
	}
	return fault.KindOf(err).Errorf("%w. This was %s, at the prior's centre (%s)%s",
		err, where, s.Problem.Space.Describe(s.Problem.Space.Centre()), remedy)
}

// remedyAtCentre returns what to do about a failure of the first solve, unless that says so itself.
func (s *Session) remedyAtCentre(err error) string {
	_, weak := errors.AsType[weakFailure](err)
	switch {
	case weak:
		return ""
	case isFold(err):
		return "Move the priors to where there is a solution, or give an initial guess near one"
	case s.Problem.Linear:
		return "Check that the problem has one solution there, with its boundary conditions"
	}
	return "Check that the problem has one solution there, with its boundary conditions, or give an initial guess " +
		"nearer to it"
}

func (s *Session) initial() []float64 {
	if s.Problem.Initial != nil {
		return slices.Clone(s.Problem.Initial)
	}
	return make([]float64, s.Problem.Dofs)
}

// Unite gives the peers of a started session the centre and the scales of the first, so that they
// decide alike. It refuses one whose own centre is another.
func (s *Session) Unite() error {
	peers := s.Problem.Peers()
	if peers == nil {
		return nil
	}
	own := slices.Clone(s.Centre)
	ranks.Broadcast(peers, 0, s.Centre)
	s.Scales.broadcast(peers)
	for i, field := range s.Fields.Of {
		if math.Abs(own[i]-s.Centre[i]) > s.Scales.negligible(field) {
			return fault.Argument.Errorf("the ranks disagree about the solution at the prior's centre: "+
				"%s is %.9g, but %.9g on rank 0. "+
				"Give every rank the same problem, or declare the rows distributed",
				spec.ValueName("u", i, s.Problem.Complex), own[i], s.Centre[i])
		}
	}
	return nil
}

// Solve returns the solution at p, from the host's own solver or else as SolveResidual does. Only the
// latter needs a started session.
func (s *Session) Solve(p, start []float64) (solution Solution, iterations int, err error) {
	if s.Problem.Solve != nil {
		solution, err = s.solveOwn(p, start)
		return solution, 0, err
	}
	solution.U, iterations, err = s.SolveResidual(p, start)
	return solution, iterations, err
}

// EstimateError returns about what must be added to u to solve the problem at p.
func (s *Session) EstimateError(u, p []float64) ([]float64, error) {
	if s.Problem.Times != nil {
		return nil, fault.Argument.Errorf("an error that builds up over time cannot be estimated for less than " +
			"a solve. Solve the case")
	}
	if s.Problem.Residual == nil {
		return nil, fault.Argument.Errorf("an error is estimated from the residual, which it lacks. Solve the case")
	}
	if s.Centre == nil && s.Problem.Solve != nil {
		if err := s.Start(false); err != nil {
			return nil, err
		}
	}
	if s.Centre == nil {
		return nil, fault.Numerics.Errorf("an error is estimated with the Jacobian at the prior's centre, where no " +
			"solution was found. The checker says why")
	}
	if err := s.Calls.requireFinite(p); err != nil {
		return nil, err
	}
	r, err := s.Calls.Residual(u, p)
	if err != nil {
		return nil, err
	}
	j, err := s.Derivatives.Linearize(u, p, r, CorrectionProducts)
	if err != nil {
		return nil, err
	}
	return j.Correction(s.Scales.ofUnknowns(u))
}
