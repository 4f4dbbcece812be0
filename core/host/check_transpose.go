package host

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// operator sets each row of out to a matrix times that row of v.
type operator func(out, v Vectors) error

func (op operator) of(v []float64) ([]float64, error) {
	out := make([]float64, len(v))
	return out, op(kernel.Vector(out), kernel.Vector(v))
}

// bisect narrows a vector down to the one entry that does most to a linear gap. Here and below,
// entries go by their global ids.
func (s *Session) bisect(v []float64, gap func(part []float64) (float64, error)) (int, error) {
	from, to := 0, s.Fields.Dofs()
	for to-from > 1 {
		middle := (from + to) / 2
		var gaps [2]float64
		for side, span := range [2][2]int{{from, middle}, {middle, to}} {
			var err error
			if gaps[side], err = gap(s.only(v, span[0], span[1])); err != nil {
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
func (s *Session) only(v []float64, from, to int) []float64 {
	part := make([]float64, len(v))
	for i, value := range v {
		if id := s.Fields.Rows.ID(i); id >= from && id < to {
			part[i] = value
		}
	}
	return part
}

func (s *Session) entry(v []float64, id int) float64 {
	return s.owners.Total(floats.Sum(s.only(v, id, id+1)))
}

// worstColumn finds the entry of a row in which two operators differ most along v, and its two values.
func (s *Session) worstColumn(claim, truth operator, row int, v []float64) (column int, claimed, actual float64, err error) {
	gap := func(part []float64) (float64, error) {
		got, err := claim.of(part)
		if err != nil {
			return 0, err
		}
		want, err := truth.of(part)
		claimed, actual = s.entry(got, row), s.entry(want, row)
		return claimed - actual, err
	}
	if column, err = s.bisect(v, gap); err != nil || s.entry(v, column) == 0 {
		return column, 0, 0, err
	}
	_, err = gap(s.only(v, column, column+1))
	return column, claimed / s.entry(v, column), actual / s.entry(v, column), err
}

// mismatch is an entry (row, column) of A that its claimed transpose has otherwise.
type mismatch struct {
	row, column     int
	claimed, actual float64
}

// compareTranspose tests w'(A v) = (A'w)'v, where product = A v, and finds the worst entry if they
// differ by more than the tolerance.
func (s *Session) compareTranspose(forward, transposed operator, w, v, product []float64, tolerance float64) (*mismatch, error) {
	gap := func(part []float64) (float64, error) {
		back, err := transposed.of(part)
		return s.owners.Total(floats.Dot(back, v) - floats.Dot(part, product)), err
	}
	if whole, err := gap(w); err != nil || math.Abs(whole) <= tolerance {
		return nil, err
	}
	row, err := s.bisect(w, gap)
	if err != nil {
		return nil, err
	}
	claimedRow, err := transposed.of(s.only(w, row, row+1))
	if err != nil {
		return nil, err
	}
	claim := func(out, v Vectors) error {
		floats.AddConst(s.owners.Dot(claimedRow, v.Data)/s.entry(w, row), out.Data) // only that row is read
		return nil
	}
	m := &mismatch{row: row}
	m.column, m.claimed, m.actual, err = s.worstColumn(claim, forward, row, v)
	return m, err
}

// signs returns a vector of random signs and sizes near 1/size, and 0 where size is.
func (s *Session) signs(size []float64) []float64 {
	w := make([]float64, len(size))
	for i := range w {
		if size[i] > 0 {
			w[i] = math.Copysign(0.5+s.rowRng.Float64(), s.rowRng.NormFloat64()) / size[i]
		}
	}
	return w
}

func (s *Session) checkAdjoint(ref *reference) error {
	adjoint := func(out, v Vectors) error { return s.callAction(out, ref.at.u, ref.at.p, v, true) }
	for d := range ref.directions.Rows {
		w := s.signs(ref.rowSize)
		// The rows' doubts meet random signs, so they add in squares.
		tolerance := 1e-3 + 5*s.owners.Norm(floats.MulTo(make([]float64, len(w)), w, ref.doubt))
		m, err := s.compareTranspose(ref.apply, adjoint, w, ref.directions.Row(d), ref.products.Row(d), tolerance)
		if err != nil {
			return err
		}
		if m != nil {
			return fault.Host.Errorf("the adjoint callback is not the transpose of the residual's derivative: it has %.6g for entry (%d, %d) of J, "+
				"but differences give %.6g. It must apply J', not J. Mend it, or leave the callback out", m.claimed, m.row, m.column, m.actual)
		}
	}
	return nil
}

func (s *Session) checkPreconditioner(ref *reference) error {
	inverse := func(transpose bool) operator {
		return func(out, v Vectors) error {
			copy(out.Data, v.Data)
			return s.callPreconditioner(out, transpose)
		}
	}
	r := s.signs(slices.Repeat([]float64{1}, len(ref.rowSize)))
	floats.Mul(r, ref.rowSize)
	x, err := inverse(false).of(r)
	if err != nil {
		return err
	}
	if i := slices.Index(x, 0); i >= 0 && !slices.Contains(r, 0) {
		return fault.Host.Errorf("the preconditioner callback is singular: entry %d of its result is 0 for a random residual, so u_%d could never change. "+
			"It must act on every row, those of fixed values too", s.Fields.Rows.ID(i), s.Fields.Rows.ID(i))
	}
	if !s.Problem.Transposable {
		return nil
	}
	w := s.signs(s.Fields.Spread(s.Magnitudes(ref.at.u)))
	tolerance := 1e-2 * s.owners.Norm(floats.MulTo(make([]float64, len(w)), w, x)) // allows an inner iteration
	m, err := s.compareTranspose(inverse(false), inverse(true), w, r, x, tolerance)
	if m == nil || err != nil {
		return err
	}
	return fault.Host.Errorf("the preconditioner callback disagrees with its own transpose: entry (%d, %d) of P^-1 is %.6g, but the transposed call gives %.6g. "+
		"Mend the transposed branch, or do not declare it transposable", m.row, m.column, m.actual, m.claimed)
}
