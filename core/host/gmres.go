package host

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// krylov is the system P^-1 J x = -P^-1 r, with each unknown in units of its scale.
type krylov struct {
	jacobian *Jacobian
	factor   *sparse.Factor // nil for the host's preconditioner
	scale    []float64
}

// CorrectionProducts is about how many products a Correction takes, for Linearize.
const CorrectionProducts = 8

// Correction returns an inexact Newton step: a few GMRES iterations, until the preconditioned
// residual, in units of scale, has fallen by two digits.
func (j *Jacobian) Correction(scale []float64) ([]float64, error) {
	const tolerance, iterations = 1e-2, 60
	step, _, err := krylov{j, j.derivatives.preconditioner.factor, scale}.solve(tolerance, iterations)
	return step, err
}

// Complete returns the step that removes another residual of a linear host than the Jacobian's own, to three
// digits. From a reduced solution that is a solve, and it counts as one.
func (j *Jacobian) Complete(r, scale []float64) ([]float64, error) {
	const tolerance, usable, iterations = 1e-3, 1e-2, 48
	j.derivatives.calls.Work.Solves++
	step, left, err := krylov{j, j.derivatives.preconditioner.factor, scale}.solveFor(r, tolerance, iterations)
	if err == nil && left > usable {
		err = j.derivatives.preconditioner.tooWeak(left, iterations)
	}
	return step, err
}

// precondition overwrites a residual with its preconditioned and scaled form.
func (k krylov) precondition(r []float64) error {
	err := k.jacobian.derivatives.preconditioner.applyWith(k.factor, kernel.Vector(r), false)
	floats.Div(r, k.scale)
	return err
}

func (k krylov) apply(x []float64) ([]float64, error) {
	out := make([]float64, len(x))
	v := floats.MulTo(make([]float64, len(x)), x, k.scale)
	if err := k.jacobian.Apply(kernel.Vector(out), kernel.Vector(v)); err != nil {
		return nil, err
	}
	return out, k.precondition(out)
}

// solve runs restarted GMRES. It returns the step, and the share of the residual that is left.
func (k krylov) solve(tolerance float64, limit int) (step []float64, left float64, err error) {
	return k.solveFor(k.jacobian.r, tolerance, limit)
}

// solveFor is solve with another vector in the place of r.
func (k krylov) solveFor(r []float64, tolerance float64, limit int) (step []float64, left float64, err error) {
	step = make([]float64, len(k.scale))
	residual := slices.Clone(r)
	floats.Scale(-1, residual)
	if err := k.precondition(residual); err != nil {
		return nil, 0, err
	}
	d := k.jacobian.derivatives
	first := d.owners.Norm(residual)
	restart := k.restart()
	size := first
	for ; limit > 0 && size > tolerance*first; limit -= restart {
		if size, err = k.cycle(step, residual, tolerance*first, min(restart, limit), nil); err != nil {
			return nil, 0, err
		}
	}
	floats.Mul(step, k.scale)
	if first == 0 {
		return step, 0, nil
	}
	return step, size / first, d.calls.requireFinite([]float64{first, size})
}

// restart returns the most steps in a cycle.
func (k krylov) restart() int {
	const basisValues = 1 << 25 // 256 MiB for the Krylov basis, if that holds the shortest cycle
	const shortestCycle, longestCycle = 30, 200
	fields := k.jacobian.derivatives.fields
	return min(max(basisValues/fields.Longest(), shortestCycle), longestCycle, fields.Dofs())
}

// cycle improves x and its residual by up to limit Arnoldi steps, and returns the residual's norm. It leaves its
// Krylov space in space, unless that is nil.
func (k krylov) cycle(x, residual []float64, goal float64, limit int, space *arnoldi) (float64, error) {
	owners := k.jacobian.derivatives.owners
	basis := kernel.Reserve[float64](min(limit, 15)+1, len(x))
	g := []float64{owners.Norm(residual)}
	basis.Append(floats.ScaleTo(residual, 1/g[0], residual))
	var triangle [][]float64 // the Hessenberg matrix's columns after the rotations
	var cos, sin []float64
	for m := 0; m < limit && math.Abs(g[m]) > goal; m++ {
		w, err := k.apply(basis.Row(m))
		if err != nil {
			return 0, err
		}
		column := owners.ProductT(kernel.Vector(w), basis).Data
		below := owners.Orthogonalize(w, basis)
		if space != nil {
			space.basis, space.columns = basis, append(space.columns, append(slices.Clone(column), below))
		}
		for i := range m {
			column[i], column[i+1] = cos[i]*column[i]+sin[i]*column[i+1], cos[i]*column[i+1]-sin[i]*column[i]
		}
		length := math.Hypot(column[m], below)
		if !(length > 0) {
			break // the operator is singular on this space
		}
		cos, sin = append(cos, column[m]/length), append(sin, below/length)
		column[m] = length
		triangle = append(triangle, column)
		g = append(g[:m], cos[m]*g[m], -sin[m]*g[m])
		if below > 0 {
			floats.Scale(1/below, w)
		}
		basis.Append(w)
	}

	m := len(triangle)
	y := slices.Clone(g[:m])
	for i := m - 1; i >= 0; i-- {
		y[i] /= triangle[i][i]
		floats.AddScaled(y[:i], -y[i], triangle[i][:i])
	}
	floats.Add(x, kernel.Product(kernel.Vector(y), basis.Slice(0, m)).Data)

	// Undoing the rotations on what is left of g gives the residual, with no further product.
	rest := make([]float64, m+1)
	rest[m] = g[m]
	for i := m - 1; i >= 0; i-- {
		rest[i], rest[i+1] = -sin[i]*rest[i+1], cos[i]*rest[i+1]
	}
	kernel.Mul(kernel.Vector(residual), kernel.Vector(rest), basis)
	return math.Abs(g[m]), nil
}
