package sample

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
)

// PoolOf returns a pool that makes no entries of its own, in a basis that lacks that share of the variance.
func PoolOf(h Host, b *basis.Basis, basisError float64) *Pool {
	pool := newPool(h)
	pool.adopt(b)
	pool.BasisError = model.Number(basisError)
	pool.Zero, pool.ZeroDistance = b.Zero()
	return pool
}

// Add makes an entry of some coefficients. Every few entries, one is held out.
func (pool *Pool) Add(p, c []float64) {
	heldOut := pool.Len()%heldOutEvery == heldOutEvery-1 && pool.HeldOut.Rows < MostHeldOut
	pool.add(p, c, heldOut)
}

// AddSolved makes an entry of each solved case, but for those by which the model is to be measured.
func (pool *Pool) AddSolved(solved []Case, measuring model.Batch) {
	for _, c := range without(solved, measuring) {
		pool.Add(c.P, pool.Basis.Project(c.U))
	}
}

// Snapshots returns some solved cases as a span takes them, but for those by which the model is to be measured.
func Snapshots(solved []Case, measuring model.Batch) (snapshots []basis.Snapshot) {
	for _, c := range without(solved, measuring) {
		snapshots = append(snapshots, basis.Snapshot{U: c.U, Slopes: c.Slopes})
	}
	return snapshots
}

// without returns the cases whose parameters are no row of p.
func without(cases []Case, p model.Batch) []Case {
	aside := map[string]bool{}
	for i := range p.Rows {
		aside[keyOf(p.Row(i))] = true
	}
	return slices.DeleteFunc(slices.Clone(cases), func(c Case) bool { return aside[keyOf(c.P)] })
}

// Evaluated returns some solved cases with their outputs. Those that it has not reached when it fails have none.
func (h Host) Evaluated(solved calibrate.Cases) (cases []Case, err error) {
	cases = make([]Case, solved.Len())
	for i := range cases {
		cases[i].P, cases[i].U = solved.P.Row(i), solved.U.Row(i)
		if cases[i].Outputs, err = h.Session.Outputs(cases[i].U, cases[i].P); err != nil {
			return cases[:i], err
		}
	}
	return cases, nil
}
