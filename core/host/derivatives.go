package host

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Derivatives gives the Jacobian from whatever the host offers: its matrix, its products, or differences of the
// residual, with a colouring where the pattern is known.
type Derivatives struct {
	layout
	calls          *Calls
	scales         *Scales
	preconditioner *Preconditioner // for Jacobian.Correction
	colouring      *colouring      // nil until a pattern is given or discovered
	cleared        *clearedColumns // nil unless the host clears some
	unloaded       []float64       // the signs of the diagonal of the first Jacobian that was factorised
}

func newDerivatives(calls *Calls, scales *Scales, preconditioner *Preconditioner) *Derivatives {
	d := &Derivatives{layout: calls.layout, calls: calls, scales: scales, preconditioner: preconditioner}
	if d.problem.Sparsity != nil {
		d.colouring = newColouring(d.problem.Sparsity, false)
	}
	return d
}

// at returns the Jacobian at u without a matrix.
func (d *Derivatives) at(u, p, r []float64) *Jacobian {
	return &Jacobian{derivatives: d, u: u, p: p, r: r}
}

// Linearize returns the Jacobian at u, whose residual is r, in the form that is cheapest for
// about that many products.
func (d *Derivatives) Linearize(u, p, r []float64, products int) (*Jacobian, error) {
	j := d.at(u, p, r)
	var err error
	switch {
	case d.problem.Jacobian != nil:
		j.Matrix, err = d.calls.callJacobian(u, p)
	case d.colouring != nil && len(d.colouring.columns)+1 < products:
		j.Matrix, err = d.colouring.recover(j)
		if err == nil && d.colouring.discovered {
			err = j.dropMatrixIfWrong()
		}
	}
	return j, err
}

// Exact reports whether products come from the host and not from differences.
func (d *Derivatives) Exact() bool {
	return d.problem.Jacobian != nil || d.problem.Tangent != nil
}

// HasTranspose reports whether Jacobian.ApplyTranspose works.
func (d *Derivatives) HasTranspose() bool {
	return (d.problem.Jacobian != nil || d.problem.Adjoint != nil) && !d.lacksColumns()
}

// genericOffset is how far a generic point is from a given one, relative to its magnitude.
const genericOffset = 1e-3

// atGenericPoint calls use with a matrix-free Jacobian near u and at a draw from the prior. Where
// the host fails, it moves on to other draws, then to the centre, and last to u itself.
func (d *Derivatives) atGenericPoint(u []float64, use func(*Jacobian) error) (err error) {
	const draws = 4
	for attempt := range draws + 2 {
		j := d.at(slices.Clone(u), d.problem.Space.Centre(), nil)
		if attempt < draws {
			j.p = d.problem.Space.Draw(d.scales.rng)
		}
		if attempt <= draws { // upwards, since many hosts need u >= 0
			floats.AddScaled(j.u, genericOffset, d.scales.probe(u, 0.5))
		}
		if j.r, err = d.calls.Residual(j.u, j.p); err == nil {
			err = use(j)
		}
		if !IsFailure(err) {
			break
		}
	}
	return err
}
