package host

import (
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// Step is the way to one level of time from the level before.
type Step struct {
	Index int // of the level that is solved for: 1 for the first step
	T, Dt float64
	// State is the host's memory of the past, at the level before. It is passed along and never read.
	State []float64
}

// Steps are the callbacks of a host that steps in time. Each fails as a Solver does.
type Steps struct {
	// Begin returns the first state, which starts with u at the first time. By default it is Problem.Initial.
	Begin func(p []float64) ([]float64, error)
	// Residual sets r, which vanishes at the step's solution.
	Residual func(u, p []float64, step Step, r []float64) error
	// Jacobian is as that of a Problem.
	Jacobian func(u, p []float64, step Step) (*sparse.Matrix, error)
	// Advance returns the state that follows the step's solution u. By default it is u.
	Advance func(u, p []float64, step Step) ([]float64, error)
}

func (s Steps) given() bool {
	return s.Begin != nil || s.Residual != nil || s.Jacobian != nil || s.Advance != nil
}

// Levels returns the number of times, or 1 for a steady problem.
func (p *Problem) Levels() int { return max(len(p.Times), 1) }

// Length returns that of a whole solution, which holds one level after another.
func (p *Problem) Length() int { return p.Levels() * p.Dofs }

func (p *Problem) validateTimes() error {
	steady := p.Residual != nil || p.Jacobian != nil || p.Tangent != nil || p.Adjoint != nil
	switch {
	case p.Times == nil && p.Steps.given():
		return fault.Argument.Errorf("it has callbacks for a step in time, but no times. Give those too")
	case p.Times == nil:
		return nil
	case steady:
		return fault.Argument.Errorf("it has times, so its residual and Jacobian must be those of one step, " +
			"and it takes no tangent or adjoint. Give the callbacks for a step in their place")
	case p.Steps.given() && p.Steps.Residual == nil:
		return fault.Argument.Errorf("it has callbacks for a step in time, but not the step's residual. " +
			"Give that too, or give only a solver of its own")
	case p.Distributed:
		return fault.Argument.Errorf("a problem with times cannot have distributed rows. " +
			"Give every rank the whole problem, and they share the runs")
	}
	return spec.CheckTimes(p.Times)
}

// atStep returns the steady problem of whichever step the pointer holds. Its parameters are the user's values.
func (p *Problem) atStep(step *Step) *Problem {
	level := &Problem{
		Dofs: p.Dofs, Space: *p.Space.Declared(), Linear: p.Linear, Complex: p.Complex, Fields: p.Fields,
		Sparsity: p.Sparsity, Preconditioner: p.Preconditioner, Transposable: p.Transposable,
	}
	level.Residual = func(u, parameters, r Vectors) error {
		for i := range u.Rows {
			if err := p.Steps.Residual(u.Row(i), parameters.Row(i), *step, r.Row(i)); err != nil {
				return err
			}
		}
		return nil
	}
	if p.Steps.Jacobian != nil {
		level.Jacobian = func(u, parameters []float64) (*sparse.Matrix, error) {
			return p.Steps.Jacobian(u, parameters, *step)
		}
	}
	return level
}
