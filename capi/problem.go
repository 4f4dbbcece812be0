package main

/*
#include <stdlib.h>
#include "pddlvm.h"
*/
import "C"

import (
	"encoding/json"
	"math"
	"slices"
	"sync"
	"unsafe"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/train"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/vtu"
	"github.com/pddlvm/pddlvm/problem"
)

// problemObject is what a pddlvm_problem stands for.
type problemObject struct {
	*host.Problem
	file    problem.File // whose host is the same
	monitor train.Monitor

	busy        sync.Mutex    // held for the length of a call, callbacks included
	solver      *host.Session // kept between calls of pddlvm_solve
	description *C.char
}

func newProblem(file *problem.File) *problemObject {
	return &problemObject{Problem: file.Host, file: *file}
}

func (p *problemObject) forgetSolver() {
	p.solver.Close()
	p.solver = nil
}

// withProblem runs the body of an export that needs the problem to itself.
func withProblem(handle C.uintptr_t, body func(*problemObject) error) C.int {
	return report(func() error {
		p, err := lookUp[problemObject](handle, "problem")
		if err != nil {
			return err
		}
		if !p.busy.TryLock() {
			return p.Explain(fault.Argument.Errorf("it is in use by another call. " +
				"Do not use a problem from its own callbacks, or from two threads at once"))
		}
		defer p.busy.Unlock()
		return body(p)
	})
}

// change runs a setter, which must leave the problem as it was if it records a failure.
func change(handle C.uintptr_t, set func(*problemObject, *arguments)) C.int {
	return withProblem(handle, func(p *problemObject) error {
		if p.file.Collocation != nil {
			return p.Explain(fault.Argument.Errorf("a collocation problem is wholly given by its file. " +
				"Change that, and load it again"))
		}
		var a arguments
		set(p, &a)
		p.forgetSolver()
		return p.Explain(a.err)
	})
}

// perUnknown reports whether an array has a value for each unknown, and all else is well.
func (p *problemObject) perUnknown(a *arguments, what string, count C.int64_t) bool {
	if int64(count) != int64(p.Unknowns()) {
		a.fail("%s is for %d unknowns, but the problem has %d", what, int64(count), p.Unknowns())
	}
	return a.err == nil
}

//export goProblemCreate
func goProblemCreate(name *C.char, dofs C.int64_t, isComplex C.int, out *C.uintptr_t) C.int {
	return report(func() error {
		if err := store("problem", out, 0); err != nil {
			return err
		}
		const vectors = 64 // that Newton's method holds at once
		parts := spec.PartsOf(isComplex != 0)
		if most := int64(min(host.MaxDofs, memory.Total()/8/vectors)) / int64(parts); dofs < 0 || int64(dofs) > most {
			return fault.Argument.Errorf(
				"dofs is %d, but must be from 0 to %d, the most that fit this machine's memory", int64(dofs), most)
		}
		empty := &host.Problem{Name: C.GoString(name), Dofs: parts * int(dofs), Complex: isComplex != 0}
		*out = register(newProblem(&problem.File{Host: empty, Options: spec.DefaultOptions()}))
		return nil
	})
}

//export goProblemLoad
func goProblemLoad(path *C.char, out *C.uintptr_t) C.int {
	return report(func() error {
		a := arguments{store("problem", out, 0)}
		name := a.text("path", path)
		if a.err != nil {
			return a.err
		}
		file, err := problem.Load(name)
		if err == nil {
			*out = register(newProblem(file))
		}
		return err
	})
}

//export goProblemDestroy
func goProblemDestroy(handle *C.uintptr_t) C.int {
	return withProblem(*handle, func(p *problemObject) error {
		if release(*handle) {
			p.forgetSolver()
			C.free(unsafe.Pointer(p.description))
		}
		*handle = 0
		return nil
	})
}

//export goSetLinear
func goSetLinear(handle C.uintptr_t, linear C.int) C.int {
	return change(handle, func(p *problemObject, _ *arguments) { p.Linear = linear != 0 })
}

// finite records a failure unless all values are finite, and returns a copy of them.
func (a *arguments) finite(what string, values []float64) []float64 {
	if at := kernel.FirstNonFinite(values); at >= 0 {
		a.fail("value %d of %s is %v, but all must be finite", at, what, values[at])
	}
	return slices.Clone(values)
}

//export goSetInitial
func goSetInitial(handle C.uintptr_t, dofs C.int64_t, u *C.double) C.int {
	return change(handle, func(p *problemObject, a *arguments) {
		if int64(dofs) != int64(p.Dofs) {
			a.fail("the initial guess is for %d unknowns, but the problem has %d%s",
				int64(dofs), p.Unknowns(), spec.PairNote(p.Complex))
			return
		}
		if initial := a.finite("the initial guess", view[float64](a, "u", u, dofs)); a.err == nil {
			p.Initial = initial
		}
	})
}

//export goAddField
func goAddField(handle C.uintptr_t, name *C.char, count C.int64_t, indices *C.int64_t, base C.int) C.int {
	return change(handle, func(p *problemObject, a *arguments) {
		field := spec.Declared{Name: a.text("name", name), Indices: a.indices("indices", indices, count, base)}
		fields := append(slices.Clip(p.Fields), field)
		if a.err == nil {
			// A rank may have none of a field's unknowns.
			absent := func(d spec.Declared) bool { return p.Distributed && len(d.Indices) == 0 }
			here := slices.DeleteFunc(slices.Clone(fields), absent)
			_, a.err = spec.DeclareFields(p.Unknowns(), here, ranks.Rows{})
		}
		if a.err == nil {
			p.Fields = fields
		}
	})
}

//export goSetCoordinates
func goSetCoordinates(handle C.uintptr_t, dofs, dimension C.int64_t, x *C.double) C.int {
	return change(handle, func(p *problemObject, a *arguments) {
		if dimension < 1 || dimension > 3 {
			a.fail("the coordinates have %d dimensions, but may have 1, 2 or 3. Give one point after another",
				int64(dimension))
		}
		if !p.perUnknown(a, "the array of coordinates", dofs) {
			return
		}
		if points := a.finite("the coordinates", view[float64](a, "x", x, dofs*dimension)); a.err == nil {
			p.Coordinates = kernel.View(points, p.Unknowns(), int(dimension))
		}
	})
}

//export goSetComponents
func goSetComponents(handle C.uintptr_t, dofs C.int64_t, components *C.int64_t) C.int {
	return change(handle, func(p *problemObject, a *arguments) {
		if labels := view[int](a, "components", components, dofs); p.perUnknown(a, "the array of components", dofs) {
			p.Components = slices.Clone(labels)
		}
	})
}

//export goSetCells
func goSetCells(handle C.uintptr_t, count, corners C.int64_t, unknowns *C.int64_t, base C.int) C.int {
	const mostCorners = 64
	return change(handle, func(p *problemObject, a *arguments) {
		if corners < 2 || corners > mostCorners || count < 1 || count > 1<<32 {
			a.fail("there are %d cells of %d corners, but a cell has 2 to %d. Give one cell after another",
				int64(count), int64(corners), mostCorners)
			return
		}
		var cells []float64
		first := a.base(base)
		for at, i := range view[int64](a, "unknowns", unknowns, count*corners) {
			if cells = append(cells, float64(i-first)); uint64(i-first) >= uint64(p.Unknowns()) {
				a.fail("cell %d has the index %d, but they run from %d to %d",
					at/int(corners), i, first, int64(p.Unknowns())+first-1)
			}
		}
		if a.err == nil {
			p.Cells = kernel.View(cells, int(count), int(corners))
		}
	})
}

//export goSetCellType
func goSetCellType(handle C.uintptr_t, name *C.char) C.int {
	return change(handle, func(p *problemObject, a *arguments) {
		text := a.text("name", name)
		if _, err := vtu.ParseCellType(text); err != nil {
			a.fail("%v", err)
			return
		}
		p.CellType = text
	})
}

//export goSetPointValues
func goSetPointValues(handle C.uintptr_t, entries C.int64_t, rows, columns *C.int64_t, weights *C.double,
	base C.int) C.int {
	return change(handle, func(p *problemObject, a *arguments) {
		i, j := view[int64](a, "rows", rows, entries), view[int64](a, "columns", columns, entries)
		w, first := view[float64](a, "weights", weights, entries), a.base(base)
		if a.err != nil {
			return
		}
		terms, unknowns := kernel.Reserve[float64](len(w), vtu.TermWidth), uint64(p.Unknowns())
		for at, weight := range w {
			if uint64(i[at]-first) >= unknowns || uint64(j[at]-first) >= unknowns || !(math.Abs(weight) < math.Inf(1)) {
				a.fail("the point values have %g in row %d and column %d. Give finite weights, at indices %d to %d",
					weight, i[at], j[at], first, int64(unknowns)+first-1)
				return
			}
			terms.Append([]float64{float64(i[at] - first), float64(j[at] - first), weight})
		}
		p.PointValues = terms
	})
}

// goProblemSize takes no lock, so that callbacks may call it.
//
//export goProblemSize
func goProblemSize(handle C.uintptr_t, which C.int, size *C.int64_t) C.int {
	return report(func() error {
		p, err := lookUp[problemObject](handle, "problem")
		if err != nil {
			return err
		}
		return storeSize(size, which, p.Dofs, len(p.Times), p.Parts(), &p.Space)
	})
}

//export goProblemDescribe
func goProblemDescribe(handle C.uintptr_t, out **C.char) C.int {
	return withProblem(handle, func(p *problemObject) error {
		blocks := append([]spec.Block{}, p.Space.Blocks...)
		text, err := json.Marshal(map[string]any{
			"name": p.Name, "dofs": p.Unknowns(), "complex": p.Complex, "blocks": blocks,
		})
		if err != nil {
			return err
		}
		C.free(unsafe.Pointer(p.description))
		p.description = C.CString(string(text))
		return store("json", out, p.description)
	})
}
