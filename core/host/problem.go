// Package host describes what a solver supplies, checks it, stands in for what it lacks, and
// solves with it by Newton's method. It calls the host only from the goroutine that called it.
//
// It is part of pddlvm's implementation, not of its interface.
package host

import (
	"errors"
	"fmt"
	"math"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// Vectors holds one vector a row. Those passed to callbacks have no gaps between rows.
type Vectors = kernel.Matrix[float64]

// MaxDofs bounds the number of unknowns, whose indices are stored in 32 bits.
const MaxDofs = math.MaxInt32

// ErrFailed is a callback's way to say that it cannot evaluate these inputs. Any other error from
// a callback ends the work at once.
var ErrFailed = errors.New("the callback failed")

// Problem is a residual r(u; p) = 0 with priors on p. It needs Space, and a Residual, a Solver or some cases.
// In these, p is the user's vector. A Session takes the entries of the space.
type Problem struct {
	Name    string
	Dofs    int
	Space   spec.Space
	Linear  bool      // r is affine in u
	Initial []float64 // where Newton's method starts; zero by default

	// Complex says that the Dofs values go in pairs, and that each matrix is a real form. The mesh, the fields and
	// the IDs still count unknowns.
	Complex bool

	// Residual sets each row of r from the same row of u and p.
	Residual func(u, p, r Vectors) error
	// Jacobian returns dr/du, which must stay valid until a call at other parameters, or its own next.
	Jacobian func(u, p []float64) (*sparse.Matrix, error)
	// Sparsity covers every entry of dr/du that can be non-zero.
	Sparsity *sparse.Matrix
	// Tangent and Adjoint set each row of out to J v and J' v.
	Tangent, Adjoint func(u, p []float64, v, out Vectors) error
	// Preconditioner sets each row of out to P^-1 r, or to P^-T r if Transposable and asked.
	Preconditioner func(transpose bool, r, out Vectors) error
	Transposable   bool

	// Times, unless it is nil, are those of the solution's levels, of which each has Dofs unknowns. The callbacks
	// are then the Steps, with any Sparsity and Preconditioner.
	Times []float64
	Steps Steps

	// Solve is the truth. With Jobs, it may run on that many other goroutines at once.
	Solve   Solver
	Jobs    int
	Given   Given
	Outputs []Output
	// Shape, unless it is nil, says that Dofs is not known before the first solution. It is then called
	// once, with that solution's length, and sets Dofs and all else that depends on it.
	Shape func(dofs int) error
	// Fingerprint differs between two solvers that must not share a store of cases. It may be empty.
	Fingerprint string

	Coordinates Vectors // a point for each unknown
	Components  []int   // a label for each unknown
	Cells       Vectors // the unknowns at the corners of each cell of a mesh
	CellType    string  // their type's name; if it is empty, their shapes must tell it
	PointValues Vectors // the terms of the values at the points of unknowns that are no values: see vtu.NewSums
	Fields      []spec.Declared
	Numbering   spec.Numbering

	// Warnings are about the files that the problem was made from. Its model keeps them.
	Warnings warning.List

	// Ranks each hold the whole problem or, if it is Distributed, their own Dofs rows of it. Those
	// have the global IDs, or by default follow each other in the ranks' order.
	Ranks       *ranks.Group
	Distributed bool
	IDs         []int
}

func (p *Problem) validate() error {
	switch {
	case p.Dofs == 0 && !p.Distributed && !p.RunsProgram():
		return fault.Argument.Errorf("dofs is 0, which only a rank of a distributed problem may have. " +
			"Give the number of unknowns")
	case p.Distributed && p.Ranks == nil:
		return fault.Argument.Errorf("its rows are distributed, but it has no ranks. Give the communicator too")
	case p.Distributed && (p.Jacobian != nil || p.Sparsity != nil):
		return fault.Argument.Errorf("no matrix is assembled from distributed rows. " +
			"Give the tangent and a preconditioner in place of the Jacobian or its pattern")
	case p.Distributed && p.Cells.Rows > 0:
		return fault.Argument.Errorf("a model keeps no mesh of distributed rows. Leave out the cells")
	case p.Residual != nil && p.Dofs == 0 && !p.Distributed:
		return fault.Argument.Errorf("it has a residual, but its program has given no solution yet. " +
			"Leave out the residual")
	case len(p.Space.Entries) == 0 && p.Residual == nil && p.Solve == nil && p.Times == nil:
		return errNoResidual
	case len(p.Space.Entries) == 0:
		return fault.Argument.Errorf("it has no parameters. Declare at least one, with its prior")
	case p.Cells.Rows > 0 && p.Coordinates.Rows == 0:
		return fault.Argument.Errorf("it has cells but no coordinates. Give a point for each unknown too")
	}
	return p.validateTimes()
}

// errNoResidual refuses what needs a residual, or something in its place.
var errNoResidual = fault.Argument.Errorf("it has no residual. Set that callback first, or give a solver of its own")

// Explain prefixes an error with the problem's name.
func (p *Problem) Explain(err error) error {
	if err == nil {
		return nil
	}
	if p.Name == "" {
		return fmt.Errorf("problem: %w", err)
	}
	return fmt.Errorf("problem %q: %w", p.Name, err)
}

// Work counts what was asked of the host, in cases or vectors, and what was done with it.
type Work struct {
	Residual       int64 `json:"residual"`
	Jacobian       int64 `json:"jacobian"`
	Tangent        int64 `json:"tangent"`
	Adjoint        int64 `json:"adjoint"`
	Preconditioner int64 `json:"preconditioner"`

	Failed         int64 `json:"failed"` // of the above, those that failed or were not finite
	Factorizations int64 `json:"factorizations"`
	CentreSolves   int64 `json:"centre_solves"`
	Solves         int64 `json:"solves"` // every other full-size solve begun

	Branches Branches `json:"branches,omitzero"` // what those solves have shown
}

// Calls returns the total over the five callbacks.
func (w Work) Calls() int64 {
	return w.Residual + w.Jacobian + w.Tangent + w.Adjoint + w.Preconditioner
}

// Add adds the counts of another session.
func (w *Work) Add(other Work) {
	w.Residual += other.Residual
	w.Jacobian += other.Jacobian
	w.Tangent += other.Tangent
	w.Adjoint += other.Adjoint
	w.Preconditioner += other.Preconditioner
	w.Failed += other.Failed
	w.Factorizations += other.Factorizations
	w.CentreSolves += other.CentreSolves
	w.Solves += other.Solves
	w.Branches.add(other.Branches)
}
