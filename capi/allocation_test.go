package main

import (
	"testing"

	"github.com/pddlvm/pddlvm/core/model"
)

// A test cannot name C's types, so these take them from the function.
func forwardOnce[Handle ~uint64, Size ~int64, Real ~float64, Status ~int32, Code ~int32](
	forward func(Handle, Size, Size, *Real, Size, *Real, *Real, *Status) Code, handle Handle, dofs int,
) func() bool {
	p, mean, std, status := []Real{1, 1.5, 1.2}, make([]Real, dofs), make([]Real, dofs), new(Status)
	return func() bool {
		return forward(handle, 1, 3, &p[0], Size(dofs), &mean[0], &std[0], status) == 0 && std[4] > 0
	}
}

func TestAForwardQueryAllocatesNothing(t *testing.T) {
	m, err := model.Load("../core/model/testdata/v1.pddlvm")
	if err != nil {
		t.Fatal(err)
	}
	query, ok := forwardOnce(goForward, register(&modelObject{Model: m}), m.Dofs()), true
	if count := testing.AllocsPerRun(100, func() { ok = ok && query() }); count > 0 || !ok {
		t.Errorf("%g allocations; success is %v", count, ok)
	}
}
