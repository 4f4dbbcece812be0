package main

// #include "pddlvm.h"
import "C"

import (
	"unsafe"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// arguments turns C's pointers into Go's slices, and keeps the first thing that is wrong.
type arguments struct{ err error }

func (a *arguments) fail(format string, args ...any) {
	if a.err == nil {
		a.err = fault.Argument.Errorf(format, args...)
	}
}

func (a *arguments) present(ok bool, name string) bool {
	if !ok {
		a.fail("the argument %s is a null pointer", name)
	}
	return ok
}

// view returns count values at pointer, which may be null only if there are none.
func view[T, Of any](a *arguments, name string, pointer *Of, count C.int64_t) []T {
	if count < 0 || count > 1<<40 {
		a.fail("the length of %s is %d, which no array has", name, int64(count))
		return nil
	}
	if count == 0 || !a.present(pointer != nil, name) {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(pointer)), count)
}

// optional is view for an array that may be left out.
func optional[T, Of any](a *arguments, name string, pointer *Of, count C.int64_t) []T {
	if pointer == nil {
		return nil
	}
	return view[T](a, name, pointer, count)
}

func (a *arguments) batch(name string, pointer *C.double, count, width C.int64_t) model.Batch {
	if count < 0 || width < 0 || float64(count)*float64(max(width, 1)) > 1<<40 {
		a.fail("%s has %d cases of %d values, which no array has", name, int64(count), int64(width))
	}
	if a.err != nil {
		return model.Batch{}
	}
	data := view[float64](a, name, pointer, count*width)
	return kernel.Matrix[float64]{Rows: int(count), Cols: int(width), Stride: int(width), Data: data}
}

func (a *arguments) answer(count, width C.int64_t, mean, std *C.double, status *C.int32_t) model.Answer {
	answer := model.Answer{Mean: a.batch("mean", mean, count, width)}
	answer.Status = optional[model.Status](a, "status", status, count)
	if std != nil {
		answer.Std = a.batch("std", std, count, width)
	}
	return answer
}

func (a *arguments) text(name string, pointer *C.char) string {
	a.present(pointer != nil, name)
	return C.GoString(pointer)
}

func (a *arguments) base(base C.int) int64 {
	if base != 0 && base != 1 {
		a.fail("base is %d, but indices count from 0 or from 1", int(base))
	}
	return int64(base)
}

// indices returns a copy that counts from 0.
func (a *arguments) indices(name string, pointer *C.int64_t, count C.int64_t, base C.int) (indices []int) {
	first := a.base(base)
	for _, i := range view[int64](a, name, pointer, count) {
		indices = append(indices, int(i-first))
	}
	return indices
}

// store writes a result.
func store[T any](name string, pointer *T, value T) error {
	var a arguments
	if a.present(pointer != nil, name) {
		*pointer = value
	}
	return a.err
}

// storeSize takes the length of one level.
func storeSize(out *C.int64_t, which C.int, dofs, times, parts int, space *spec.Space) error {
	tests := map[C.int]func(spec.Entry) bool{
		C.PDDLVM_SIZE_PARAMETERS: spec.All, C.PDDLVM_SIZE_KNOWN: spec.Known, C.PDDLVM_SIZE_INFERRED: spec.Inferred,
	}
	sizes := map[C.int]int{
		C.PDDLVM_SIZE_DOFS: dofs * max(times, 1), C.PDDLVM_SIZE_LEVEL: dofs, C.PDDLVM_SIZE_TIMES: times,
		C.PDDLVM_SIZE_PARTS: parts,
	}
	size, known := sizes[which]
	if test, found := tests[which]; found {
		size = space.Part(test).Values
	} else if !known {
		return fault.Argument.Errorf("which is %d, but must be one of the PDDLVM_SIZE constants", int(which))
	}
	return store("size", out, C.int64_t(size))
}
