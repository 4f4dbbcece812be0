package host

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// operator sets each row of out to a matrix times that row of v.
type operator func(out, v Vectors) error

func (op operator) of(v []float64) ([]float64, error) {
	out := make([]float64, len(v))
	return out, op(kernel.Vector(out), kernel.Vector(v))
}

// Jacobian is dr/du at one state, from whatever the host offers. It is valid until the next one is made.
type Jacobian struct {
	// Matrix is nil where only products are available.
	Matrix *sparse.Matrix

	derivatives *Derivatives
	u, p, r     []float64
	known       knownColumns
}

// Whole reports whether Matrix is all of the Jacobian.
func (j *Jacobian) Whole() bool { return j.Matrix != nil && !j.derivatives.lacksColumns() }

// Apply sets each row of out to J v.
func (j *Jacobian) Apply(out, v Vectors) error {
	if j.Matrix == nil {
		if err := j.matrixFree(out, v); err != nil {
			return err
		}
	} else {
		for i := range v.Rows {
			j.Matrix.MulVec(out.Row(i), v.Row(i))
		}
	}
	if j.derivatives.lacksColumns() {
		return j.addCleared(out, v)
	}
	return nil
}

// ApplyTranspose sets out = J' v.
func (j *Jacobian) ApplyTranspose(out, v []float64) error {
	if j.Matrix == nil {
		return j.derivatives.calls.callAction(kernel.Vector(out), j.u, j.p, kernel.Vector(v), true)
	}
	j.Matrix.MulVecT(out, v)
	return nil
}

// matrixFree multiplies without a matrix.
func (j *Jacobian) matrixFree(out, v Vectors) error {
	d := j.derivatives
	if d.problem.Tangent != nil {
		return d.calls.callAction(out, j.u, j.p, v, false)
	}
	return j.differenced(out, v)
}

// differenced multiplies by differences of the residual.
func (j *Jacobian) differenced(out, v Vectors) error {
	d := j.derivatives
	for from := 0; from < v.Rows; from += d.calls.batchRows() {
		to := min(from+d.calls.batchRows(), v.Rows)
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
	d := j.derivatives
	steps := d.scales.differenceSteps(j.u)
	h := make([]float64, v.Rows)
	states := kernel.New[float64](v.Rows, v.Cols)
	for i := range h {
		h[i] = sign
		if size := d.scales.relative(v.Row(i), steps); size > 0 {
			h[i] /= size
		}
		floats.AddScaledTo(states.Row(i), j.u, h[i], v.Row(i))
	}
	if err := d.calls.residuals(out, states, j.p); err != nil {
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
	const tolerance = 0.02 // of a row's terms
	d := j.derivatives
	v := d.scales.ofUnknowns(j.u)
	for i := range v {
		v[i] *= 1 + 0.5*math.Sin(float64(i)*float64(i))
	}
	want := make([]float64, len(v))
	if err := j.matrixFree(kernel.Vector(want), kernel.Vector(v)); err != nil {
		return err
	}
	for i := range want {
		var got, size float64
		for e, column := range j.Matrix.Columns(i) {
			term := j.Matrix.Values(i)[e] * v[column]
			got += term
			size += math.Abs(term)
		}
		if math.Abs(got-want[i]) > tolerance*size {
			j.Matrix = nil
			break
		}
	}
	return nil
}

// termProbes is how many random products it takes until no row's terms have cancelled by chance in all.
const termProbes = 4

// raiseTerms raises each entry of terms to about the size of that equation's terms, if the fields have those sizes.
func (j *Jacobian) raiseTerms(terms, sizes []float64) error {
	d := j.derivatives
	v := d.fields.Spread(sizes)
	if j.Matrix != nil {
		for i := range terms {
			var sum float64
			for e, column := range j.Matrix.Columns(i) {
				sum += math.Abs(j.Matrix.Values(i)[e]) * v[column]
			}
			terms[i] = max(terms[i], sum)
		}
		return nil
	}
	for i := range v {
		v[i] *= d.scales.rowRng.NormFloat64()
	}
	product, err := operator(j.Apply).of(v)
	for i, sum := range product {
		terms[i] = max(terms[i], math.Abs(sum))
	}
	return err
}

// shareOfTerms returns the largest share that an entry of r is of its equation's terms. It may return more
// than the truth, though not more than enough unless the truth is.
func (j *Jacobian) shareOfTerms(r, sizes []float64, enough float64) (share float64, err error) {
	terms := make([]float64, len(r))
	for range termProbes {
		if err := j.raiseTerms(terms, sizes); err != nil {
			return math.Inf(1), err
		}
		share = 0
		for i, residual := range r {
			if residual != 0 {
				share = max(share, math.Abs(residual)/terms[i])
			}
		}
		if share = j.derivatives.owners.Largest(share); share <= enough || j.Matrix != nil {
			break
		}
	}
	return share, nil
}
