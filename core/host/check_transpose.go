package host

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/fault"
)

// bisect narrows a vector down to the one entry that does most to a linear gap. Here and below,
// entries go by their global ids.
func (c *checker) bisect(v []float64, gap func(part []float64) (float64, error)) (int, error) {
	from, to := 0, c.fields.Dofs()
	for to-from > 1 {
		middle := (from + to) / 2
		var gaps [2]float64
		for side, span := range [2][2]int{{from, middle}, {middle, to}} {
			var err error
			if gaps[side], err = gap(c.only(v, span[0], span[1])); err != nil {
				return 0, err
			}
		}
		if math.Abs(gaps[0]) >= math.Abs(gaps[1]) {
			to = middle
		} else {
			from = middle
		}
	}
	return from, nil
}

// only returns v with zeros outside from..to-1.
func (c *checker) only(v []float64, from, to int) []float64 {
	part := make([]float64, len(v))
	for i, value := range v {
		if id := c.fields.Rows.ID(i); id >= from && id < to {
			part[i] = value
		}
	}
	return part
}

func (c *checker) entry(v []float64, id int) float64 {
	return c.owners.Total(floats.Sum(c.only(v, id, id+1)))
}

// worstColumn finds the entry of a row in which two operators differ most along v, and its two values.
func (c *checker) worstColumn(
	claim, truth operator, row int, v []float64,
) (column int, claimed, actual float64, err error) {
	gap := func(part []float64) (float64, error) {
		got, err := claim.of(part)
		if err != nil {
			return 0, err
		}
		want, err := truth.of(part)
		claimed, actual = c.entry(got, row), c.entry(want, row)
		return claimed - actual, err
	}
	column, err = c.bisect(v, gap)
	if err != nil || c.entry(v, column) == 0 {
		return column, 0, 0, err
	}
	_, err = gap(c.only(v, column, column+1))
	return column, claimed / c.entry(v, column), actual / c.entry(v, column), err
}

// mismatch is an entry (row, column) of A that its claimed transpose has otherwise.
type mismatch struct {
	row, column     int
	claimed, actual float64
}

// compareTranspose tests w'(A v) = (A'w)'v, where product = A v, and finds the worst entry if they
// differ by more than the tolerance.
func (c *checker) compareTranspose(
	forward, transposed operator, w, v, product []float64, tolerance float64,
) (*mismatch, error) {
	gap := func(part []float64) (float64, error) {
		back, err := transposed.of(part)
		return c.owners.Total(floats.Dot(back, v) - floats.Dot(part, product)), err
	}
	if whole, err := gap(w); err != nil || math.Abs(whole) <= tolerance {
		return nil, err
	}
	row, err := c.bisect(w, gap)
	if err != nil {
		return nil, err
	}
	claimedRow, err := transposed.of(c.only(w, row, row+1))
	if err != nil {
		return nil, err
	}
	claim := func(out, v Vectors) error {
		floats.AddConst(c.owners.Dot(claimedRow, v.Data)/c.entry(w, row), out.Data) // only that row is read
		return nil
	}
	m := &mismatch{row: row}
	m.column, m.claimed, m.actual, err = c.worstColumn(claim, forward, row, v)
	return m, err
}

// signs returns a vector of random signs and sizes near 1/size, and 0 where size is.
func (c *checker) signs(size []float64) []float64 {
	w := make([]float64, len(size))
	for i := range w {
		if size[i] > 0 {
			w[i] = math.Copysign(0.5+c.scales.rowRng.Float64(), c.scales.rowRng.NormFloat64()) / size[i]
		}
	}
	return w
}

func (c *checker) adjoint(ref *reference) error {
	adjoint := func(out, v Vectors) error { return c.calls.callAction(out, ref.at.u, ref.at.p, v, true) }
	for d := range ref.directions.Rows {
		w := c.signs(ref.rowSize)
		// The rows' uncertainties meet random signs, so they add in squares.
		tolerance := derivativeTolerance + 5*c.owners.Norm(floats.MulTo(make([]float64, len(w)), w, ref.uncertainty))
		m, err := c.compareTranspose(ref.apply, adjoint, w, ref.directions.Row(d), ref.products.Row(d), tolerance)
		if err != nil {
			return err
		}
		if m != nil {
			entry, sign := c.fields.MatrixEntry(m.row, m.column)
			wanted := "J', not J"
			if c.problem.Complex {
				wanted = "the conjugate transpose of J"
			}
			return fault.Host.Errorf("the adjoint callback is not the transpose of the residual's derivative: "+
				"it has %.6g for %s of J, "+
				"but differences give %.6g. It must apply %s. Mend it, or leave the callback out",
				sign*m.claimed, entry, sign*m.actual, wanted)
		}
	}
	return nil
}

func (c *checker) preconditioner(ref *reference) error {
	inverse := func(transpose bool) operator {
		return func(out, v Vectors) error {
			copy(out.Data, v.Data)
			return c.calls.callPreconditioner(out, transpose)
		}
	}
	r := c.signs(slices.Repeat([]float64{1}, len(ref.rowSize)))
	floats.Mul(r, ref.rowSize)
	x, err := inverse(false).of(r)
	if err != nil {
		return err
	}
	if i := slices.Index(x, 0); i >= 0 && !slices.Contains(r, 0) {
		id := c.fields.Rows.ID(i)
		return fault.Host.Errorf("the preconditioner callback is singular: "+
			"%s of its result is 0 for a random residual, so u_%d could never change. "+
			"It must act on every row, those of fixed values too", c.fields.Entry(id), id/c.fields.Parts())
	}
	if !c.problem.Transposable {
		return nil
	}
	w := c.signs(c.scales.ofUnknowns(ref.at.u))
	tolerance := 1e-2 * c.owners.Norm(floats.MulTo(make([]float64, len(w)), w, x)) // allows an inner iteration
	m, err := c.compareTranspose(inverse(false), inverse(true), w, r, x, tolerance)
	if m == nil || err != nil {
		return err
	}
	entry, sign := c.fields.MatrixEntry(m.row, m.column)
	transpose := "transpose"
	if c.problem.Complex {
		transpose = "conjugate transpose"
	}
	return fault.Host.Errorf("the preconditioner callback disagrees with its own %s: "+
		"%s of P^-1 is %.6g, but the transposed call gives %.6g. "+
		"Mend the transposed branch, or do not declare it transposable",
		transpose, entry, sign*m.actual, sign*m.claimed)
}
