package main

// #include "guard.h"
import "C"

import (
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

func (a *arguments) group(rank, size C.int64_t, f C.pddlvm_allreduce_fn, user C.uintptr_t) *ranks.Group {
	const most = 1 << 20 // keeps the sums of a header exact
	if rank < 0 || rank >= size || size > most {
		a.fail("this is rank %d of %d, but ranks count from 0, and there are at most %d",
			int64(rank), int64(size), most)
	}
	if !a.present(f != nil, "allreduce") || a.err != nil {
		return nil
	}
	return ranks.New(int(rank), int(size), func(op ranks.Op, values []float64) bool {
		return C.guard_allreduce(f, user, C.int64_t(len(values)), C.int(op), doubles(values)) == C.PDDLVM_DONE
	})
}

//export goSetRanks
func goSetRanks(handle C.uintptr_t, rank, size C.int64_t, f C.pddlvm_allreduce_fn, user C.uintptr_t) C.int {
	return withProblem(handle, func(p *problemObject) error {
		var a arguments
		if group := a.group(rank, size, f, user); a.err == nil {
			p.Ranks = group
			p.forgetSolver()
		}
		return p.Explain(a.err)
	})
}

//export goSetRows
func goSetRows(handle C.uintptr_t, dofs C.int64_t, ids *C.int64_t, base C.int) C.int {
	return change(handle, func(p *problemObject, a *arguments) {
		var own []int
		if p.perUnknown(a, "the array of ids", dofs) && ids != nil {
			own = a.indices("ids", ids, dofs, base)
		}
		if a.err == nil {
			p.Distributed, p.IDs = true, own
		}
	})
}

//export goModelLoadRows
func goModelLoadRows(path *C.char, count C.int64_t, ids *C.int64_t, base C.int,
	rank, size C.int64_t, f C.pddlvm_allreduce_fn, user C.uintptr_t, out *C.uintptr_t) C.int {
	return openModel(out, func(a *arguments) (m *model.Model, err error) {
		var owners *ranks.Group
		var own []int
		if f != nil {
			owners = a.group(rank, size, f, user)
		}
		if ids != nil || owners == nil || count < 0 {
			own = a.indices("ids", ids, count, base)
		}
		err = owners.Call(func() error {
			if name := a.text("path", path); a.err == nil {
				m, a.err = model.LoadRows(name, int(count), own, owners)
			}
			return a.err
		})
		return m, err
	})
}

// withOwners is withModel for an export that the ranks of a model's rows call together.
func withOwners(handle C.uintptr_t, body func(*modelObject) error) C.int {
	return withModel(handle, func(m *modelObject) error { return m.Owners().Call(func() error { return body(m) }) })
}
