package main

// #include "pddlvm.h"
import "C"

import (
	"github.com/pddlvm/pddlvm/core/spec"
)

// addBlock runs an export that appends a block, of which describe sets all but the name and the role.
func addBlock(handle C.uintptr_t, name *C.char, role C.int, describe func(*spec.Block, *arguments)) C.int {
	return change(handle, func(p *problemObject, a *arguments) {
		block := spec.Block{Name: a.text("name", name), Known: role == C.PDDLVM_KNOWN}
		describe(&block, a)
		if !block.Known && role != C.PDDLVM_INFERRED {
			a.fail("parameter %q: role is %d, but must be PDDLVM_INFERRED or PDDLVM_KNOWN", block.Name, int(role))
		}
		if a.err == nil {
			a.err = p.addParameter(block)
		}
	})
}

func (a *arguments) setPrior(block *spec.Block, prior C.int) {
	block.Prior = map[C.int]spec.Prior{
		C.PDDLVM_NORMAL: spec.Normal, C.PDDLVM_UNIFORM: spec.Uniform, C.PDDLVM_PERIODIC: spec.Uniform,
		C.PDDLVM_LOGNORMAL: spec.LogNormal, C.PDDLVM_LOGUNIFORM: spec.LogUniform,
	}[prior]
	block.Periodic = prior == C.PDDLVM_PERIODIC
	if block.Prior == "" {
		a.fail("parameter %q: prior is %d, but must be PDDLVM_NORMAL, PDDLVM_UNIFORM, "+
			"PDDLVM_LOGNORMAL, PDDLVM_LOGUNIFORM or PDDLVM_PERIODIC", block.Name, int(prior))
	}
}

//export goAddParameter
func goAddParameter(handle C.uintptr_t, name *C.char, size C.int64_t, prior C.int,
	firstCount C.int64_t, first *C.double, secondCount C.int64_t, second *C.double, role C.int) C.int {
	return addBlock(handle, name, role, func(b *spec.Block, a *arguments) {
		b.Size = int(size)
		b.A, b.B = view[float64](a, "a", first, firstCount), view[float64](a, "b", second, secondCount)
		a.setPrior(b, prior)
	})
}

//export goAddCorrelated
func goAddCorrelated(handle C.uintptr_t, name *C.char, size C.int64_t, prior C.int,
	meanCount C.int64_t, mean, covariance *C.double, role C.int) C.int {
	return addBlock(handle, name, role, func(b *spec.Block, a *arguments) {
		b.Size, b.A = int(size), view[float64](a, "mean", mean, meanCount)
		b.Joint = &spec.Joint{Covariance: a.batch("covariance", covariance, max(size, 1), max(size, 1))}
		a.setPrior(b, prior)
	})
}

//export goAddRandomField
func goAddRandomField(handle C.uintptr_t, name *C.char, count, dimension C.int64_t, points *C.double, prior C.int,
	meanCount C.int64_t, mean *C.double, stdCount C.int64_t, std *C.double, lengthCount C.int64_t, length *C.double,
	smoothness C.double, modes C.int64_t, role C.int) C.int {
	return addBlock(handle, name, role, func(b *spec.Block, a *arguments) {
		if dimension < 1 {
			a.fail("parameter %q: its points have %d coordinates. Give each 1, 2 or 3", b.Name, int64(dimension))
		}
		b.Size = int(count)
		b.A, b.B = view[float64](a, "mean", mean, meanCount), view[float64](a, "std", std, stdCount)
		b.Joint = &spec.Joint{
			Points:     a.batch("points", points, count, dimension),
			Length:     view[float64](a, "length", length, lengthCount),
			Smoothness: spec.Smoothness(smoothness), Modes: int(modes),
		}
		a.setPrior(b, prior)
	})
}

//export goAddQuantiles
func goAddQuantiles(handle C.uintptr_t, name *C.char, size, count C.int64_t, probabilities *C.double,
	valueCount C.int64_t, values *C.double, role C.int) C.int {
	return addBlock(handle, name, role, func(b *spec.Block, a *arguments) {
		b.Size, b.Prior = int(size), spec.Quantiles
		b.A = view[float64](a, "probabilities", probabilities, count)
		b.B = view[float64](a, "values", values, valueCount)
	})
}
