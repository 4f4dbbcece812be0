package host

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// Jacobian is dr/du at one state, from whatever the host offers. It is valid until the next one is made.
type Jacobian struct {
	// Matrix is nil where only products are available.
	Matrix *sparse.Matrix

	session *Session
	u, p, r []float64
}

// Linearize returns the Jacobian at u, whose residual is r, in the form that is cheapest for
// about that many products.
func (s *Session) Linearize(u, p, r []float64, products int) (*Jacobian, error) {
	j := &Jacobian{session: s, u: u, p: p, r: r}
	var err error
	switch {
	case s.Problem.Jacobian != nil:
		j.Matrix, err = s.callJacobian(u, p)
	case s.colouring != nil && len(s.colouring.columns)+1 < products:
		j.Matrix, err = s.colouring.recover(j)
		if err == nil && s.colouring.discovered {
			err = j.dropMatrixIfWrong()
		}
	}
	return j, err
}

// ExactDerivatives reports whether products come from the host and not from differences.
func (s *Session) ExactDerivatives() bool {
	return s.Problem.Jacobian != nil || s.Problem.Tangent != nil
}

// HasTranspose reports whether Jacobian.ApplyTranspose works.
func (s *Session) HasTranspose() bool { return s.Problem.Jacobian != nil || s.Problem.Adjoint != nil }

// Apply sets each row of out to J v.
func (j *Jacobian) Apply(out, v Vectors) error {
	if j.Matrix == nil {
		return j.act(out, v)
	}
	for i := range v.Rows {
		j.Matrix.MulVec(out.Row(i), v.Row(i))
	}
	return nil
}

// ApplyTranspose sets out = J' v.
func (j *Jacobian) ApplyTranspose(out, v []float64) error {
	if j.Matrix == nil {
		return j.session.callAction(kernel.Vector(out), j.u, j.p, kernel.Vector(v), true)
	}
	j.Matrix.MulVecT(out, v)
	return nil
}

// act multiplies without a matrix.
func (j *Jacobian) act(out, v Vectors) error {
	s := j.session
	if s.Problem.Tangent != nil {
		return s.callAction(out, j.u, j.p, v, false)
	}
	for from := 0; from < v.Rows; from += s.batchRows() {
		to := min(from+s.batchRows(), v.Rows)
		err := j.differences(out.Slice(from, to), v.Slice(from, to), 1)
		if IsFailure(err) { // u may lie on the edge of what the host accepts
			err = j.differences(out.Slice(from, to), v.Slice(from, to), -1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// differences sets each row of out to (r(u + h v) - r(u)) / h, with h of the given sign.
func (j *Jacobian) differences(out, v Vectors, sign float64) error {
	s := j.session
	steps := s.differenceSteps(j.u)
	h := make([]float64, v.Rows)
	states := kernel.New[float64](v.Rows, v.Cols)
	for i := range h {
		h[i] = sign
		if size := s.relative(v.Row(i), steps); size > 0 {
			h[i] /= size
		}
		floats.AddScaledTo(states.Row(i), j.u, h[i], v.Row(i))
	}
	if err := s.residuals(out, states, j.p); err != nil {
		return err
	}
	for i := range h {
		floats.Sub(out.Row(i), j.r)
		floats.Scale(1/h[i], out.Row(i))
	}
	return nil
}

// dropMatrixIfWrong compares one product with the host's own. A pattern that we discovered at one
// state can miss entries at another, as when a contact closes.
func (j *Jacobian) dropMatrixIfWrong() error {
	s := j.session
	v := s.Fields.Spread(s.Magnitudes(j.u))
	for i := range v {
		v[i] *= 1 + 0.5*math.Sin(float64(i)*float64(i))
	}
	want := make([]float64, len(v))
	if err := j.act(kernel.Vector(want), kernel.Vector(v)); err != nil {
		return err
	}
	for i := range want {
		var got, size float64
		for e, column := range j.Matrix.Columns(i) {
			term := j.Matrix.Values(i)[e] * v[column]
			got, size = got+term, size+math.Abs(term)
		}
		if math.Abs(got-want[i]) > 0.02*size {
			j.Matrix = nil
			break
		}
	}
	return nil
}
