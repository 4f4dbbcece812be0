package main

// #include "guard.h"
import "C"

import (
	"math"
	"unsafe"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/train"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

func doubles(values []float64) *C.double { return (*C.double)(unsafe.SliceData(values)) }

// outcome turns a callback's answer into what core/host expects.
func outcome(callback string, answer C.int) error {
	switch answer {
	case C.PDDLVM_DONE:
		return nil
	case C.PDDLVM_STOP:
		return fault.Stopped.Errorf("the %s callback asked to stop", callback)
	}
	return host.ErrFailed
}

//export goSetResidual
func goSetResidual(handle C.uintptr_t, f C.pddlvm_residual_fn, user C.uintptr_t) C.int {
	return change(handle, func(problem *problemObject, _ *arguments) {
		if problem.Residual = nil; f != nil {
			problem.Residual = func(u, p, r host.Vectors) error {
				code := C.guard_residual(f, user, C.int64_t(u.Rows), doubles(u.Data), doubles(p.Data), doubles(r.Data))
				return outcome("residual", code)
			}
		}
	})
}

//export goSetJacobian
func goSetJacobian(handle C.uintptr_t, f C.pddlvm_jacobian_fn, user C.uintptr_t) C.int {
	return change(handle, func(problem *problemObject, _ *arguments) {
		if problem.Jacobian = nil; f == nil {
			return
		}
		matrix := &matrixObject{size: problem.Unknowns(), isComplex: problem.Complex}
		problem.Jacobian = func(u, p []float64) (*sparse.Matrix, error) {
			matrix.reset()
			id := register(matrix)
			defer release(id)
			return matrix.result(outcome("jacobian", C.guard_jacobian(f, user, doubles(u), doubles(p), id)))
		}
	})
}

func action(name string, f C.pddlvm_action_fn, user C.uintptr_t) func(u, p []float64, v, out host.Vectors) error {
	if f == nil {
		return nil
	}
	return func(u, p []float64, v, out host.Vectors) error {
		code := C.guard_action(f, user, C.int64_t(v.Rows), doubles(u), doubles(p), doubles(v.Data), doubles(out.Data))
		return outcome(name, code)
	}
}

//export goSetTangent
func goSetTangent(handle C.uintptr_t, f C.pddlvm_action_fn, user C.uintptr_t) C.int {
	return change(handle, func(p *problemObject, _ *arguments) { p.Tangent = action("tangent", f, user) })
}

//export goSetAdjoint
func goSetAdjoint(handle C.uintptr_t, f C.pddlvm_action_fn, user C.uintptr_t) C.int {
	return change(handle, func(p *problemObject, _ *arguments) { p.Adjoint = action("adjoint", f, user) })
}

//export goSetPreconditioner
func goSetPreconditioner(handle C.uintptr_t, f C.pddlvm_preconditioner_fn, transposable C.int, user C.uintptr_t) C.int {
	return change(handle, func(p *problemObject, _ *arguments) {
		if p.Preconditioner, p.Transposable = nil, transposable != 0; f == nil {
			return
		}
		p.Preconditioner = func(transpose bool, r, out host.Vectors) error {
			var flag C.int
			if transpose {
				flag = 1
			}
			code := C.guard_preconditioner(f, user, C.int64_t(r.Rows), flag, doubles(r.Data), doubles(out.Data))
			return outcome("preconditioner", code)
		}
	})
}

// orMinusOne gives -1 for a value that is unknown, since comparing a NaN would trap in some hosts.
func orMinusOne(value float64) C.double {
	if math.IsNaN(value) {
		return -1
	}
	return C.double(value)
}

//export goSetProgress
func goSetProgress(handle C.uintptr_t, f C.pddlvm_progress_fn, user C.uintptr_t) C.int {
	return withProblem(handle, func(p *problemObject) error {
		if p.monitor = nil; f == nil {
			return nil
		}
		p.monitor = func(now train.Progress) error {
			progress := C.pddlvm_progress{
				stage: C.int64_t(now.Stage), steps: C.int64_t(now.Steps), done: C.double(now.Done),
				seconds: C.double(now.Seconds), error: orMinusOne(now.Error),
				solves: C.int64_t(now.Solves), seconds_left: orMinusOne(now.SecondsLeft),
			}
			if C.guard_progress(f, user, progress) != C.PDDLVM_DONE {
				return outcome("progress", C.PDDLVM_STOP)
			}
			return nil
		}
		return nil
	})
}
