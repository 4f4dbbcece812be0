package host

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// checker compares callbacks row by row, each against its own size, so that neither a penalty
// row nor a choice of units hides a fault or fakes one. Unwritten and non-finite outputs are
// caught at every call, by Calls.
type checker struct {
	layout
	calls       *Calls
	scales      *Scales
	derivatives *Derivatives
}

// derivativeTolerance is the relative error that a derivative may have, beyond the uncertainty of the differences.
const derivativeTolerance = 1e-3

// Check runs the checker on a problem.
func Check(problem *Problem, poll func() error) error {
	return problem.Explain(problem.Owners().Call(func() error {
		s, err := NewSession(problem)
		if err != nil {
			return err
		}
		defer s.Close()
		s.Calls.Poll = poll
		if s.Sweeper != nil {
			return s.checkSweeps()
		}
		if problem.Residual == nil && problem.Solve == nil && problem.Given.P.Rows > 0 {
			return nil // training screens the cases
		}
		return s.Start(true)
	}))
}

// testDirections returns rough vectors, which show each entry of a row, and last a constant one,
// which shows the terms that are small beside a stiffness.
func (c *checker) testDirections(u []float64, low float64) Vectors {
	v := kernel.New[float64](0, len(u))
	for range 5 {
		v.Append(c.scales.probe(u, low))
	}
	v.Append(c.scales.probe(u, 1))
	return v
}

// along returns the residuals at u + step v for each row v.
func (j *Jacobian) along(v Vectors, step float64) (Vectors, error) {
	states, r := kernel.New[float64](v.Rows, v.Cols), kernel.New[float64](v.Rows, v.Cols)
	for i := range v.Rows {
		floats.AddScaledTo(states.Row(i), j.u, step, v.Row(i))
	}
	return r, j.derivatives.calls.residuals(r, states, j.p)
}

// linearity refuses a residual that two equal steps change unequally.
func (c *checker) linearity(u []float64) error {
	const remedy = "Do not declare it linear"
	var reached bool
	err := c.derivatives.atGenericPoint(u, func(j *Jacobian) error {
		reached = true
		v := c.testDirections(u, 0)
		near, err := j.along(v, 1)
		if err != nil {
			return err
		}
		far, err := j.along(v, 2)
		if err != nil {
			return err
		}
		tolerance := max(1e-9, 1e3*c.scales.precision)
		worst := 1.0 // in units of the tolerance
		row := -1
		var first, second float64
		for i, r := range j.r {
			size := math.Abs(r)
			for d := range v.Rows {
				size = max(size, math.Abs(far.Row(d)[i]))
			}
			for d := range v.Rows {
				a, b := near.Row(d)[i]-r, far.Row(d)[i]-near.Row(d)[i]
				if excess := math.Abs(b-a) / (tolerance * size); excess > worst {
					worst, row = excess, i
					first, second = a, b
				}
			}
		}
		if row < 0 {
			return nil
		}
		return fault.Host.Errorf("it is declared linear, but the residual callback is not linear in u: "+
			"two equal steps change %s by %.9g and then by %.9g. %s",
			c.fields.Entry(c.fields.Rows.ID(row)), first, second, remedy)
	})
	if IsFailure(err) && reached {
		return fault.Host.Errorf("it is declared linear, but away from the initial guess %v. %s", err, remedy)
	}
	if IsFailure(err) {
		return nil
	}
	return err
}

// reference is what central differences say of the Jacobian, and how far they can be trusted.
type reference struct {
	at          *Jacobian
	step        float64
	directions  Vectors
	products    Vectors
	rowSize     []float64
	uncertainty []float64 // in each row, from curvature, kinks and rounding
}

func (c *checker) newReference(j *Jacobian) (*reference, error) {
	n := len(j.u)
	ref := &reference{
		at: j, step: c.scales.centralStep(), directions: c.testDirections(j.u, -1),
		rowSize: make([]float64, n), uncertainty: make([]float64, n),
	}
	var curvature Vectors
	var err error
	if ref.products, curvature, err = ref.differences(ref.directions); err != nil {
		return nil, err
	}
	for i := range n {
		for d := range curvature.Rows {
			ref.rowSize[i] = max(ref.rowSize[i], math.Abs(ref.products.Row(d)[i]))
			ref.uncertainty[i] = max(ref.uncertainty[i], 2*math.Abs(curvature.Row(d)[i]))
		}
		ref.uncertainty[i] += 1e-5*ref.rowSize[i] + 30*c.scales.precision*(math.Abs(j.r[i])+ref.rowSize[i])/ref.step
	}
	return ref, nil
}

// differences returns the central differences along v, and the gap between the one-sided ones.
func (ref *reference) differences(v Vectors) (central, curvature Vectors, err error) {
	if central, err = ref.at.along(v, ref.step); err != nil {
		return central, curvature, err
	}
	if curvature, err = ref.at.along(v, -ref.step); err != nil {
		return central, curvature, err
	}
	for at, ahead := range central.Data {
		behind, here := curvature.Data[at], ref.at.r[at%v.Cols]
		central.Data[at] = (ahead - behind) / (2 * ref.step)
		curvature.Data[at] = (ahead - 2*here + behind) / ref.step
	}
	return central, curvature, nil
}

func (ref *reference) apply(out, v Vectors) error {
	central, _, err := ref.differences(v)
	copy(out.Data, central.Data)
	return err
}

// compare holds a claimed product against the differences.
func (c *checker) compare(ref *reference, claim operator, culprit, remedy string) error {
	v := ref.directions
	got := kernel.New[float64](v.Rows, v.Cols)
	if err := claim(got, v); err != nil {
		return err
	}
	type miss struct {
		Excess         float64
		Row, Direction int
	}
	worst := miss{Excess: 1}
	for at, want := range ref.products.Data {
		row := at % v.Cols
		excess := math.Abs(got.Data[at]-want) / (derivativeTolerance*math.Abs(want) + ref.uncertainty[row])
		if excess > worst.Excess {
			worst = miss{excess, c.fields.Rows.ID(row), at / v.Cols}
		}
	}
	byExcess := func(a, b miss) int { return cmp.Compare(a.Excess, b.Excess) }
	worst = slices.MaxFunc(ranks.Gather(c.owners, worst), byExcess)
	if worst.Excess == 1 {
		return nil
	}
	column, claimed, actual, err := c.worstColumn(claim, ref.apply, worst.Row, v.Row(worst.Direction))
	if err != nil {
		return err
	}
	entry, sign := c.fields.MatrixEntry(worst.Row, column)
	return fault.Host.Errorf("%s disagrees with the residual: %s is %.6g, but differences give %.6g. %s",
		culprit, entry, sign*claimed, sign*actual, remedy)
}

// callbacks compares every optional callback with the residual, at a generic point near u.
func (c *checker) callbacks(u []float64) error {
	err := c.callbacksOnce(u)
	if err == nil || IsFailure(err) || fault.KindOf(err) != fault.Host || !c.derivatives.Lifted() {
		return err
	}
	// The cleared columns may have been too small to see where they were found, as in a very short first step.
	c.derivatives.cleared.missing = true
	return c.callbacksOnce(u)
}

func (c *checker) callbacksOnce(u []float64) error {
	host := c.problem
	if !c.derivatives.Exact() && host.Sparsity == nil && host.Adjoint == nil && host.Preconditioner == nil {
		return nil
	}
	var blamed error // a failure of an optional callback where the residual works
	err := c.derivatives.atGenericPoint(u, func(j *Jacobian) error {
		j, err := c.derivatives.cleared.hold(j)
		if err != nil {
			return err
		}
		ref, err := c.newReference(j)
		if err != nil {
			return err
		}
		blamed = c.against(ref)
		return blamed
	})
	if IsFailure(err) { // where the residual itself fails all around u, there is nothing to compare with
		return blamed
	}
	return err
}

func (c *checker) against(ref *reference) error {
	const remedy = "Check its sign and its terms, or leave the callback out to use differences. " +
		"If it is only meant to be approximate, set check = false"
	host := c.problem
	j := ref.at
	if err := c.dirichletRows(ref); err != nil {
		return err
	}
	if host.Jacobian != nil {
		assembled, err := c.derivatives.Linearize(j.u, j.p, j.r, 1)
		if err == nil {
			err = c.compare(ref, assembled.Apply, "the jacobian callback", remedy)
		}
		if err != nil && host.Complex && fault.KindOf(err) == fault.Host && !IsFailure(err) {
			err = cmp.Or(unlessFailure(c.holomorphic(ref)), err)
		}
		if err != nil {
			return err
		}
	}
	if host.Tangent != nil {
		if err := c.compare(ref, j.Apply, "the tangent callback", remedy); err != nil {
			return err
		}
	}
	if host.Sparsity != nil {
		if err := c.sparsity(ref); err != nil {
			return err
		}
	}
	if host.Adjoint != nil && c.derivatives.HasTranspose() {
		if err := c.adjoint(ref); err != nil {
			return err
		}
	}
	if host.Preconditioner != nil {
		return c.preconditioner(ref)
	}
	return nil
}

// sparsity recovers the matrix from the pattern. If a row of it is wrong, it looks for the
// entry outside the pattern that is to blame.
func (c *checker) sparsity(ref *reference) error {
	matrix, err := c.derivatives.colouring.recover(ref.at)
	if err != nil {
		return err
	}
	v := ref.directions
	got := make([]float64, v.Cols)
	for d := range v.Rows {
		matrix.MulVec(got, v.Row(d))
		for row, want := range ref.products.Row(d) {
			if math.Abs(got[row]-want) <= derivativeTolerance*ref.rowSize[row]+10*ref.uncertainty[row] {
				continue
			}
			outside := slices.Clone(v.Row(d))
			for _, column := range matrix.Columns(row) {
				outside[column] = 0
			}
			nothing := func(out, _ Vectors) error { clear(out.Data); return nil }
			column, _, actual, err := c.worstColumn(nothing, ref.apply, row, outside)
			if err != nil || actual == 0 { // the pattern is whole, and the differences were rough
				return err
			}
			return fault.Host.Errorf("the sparsity pattern lacks entry (%d, %d), for which differences of the "+
				"residual give %.6g. "+
				"Include every entry that can be non-zero, or leave the pattern out",
				row/c.fields.Parts(), column/c.fields.Parts(), actual)
		}
	}
	return nil
}
