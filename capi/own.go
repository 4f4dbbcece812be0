package main

// #include "guard.h"
import "C"

import (
	"context"
	"fmt"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/memory"
)

const bytesPerValue = 8

// collect returns the size values that a callback writes for one case, or why it gave none.
func collect(callback string, size int, call func(out *C.double) C.int) ([]float64, error) {
	values := make([]float64, size)
	blank(values)
	answer := call(doubles(values))
	if answer != C.PDDLVM_DONE {
		return nil, refusal(callback, answer)
	}
	if at := kernel.FirstNonFinite(values); at >= 0 {
		return nil, fmt.Errorf("%w: value %d from %s is %v", host.ErrFailed, at, callback, values[at])
	}
	return values, nil
}

// refusal is outcome for an answer other than PDDLVM_DONE, with the callback's name in a failure too.
func refusal(callback string, answer C.int) error {
	if answer == C.PDDLVM_STOP {
		return outcome(callback, answer)
	}
	return fmt.Errorf("%w: %s answered PDDLVM_FAILED", host.ErrFailed, callback)
}

//export goSetSolve
func goSetSolve(handle C.uintptr_t, f C.pddlvm_solve_fn, user C.uintptr_t) C.int {
	return change(handle, func(problem *problemObject, a *arguments) {
		if problem.RunsProgram() {
			a.fail("its solver is the program that its file names. Change that, or declare a new problem")
			return
		}
		problem.Solve = nil
		if f == nil {
			return
		}
		problem.Solve = func(_ context.Context, p, start []float64) (host.Solution, error) {
			u, err := collect("solve", problem.Length(), func(u *C.double) C.int {
				return C.guard_solve(f, user, doubles(p), doubles(start), u)
			})
			return host.Solution{U: u}, err
		}
	})
}

//export goAddCases
func goAddCases(handle C.uintptr_t, count, parameters C.int64_t, values *C.double,
	dofs C.int64_t, solutions *C.double) C.int {
	return change(handle, func(p *problemObject, a *arguments) {
		cases := a.batch("p", values, count, parameters)
		u := a.batch("u", solutions, count, dofs)
		if a.err == nil {
			a.err = p.addCases(cases, u)
		}
	})
}

// addCases appends a copy of some solved cases.
func (p *problemObject) addCases(cases, u host.Vectors) error {
	total := p.Given.P.Rows + cases.Rows
	width := p.Space.Width()
	switch {
	case width == 0:
		return fault.Argument.Errorf("it has no parameters yet. Declare them all before adding cases")
	case p.Shape != nil && p.Dofs == 0:
		return fault.Argument.Errorf("the size of a solution is not known before its program has run. " +
			"Give these cases as a table, in the option cases")
	case cases.Cols != width:
		return fault.Argument.Errorf("each case has %d parameters, but the problem has %d. Give one case after another",
			cases.Cols, width)
	case u.Cols != p.Length() && p.Times != nil:
		return fault.Argument.Errorf("each case's solution has %d values, but needs %d: a row for each of the %d times",
			u.Cols, p.Length(), p.Levels())
	case u.Cols != p.Length():
		return fault.Argument.Errorf("each case's solution has %d values, but the problem has %d unknowns%s. "+
			"Give one case after another", u.Cols, p.Unknowns(), spec.PairNote(p.Complex))
	case !memory.Fits(bytesPerValue * float64(total) * float64(width+p.Length())):
		return fault.Argument.Errorf("%d cases of %d unknowns do not fit this machine's memory. Give fewer",
			total, p.Length())
	}
	p.Given.P = kernel.View(append(p.Given.P.Data, cases.Data...), total, width)
	p.Given.U = kernel.View(append(p.Given.U.Data, u.Data...), total, p.Length())
	return nil
}

// addParameter appends a block, unless the cases or the outputs that the problem has rule it out.
func (p *problemObject) addParameter(block spec.Block) error {
	if p.Given.P.Rows > 0 {
		return fault.Argument.Errorf("parameter %.70q comes after cases that have no value for it. "+
			"Declare all parameters before adding cases", block.Name)
	}
	grown := p.Space
	if err := grown.Add(block); err != nil {
		return err
	}
	for _, output := range p.Outputs {
		if namesParameter(&grown, output.Name) {
			return fault.Argument.Errorf("parameter %q: the name %q is that of an output. Choose another",
				block.Name, output.Name)
		}
	}
	p.Space = grown
	return nil
}
