package host

import (
	"errors"
	"fmt"
	"time"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// Preconditioner is P: the host's own, or else the factorised Jacobian at the prior's centre. Of distributed rows,
// each rank factorises its own diagonal block.
type Preconditioner struct {
	// Balance weighs the rows of P as sparse.Matrix.Balance does. It is nil unless P is the whole Jacobian.
	Balance []float64
	// Seconds is what the last factorisation took.
	Seconds float64

	layout
	calls    *Calls
	factor   *sparse.Factor
	hasBlock bool
}

// Apply overwrites each row r of vectors with P^-1 r, or with P^-T r.
func (p *Preconditioner) Apply(vectors Vectors, transpose bool) error {
	return p.applyWith(p.factor, vectors, transpose)
}

// Transposable reports whether Apply can transpose.
func (p *Preconditioner) Transposable() bool {
	return p.problem.Preconditioner == nil || p.problem.Transposable
}

// fixed reports whether P is all that Newton's method gets: no Jacobian can be factorised in its place.
func (p *Preconditioner) fixed() bool { return p.problem.Preconditioner != nil || p.owners != nil }

// applyWith is Apply with another factorisation in the place of P's own.
func (p *Preconditioner) applyWith(factor *sparse.Factor, vectors Vectors, transpose bool) error {
	if p.problem.Preconditioner != nil {
		return p.calls.callPreconditioner(vectors, transpose)
	}
	if vectors.Cols == 0 {
		return nil
	}
	if err := factor.Solve(vectors, transpose); err != nil {
		return fault.Numerics.Errorf("%w", err)
	}
	return nil
}

// drop frees the factors.
func (p *Preconditioner) drop() {
	p.factor.Free()
	p.factor = nil
}

// setWhole makes P the whole Jacobian.
func (p *Preconditioner) setWhole(matrix *sparse.Matrix) (err error) {
	if p.factor, err = p.factorize(matrix); err == nil {
		p.Balance = matrix.Balance()
	}
	return err
}

// setBlock makes P the Jacobian's diagonal block on each rank. The block is nil on a rank without rows.
func (p *Preconditioner) setBlock(block *sparse.Matrix) (err error) {
	p.drop()
	if block != nil {
		if p.factor, err = p.factorize(block); IsFailure(err) {
			err = fmt.Errorf("%w, within the rank's own rows. If the whole is regular, give a preconditioner", err)
		}
	}
	err = p.calls.shareFailure(err)
	p.hasBlock = err == nil
	return err
}

func (p *Preconditioner) factorize(matrix *sparse.Matrix) (*sparse.Factor, error) {
	p.calls.Work.Factorizations++
	began := time.Now()
	factor, err := matrix.Factorize()
	p.Seconds = time.Since(began).Seconds()
	if _, singular := errors.AsType[*sparse.SingularError](err); singular {
		return nil, p.singular(err)
	}
	if err != nil {
		return nil, fault.Numerics.Errorf("%w. Give a preconditioner callback, so that nothing is factorised, or use "+
			"a coarser mesh", err)
	}
	return factor, nil
}

func (p *Preconditioner) singular(cause error) error {
	source := "differences of the residual callback"
	if p.problem.Jacobian != nil {
		source = "the jacobian callback"
	} else if p.problem.Tangent != nil {
		source = "the tangent callback"
	}
	detail := cause.Error()
	if singular, ok := errors.AsType[*sparse.SingularError](cause); ok {
		detail = singular.Describe(p.problem.Parts())
	}
	return singularFailure{Unconverged("the Jacobian from %s is singular: %s", source, detail)}
}

// singularFailure is that of a Jacobian that cannot be factorised.
type singularFailure struct{ error }

func (f singularFailure) Unwrap() error { return f.error }

// weakFailure is that of GMRES with a fixed P, which another start would only repeat at great cost.
type weakFailure struct{ error }

func (f weakFailure) Unwrap() error { return f.error }

// tooWeak returns the failure of GMRES, with the preconditioner that it had.
func (p *Preconditioner) tooWeak(left float64, iterations int) error {
	found := fmt.Sprintf("GMRES left %.1e of the residual after %d iterations", left, iterations)
	switch {
	case p.problem.Preconditioner != nil:
		return weakFailure{Unconverged("%s with the preconditioner callback. Give a stronger one", found)}
	case p.owners != nil:
		return weakFailure{Unconverged("%s with each rank's own block of the Jacobian. Give a preconditioner", found)}
	}
	return Unconverged("%s, even with the Jacobian's own factors", found)
}
