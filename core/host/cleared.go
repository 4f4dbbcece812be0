package host

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// clearedColumns describes a Jacobian that keeps its symmetry by clearing the columns of its Dirichlet values,
// and not only their rows.
type clearedColumns struct {
	diagonal []float64 // of the Dirichlet rows, and 0 in the others
	// missing says that the other equations do depend on those values, so differences must supply the columns.
	// Otherwise the host has lifted the values out of its residual, whose Jacobian this is wherever they hold.
	missing bool
	guessed bool // the host failed where missing was to be measured
}

// findCleared looks for cleared columns near u.
func (d *Derivatives) findCleared(u []float64) error {
	if d.cleared = nil; !d.Exact() {
		return nil
	}
	return unlessFailure(d.atGenericPoint(u, func(at *Jacobian) error {
		j, err := d.Linearize(at.u, at.p, at.r, 1)
		if err != nil {
			return err
		}
		diagonal, terms, err := j.loneRows()
		if diagonal == nil {
			return err
		}
		c := &clearedColumns{diagonal: diagonal}
		c.missing, err = c.couples(at, terms)
		c.guessed, d.cleared = err != nil, c
		return err
	}))
}

// loneRows returns the diagonal of the rows that have nothing else, and whose columns have nothing else either; or nil
// if there are none. Products alone cannot tell the columns apart, so then it is all such rows or none.
// It also returns the size of each row's terms.
func (j *Jacobian) loneRows() (diagonal, terms []float64, err error) {
	const same = 1e-9
	d := j.derivatives
	v, products := kernel.New[float64](0, len(j.u)), kernel.New[float64](3, len(j.u))
	for range products.Rows {
		v.Append(d.scales.probe(j.u, 0.25))
	}
	if err := j.Apply(products, v); err != nil {
		return nil, nil, err
	}
	diagonal, terms = make([]float64, len(j.u)), make([]float64, len(j.u))
	lone := make([]float64, len(j.u))
	for i := range diagonal {
		diagonal[i] = products.Row(0)[i] / v.Row(0)[i]
		for row := range v.Rows {
			terms[i] = max(terms[i], math.Abs(products.Row(row)[i]))
			if math.Abs(products.Row(row)[i]/v.Row(row)[i]-diagonal[i]) > same*math.Abs(diagonal[i]) {
				diagonal[i] = 0
			}
		}
	}
	j.dropFilledColumns(diagonal)
	for i := range diagonal {
		if diagonal[i] != 0 {
			lone[i] = v.Row(0)[i]
		}
	}
	if !d.owners.Any(floats.Norm(lone, 1) > 0) || !d.owners.Any(slices.Contains(lone, 0)) {
		return nil, nil, nil
	}
	columns, err := operator(j.Apply).of(lone)
	filled := false
	for i, entry := range columns {
		filled = filled || (diagonal[i] == 0 && entry != 0)
	}
	if err != nil || d.owners.Any(filled) {
		return nil, nil, err
	}
	return diagonal, terms, nil
}

// dropFilledColumns sets to zero each entry of a diagonal whose column of the matrix has more. Such an unknown has an
// equation of its own, as a reaction does, or is a Dirichlet value of which only the row was cleared.
func (j *Jacobian) dropFilledColumns(diagonal []float64) {
	if j.Matrix == nil {
		return
	}
	matrix := j.Matrix.Canonical()
	for i := range diagonal {
		for e, column := range matrix.Columns(i) {
			if int(column) != i && matrix.Values(i)[e] != 0 {
				diagonal[column] = 0
			}
		}
	}
}

// hold moves the state of j to where its Dirichlet values hold. A nil c leaves it.
func (c *clearedColumns) hold(j *Jacobian) (_ *Jacobian, err error) {
	if c == nil {
		return j, nil
	}
	held := j.derivatives.at(slices.Clone(j.u), j.p, nil)
	for i, diagonal := range c.diagonal {
		if diagonal != 0 {
			held.u[i] -= j.r[i] / diagonal
		}
	}
	held.r, err = j.derivatives.calls.Residual(held.u, held.p)
	return held, err
}

// couples reports whether the other equations depend on the Dirichlet values, where those hold.
func (c *clearedColumns) couples(j *Jacobian, terms []float64) (bool, error) {
	d := j.derivatives
	held, err := c.hold(j)
	if err != nil {
		return false, err
	}
	v := kernel.Vector(c.part(d.scales.probe(held.u, 0.5)))
	ref := reference{at: held, step: d.scales.centralStep()}
	central, curvature, err := ref.differences(v)
	if err != nil {
		return false, err
	}
	coupled := false
	for i, change := range central.Data {
		uncertainty := derivativeTolerance*terms[i] + 2*math.Abs(curvature.Data[i])
		coupled = coupled || (c.diagonal[i] == 0 && math.Abs(change) > uncertainty)
	}
	return d.owners.Any(coupled), nil
}

// dirichletRows refuses a residual whose Dirichlet rows ignore their unknowns, as where the host sets them to zero.
func (c *checker) dirichletRows(ref *reference) error {
	cleared := c.derivatives.cleared
	if cleared == nil {
		return nil
	}
	ignored := -1
	for i, diagonal := range cleared.diagonal {
		if diagonal != 0 && ref.rowSize[i] == 0 {
			ignored = c.fields.Rows.ID(i)
		}
	}
	if ignored = slices.Max(ranks.Gather(c.owners, ignored)); ignored < 0 {
		return nil
	}
	return fault.Host.Errorf("the Jacobian treats u_%d as a Dirichlet value, but that entry of the residual does not "+
		"depend on u. Make it the unknown minus its boundary value, times the Jacobian's diagonal",
		ignored/c.fields.Parts())
}

// part returns v with zeros but at the Dirichlet values.
func (c *clearedColumns) part(v []float64) []float64 {
	part := make([]float64, len(v))
	for i, diagonal := range c.diagonal {
		if diagonal != 0 {
			part[i] = v[i]
		}
	}
	return part
}

// lifting reports whether a step moves Dirichlet values that the host has lifted out of its residual.
func (n *newtonRun) lifting(step []float64) bool {
	const negligible = 1e-3 // of the step
	return n.derivatives.Lifted() &&
		n.owners.Norm(n.scaled(n.derivatives.cleared.part(step))) > negligible*n.owners.Norm(n.scaled(step))
}

// Lifted reports whether the host has lifted its Dirichlet values out of its residual.
func (d *Derivatives) Lifted() bool { return d.cleared != nil && !d.cleared.missing }

// lacksColumns reports whether the host's products are not the whole of J v.
func (d *Derivatives) lacksColumns() bool { return d.cleared != nil && d.cleared.missing }

// knownColumns are the products of the missing columns with some orthonormal changes of the Dirichlet values. Few
// parameters move those values, so few changes span all that are asked for.
type knownColumns struct{ changes, products [][]float64 }

// addCleared adds to each row of out what the missing columns give, at a residual for each new change.
func (j *Jacobian) addCleared(out, v Vectors) error {
	const negligible, mostKnown = 1e-8, 16 // of v; and changes
	d, known := j.derivatives, &j.known
	sizes := d.scales.Magnitudes(j.u)
	for row := range v.Rows {
		change := d.cleared.part(v.Row(row))
		for i, before := range known.changes {
			share := d.owners.Dot(change, before)
			floats.AddScaled(change, -share, before)
			floats.AddScaled(out.Row(row), share, known.products[i])
		}
		if d.scales.relative(change, sizes) <= negligible*d.scales.relative(v.Row(row), sizes) {
			continue
		}
		size := d.owners.Norm(change)
		floats.Scale(1/size, change)
		product, err := operator(j.differenced).of(change)
		if err != nil {
			return err
		}
		floats.Sub(product, d.cleared.part(product))
		floats.AddScaled(out.Row(row), size, product)
		if len(known.changes) < mostKnown {
			known.changes, known.products = append(known.changes, change), append(known.products, product)
		}
	}
	return nil
}
