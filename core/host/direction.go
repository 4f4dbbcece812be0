package host

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// patience is the GMRES iterations after which a new factorisation is the cheaper way.
const patience = 30

func (n *Newton) iterationLimit() int {
	const onlyWay = 3000
	if n.preconditioner.fixed() {
		return onlyWay
	}
	return patience
}

// tolerance returns the share of the residual that GMRES may leave.
func (n *Newton) tolerance() float64 {
	if n.derivatives.Exact() {
		return 1e-7
	}
	return max(1e-5, math.Sqrt(n.scales.precision))
}

// takePreconditioner makes P the Jacobian at u, unless the host has a preconditioner of its own.
func (n *Newton) takePreconditioner(u, p, r []float64) error {
	if n.problem.Preconditioner != nil || (n.preconditioner.hasBlock && n.problem.Linear) {
		return nil
	}
	assemble, set := n.derivatives.assemble, n.preconditioner.setWhole
	if n.owners != nil {
		assemble, set = n.derivatives.assembleBlock, n.preconditioner.setBlock
	}
	matrix, err := assemble(u, p, r)
	if err != nil {
		return err
	}
	return set(matrix)
}

// renewPreconditioner makes P the whole Jacobian at u, in the place of any that it was.
func (n *Newton) renewPreconditioner(u, p, r []float64) error {
	n.preconditioner.drop()
	matrix, err := n.derivatives.assemble(u, p, r)
	if err == nil {
		n.preconditioner.factor, err = n.preconditioner.factorize(matrix)
	}
	return err
}

// imbalance returns what a step must remove of a residual.
func (n *newtonRun) imbalance(r []float64) []float64 {
	r = slices.Clone(r)
	if n.withheld != nil {
		floats.Sub(r, n.withheld)
	}
	return r
}

// direction returns the Newton step, and the system whose preconditioner measures progress along it.
func (n *newtonRun) direction() (system krylov, step []float64, err error) {
	const usable = 1e-2 // the share of the residual that a step may leave
	tolerance, limit := n.tolerance(), n.iterationLimit()
	system = krylov{factor: n.preconditioner.factor, scale: n.scales.ofUnknowns(n.u)}
	switch {
	case n.preconditioner.fixed():
		system.jacobian, err = n.linearize(patience)
	case n.refresh:
		system.jacobian, err = n.refactorize()
	default:
		system.jacobian, err = n.linearize(patience / 2)
	}
	if err != nil {
		return system, nil, err
	}
	if n.own != nil {
		system.factor = n.own
	}
	step, left, err := system.solveFor(n.imbalance(n.r), tolerance, limit)
	switch {
	case err != nil || left <= tolerance:
		return system, step, err
	case n.stale():
		n.refresh = true
		return n.direction()
	case left <= usable:
		return system, step, nil
	}
	if err := n.hiddenSingularity(); err != nil {
		return system, nil, err
	}
	if n.own != nil && n.method == guarded && !n.derivatives.Exact() { // the differences straddle a kink
		n.method = undamped
		return n.direction()
	}
	return system, nil, n.preconditioner.tooWeak(left, limit)
}

// linearize is Derivatives.Linearize at the run's state.
func (n *newtonRun) linearize(products int) (*Jacobian, error) {
	if n.matrix != nil {
		j := n.derivatives.at(n.u, n.p, n.r)
		j.Matrix = n.matrix
		return j, nil
	}
	j, err := n.derivatives.Linearize(n.u, n.p, n.r, products)
	if err == nil && n.problem.Linear && n.problem.Jacobian != nil {
		n.matrix = j.Matrix
	}
	return j, err
}

// hiddenSingularity returns the failure of a Jacobian that only the error of differences has kept from being singular.
func (n *newtonRun) hiddenSingularity() error {
	if n.own == nil || n.derivatives.Exact() {
		return nil
	}
	if cause := n.own.SingularWithin(math.Sqrt(machinePrecision)); cause != nil {
		return n.preconditioner.singular(fmt.Errorf("%w by more than the error of differences", cause))
	}
	return nil
}

// stale reports whether the step's preconditioner is another Jacobian than its own, and need not be.
func (n *newtonRun) stale() bool { return !n.preconditioner.fixed() && !n.refresh }

func (n *newtonRun) refactorize() (_ *Jacobian, err error) {
	matrix := n.matrix
	if matrix == nil {
		if matrix, err = n.derivatives.assemble(n.u, n.p, n.r); err != nil {
			return nil, err
		}
	}
	n.own.Free()
	if n.own, err = n.preconditioner.factorize(matrix); err != nil {
		return nil, err
	}
	if n.derivatives.unloaded == nil {
		n.derivatives.unloaded = matrix.DiagonalSigns()
	}
	j := n.derivatives.at(n.u, n.p, n.r)
	switch {
	case n.problem.Jacobian != nil:
		j.Matrix = matrix
	case n.method == undamped && !n.derivatives.Exact(): // across a kink, differences are not linear in the vector
		j.Matrix = matrix
		if n.derivatives.colouring.discovered {
			err = j.dropMatrixIfWrong()
		}
	}
	return j, err
}
