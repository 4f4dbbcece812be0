package host

import (
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// Session is a problem in use: its callbacks guarded and counted, its scales measured, and its
// preconditioner P taken at the prior's centre. It serves one goroutine at a time. Where the rows are
// distributed, all ranks use their sessions alike, inside a Call of their group.
type Session struct {
	Problem *Problem
	Fields  spec.Fields
	Work    Work
	// Poll runs before each callback. An error from it ends the work.
	Poll func() error

	// Centre is the solution at the prior's centre, once Start has succeeded.
	Centre []float64
	// Noise is, for each field, the norm of what rounding in the residual does to the solution.
	Noise []float64
	// Balance weighs the rows of P as sparse.Matrix.Balance does. It is nil unless P is the whole Jacobian.
	Balance []float64

	precision float64   // the relative rounding error of the residual
	typical   []float64 // the magnitude of each field
	variation []float64 // roughly how much each field varies over the prior
	factor    *sparse.Factor
	colouring *colouring
	rng       *rand.Rand // for probes; the same in every session, so checks repeat

	owners   *ranks.Group
	rowRng   *rand.Rand // for a number in each row, of which the ranks have more or fewer
	hasBlock bool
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
	s := &Session{Problem: problem, Fields: fields, Poll: func() error { return nil }, rng: spec.StreamProbes.Rand(0, 0)}
	if s.owners, s.rowRng = problem.Owners(), s.rng; s.owners != nil {
		s.rowRng = spec.StreamProbes.Rand(0, 1+s.owners.Rank())
	}
	if problem.Sparsity != nil {
		s.colouring = newColouring(problem.Sparsity, false)
	}
	return s, nil
}

// Close frees P. A nil session may be closed.
func (s *Session) Close() {
	if s != nil {
		s.factor.Free()
	}
}

// Start solves at the prior's centre and takes P there. If asked, it checks the callbacks too.
func (s *Session) Start(check bool) error {
	u, p := s.initial(), s.Problem.Space.Centre()
	if err := s.measureStart(u, p); err != nil {
		return s.atCentre(err, "at the initial guess")
	}
	if check && s.Problem.Linear {
		if err := s.checkLinearity(u); err != nil {
			return err
		}
	}
	s.Work.CentreSolves++
	solveErr := s.solveCentre(u, p)
	if solveErr != nil && !IsFailure(solveErr) {
		return solveErr
	}
	if check { // a wrong derivative is the likelier cause of a failed solve, so it is named first
		if err := s.checkDerivatives(u); err != nil {
			return err
		}
	}
	if solveErr != nil {
		return s.atCentre(solveErr, "on the way from the initial guess")
	}
	s.Centre = u
	return nil
}

func (s *Session) solveCentre(u, p []float64) error {
	constant := s.Problem.Linear && s.Problem.Jacobian != nil // so Newton's method can share P
	if constant {
		if err := s.takeP(u, p, nil); err != nil {
			return err
		}
	}
	if _, err := s.newton(u, p); err != nil {
		return err
	}
	for field, largest := range s.Fields.Largest(u) {
		s.typical[field] = max(s.typical[field], largest)
	}
	if err := s.measurePrecision(u, p); err != nil {
		return err
	}
	r, err := s.Residual(u, p)
	if err != nil {
		return err
	}
	if !constant {
		if err := s.takeP(u, p, r); err != nil {
			return err
		}
	}
	return s.measureFields(u, p, r)
}

// takeP factorises the Jacobian, unless the host has a preconditioner of its own.
func (s *Session) takeP(u, p, r []float64) error {
	switch {
	case s.Problem.Preconditioner != nil || (s.hasBlock && s.Problem.Linear):
		return nil
	case s.owners != nil:
		return s.takeBlock(u, p, r)
	}
	matrix, err := s.assemble(u, p, r)
	if err != nil {
		return err
	}
	if s.factor, err = s.factorize(matrix); err == nil {
		s.Balance = matrix.Balance()
	}
	return err
}

func (s *Session) atCentre(err error, where string) error {
	if !IsFailure(err) {
		return err
	}
	return fault.KindOf(err).Errorf("%w. This was %s, at the prior's centre (%s). "+
		"Check that the problem has a solution there, with its boundary conditions, or give an initial guess nearer to it",
		err, where, s.Problem.Space.Describe(s.Problem.Space.Centre()))
}

func (s *Session) initial() []float64 {
	if s.Problem.Initial != nil {
		return slices.Clone(s.Problem.Initial)
	}
	return make([]float64, s.Problem.Dofs)
}

// Precondition overwrites each row r of vectors with P^-1 r, or with P^-T r.
func (s *Session) Precondition(vectors Vectors, transpose bool) error {
	return s.precondition(s.factor, vectors, transpose)
}

// fixedP reports whether P is all that Newton's method gets: no Jacobian can be factorised in its place.
func (s *Session) fixedP() bool { return s.Problem.Preconditioner != nil || s.owners != nil }

// Transposable reports whether Precondition can transpose.
func (s *Session) Transposable() bool {
	return s.Problem.Preconditioner == nil || s.Problem.Transposable
}

func (s *Session) precondition(factor *sparse.Factor, vectors Vectors, transpose bool) error {
	if s.Problem.Preconditioner != nil {
		return s.callPreconditioner(vectors, transpose)
	} else if vectors.Cols == 0 {
		return nil
	}
	if err := factor.Solve(vectors, transpose); err != nil {
		return fault.Numerics.Errorf("%w", err)
	}
	return nil
}

func (s *Session) factorize(matrix *sparse.Matrix) (*sparse.Factor, error) {
	s.Work.Factorizations++
	factor, err := matrix.Factorize()
	if _, singular := errors.AsType[*sparse.SingularError](err); singular {
		return nil, s.singular(err)
	}
	if err != nil {
		return nil, fault.Numerics.Errorf("%w. Give a preconditioner callback, so that nothing is factorised, or use a coarser mesh", err)
	}
	return factor, nil
}

func (s *Session) singular(cause error) error {
	source := "differences of the residual callback"
	if s.Problem.Jacobian != nil {
		source = "the jacobian callback"
	} else if s.Problem.Tangent != nil {
		source = "the tangent callback"
	}
	return Unconverged("the Jacobian from %s is singular: %v", source, cause)
}
