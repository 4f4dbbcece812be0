package sample

import (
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
	aside := map[string]bool{}
	for i := range measuring.Rows {
		aside[keyOf(measuring.Row(i))] = true
	}
	for _, c := range solved {
		if !aside[keyOf(c.P)] {
			pool.Add(c.P, pool.Basis.Project(c.U))
		}
	}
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
