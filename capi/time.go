package main

// #include "guard.h"
import "C"

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

//export goSetTimes
func goSetTimes(handle C.uintptr_t, count C.int64_t, values *C.double) C.int {
	return change(handle, func(p *problemObject, a *arguments) {
		const copies = 2 // the host's and ours
		times := view[float64](a, "times", values, count)
		switch {
		case a.err != nil:
		case p.RunsProgram():
			a.fail("its times are those that its file gives. Change that, and load it again")
		case p.Given.P.Rows > 0:
			a.fail("the times come after cases that have no row for each. Give the times before adding cases")
		case !memory.Fits(copies * bytesPerValue * float64(count) * float64(p.Dofs)):
			a.fail("%d unknowns at %d times do not fit this machine's memory. Give fewer times", p.Unknowns(), count)
		default:
			a.err = spec.CheckTimes(times)
		}
		if a.err == nil {
			p.Times = slices.Clone(times)
		}
	})
}

// stepFor returns a step without its state, since C may hold no struct with a pointer to Go's memory.
func stepFor(step host.Step) C.pddlvm_step {
	return C.pddlvm_step{
		index: C.int64_t(step.Index), t: C.double(step.T), dt: C.double(step.Dt), size: C.int64_t(len(step.State)),
	}
}

func checkStateSize(size C.int64_t) error {
	const copies = 4
	if most := int64(min(host.MaxDofs, memory.Total()/bytesPerValue/copies)); size < 1 || int64(size) > most {
		return fault.Argument.Errorf("the state has %d values, but must have from 1 to %d, "+
			"the most that fit this machine's memory", int64(size), most)
	}
	return nil
}

// goSetBegin takes the size of the state from measure, unless that is null.
//
//export goSetBegin
func goSetBegin(handle C.uintptr_t, size C.int64_t, measure C.pddlvm_state_size_fn, f C.pddlvm_begin_fn,
	user C.uintptr_t) C.int {
	return change(handle, func(problem *problemObject, a *arguments) {
		if f == nil {
			problem.Steps.Begin = nil
			return
		}
		if measure == nil {
			if a.err = checkStateSize(size); a.err != nil {
				return
			}
		}
		problem.Steps.Begin = func(p []float64) ([]float64, error) {
			size := size
			if measure != nil {
				if answer := C.guard_state_size(measure, user, doubles(p), &size); answer != C.PDDLVM_DONE {
					return nil, refusal("begin", answer)
				}
			}
			if err := checkStateSize(size); err != nil {
				return nil, err
			}
			return collect("begin", int(size), func(state *C.double) C.int {
				return C.guard_begin(f, user, doubles(p), state)
			})
		}
	})
}

//export goSetStepResidual
func goSetStepResidual(handle C.uintptr_t, f C.pddlvm_step_fn, user C.uintptr_t) C.int {
	return change(handle, func(problem *problemObject, _ *arguments) {
		if problem.Steps.Residual = nil; f == nil {
			return
		}
		problem.Steps.Residual = func(u, p []float64, step host.Step, r []float64) error {
			code := C.guard_step(f, user, doubles(u), doubles(p), stepFor(step), doubles(step.State), doubles(r))
			return outcome("residual", code)
		}
	})
}

//export goSetStepJacobian
func goSetStepJacobian(handle C.uintptr_t, f C.pddlvm_step_jacobian_fn, user C.uintptr_t) C.int {
	return change(handle, func(problem *problemObject, _ *arguments) {
		if problem.Steps.Jacobian = nil; f == nil {
			return
		}
		matrix := &matrixObject{size: problem.Unknowns(), isComplex: problem.Complex}
		problem.Steps.Jacobian = func(u, p []float64, step host.Step) (*sparse.Matrix, error) {
			matrix.reset()
			id := register(matrix)
			defer release(id)
			code := C.guard_step_jacobian(f, user, doubles(u), doubles(p), stepFor(step), doubles(step.State), id)
			return matrix.result(outcome("jacobian", code))
		}
	})
}

//export goSetAdvance
func goSetAdvance(handle C.uintptr_t, f C.pddlvm_step_fn, user C.uintptr_t) C.int {
	return change(handle, func(problem *problemObject, _ *arguments) {
		if problem.Steps.Advance = nil; f == nil {
			return
		}
		problem.Steps.Advance = func(u, p []float64, step host.Step) ([]float64, error) {
			return collect("advance", len(step.State), func(state *C.double) C.int {
				return C.guard_step(f, user, doubles(u), doubles(p), stepFor(step), doubles(step.State), state)
			})
		}
	})
}

//export goModelTimes
func goModelTimes(handle C.uintptr_t, count C.int64_t, out *C.double) C.int {
	return withModel(handle, func(m *modelObject) error {
		var a arguments
		times := view[float64](&a, "times", out, count)
		if len(times) != len(m.Times()) {
			a.fail("there is room for %d times, but the model has %d", len(times), len(m.Times()))
		}
		if a.err == nil {
			copy(times, m.Times())
		}
		return a.err
	})
}

//export goModelAtTimes
func goModelAtTimes(handle C.uintptr_t, count C.int64_t, values *C.double, out *C.uintptr_t) C.int {
	return derive(handle, out, func(m *model.Model, a *arguments) (*model.Model, error) {
		if times := view[float64](a, "times", values, count); a.err == nil {
			return m.AtTimes(times)
		}
		return nil, a.err
	})
}
