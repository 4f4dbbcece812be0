package main

// #include <stdint.h>
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/train"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// poller lets the progress callback stop work other than training.
func (p *problemObject) poller(stage train.Stage) func() error {
	began, reported := time.Now(), time.Now()
	return func() error {
		if p.monitor == nil || time.Since(reported) < parallel.PollInterval {
			return nil
		}
		reported = time.Now()
		return p.monitor(train.Progress{
			Stage: stage, Seconds: time.Since(began).Seconds(), Error: math.NaN(), SecondsLeft: math.NaN(),
		})
	}
}

//export goCheck
func goCheck(handle C.uintptr_t) C.int {
	return withProblem(handle, func(p *problemObject) error { return p.file.Check(p.poller(train.StageCheck)) })
}

//export goTrain
func goTrain(handle C.uintptr_t, text *C.char, out *C.uintptr_t) C.int {
	missing := store("model", out, 0)
	return withProblem(handle, func(p *problemObject) error {
		options, err := p.file.Options.WithText(C.GoString(text))
		if err = p.Ranks.Call(func() error { return errors.Join(missing, err) }); err != nil {
			return err
		}
		m, err := p.file.Train(options, p.monitor)
		if m != nil {
			*out = register(&modelObject{Model: m})
		}
		return err
	})
}

// startSolver checks a batch, and makes the session that solves. A failure at the prior's centre
// does not stop it, since the cases asked for may have solutions all the same.
func (p *problemObject) startSolver(a *arguments, values, u model.Batch) error {
	err := cmp.Or(a.err, model.CheckWidth("the parameters", values.Cols, p.Space.Width()), p.checkSolution(u.Cols))
	if err != nil {
		return err
	}
	if err := p.Owners().Agree("the cases' parameters", values); err != nil {
		return err
	}
	poll := p.poller(train.StageSolves)
	if p.solver != nil {
		p.solver.Calls.Poll = poll
		return nil
	}
	solver, err := p.file.Solver()
	if err != nil {
		return err
	}
	solver.Calls.Poll = poll
	if solver.Problem.Solve == nil {
		if err := p.Owners().Call(func() error { return unlessFailure(solver.Start(false)) }); err != nil {
			solver.Close()
			return err
		}
	}
	p.solver = solver
	return nil
}

// checkSolution refuses room for solutions of the wrong length. A program that has not run yet may have any.
func (p *problemObject) checkSolution(dofs int) error {
	switch {
	case p.Shape != nil && dofs == 0:
		return fault.Argument.Errorf("the size of a solution is not known before its program has run. " +
			"Check the problem first, which runs it once")
	case p.Shape != nil:
		return nil
	case p.RunsProgram() && p.Dofs == 0:
		return fault.Argument.Errorf("its program gives outputs alone, and no solution. " +
			"Use pddlvm-train --solve, which writes those")
	}
	return model.CheckValues("the solution", dofs, p.Length(), p.Complex)
}

func unlessFailure(err error) error {
	_, err = host.OutcomeOf(err)
	return err
}

// withSolver is withProblem for an export that the ranks of a problem's rows call together.
func withSolver(handle C.uintptr_t, body func(*problemObject) error) C.int {
	return withProblem(handle, func(p *problemObject) error {
		return p.Explain(p.Owners().Call(func() error { return body(p) }))
	})
}

//export goSolve
func goSolve(handle C.uintptr_t, count, parameters C.int64_t, values *C.double, dofs C.int64_t,
	start, solutions *C.double, statuses *C.int32_t, iterations *C.int64_t) C.int {
	return withSolver(handle, func(p *problemObject) error {
		var a arguments
		cases := solveCases{
			p: a.batch("p", values, count, parameters), u: a.batch("u", solutions, count, dofs),
			status:     optional[model.Status](&a, "status", statuses, count),
			iterations: optional[int64](&a, "iterations", iterations, count),
		}
		if p.Owners().Any(start != nil && dofs > 0) {
			cases.start = a.batch("start", start, count, dofs)
		}
		if err := p.startSolver(&a, cases.p, cases.u); err != nil {
			return err
		}
		return cases.solve(p)
	})
}

type solveCases struct {
	p, start, u model.Batch
	status      []model.Status
	iterations  []int64
}

func (c solveCases) solve(p *problemObject) (firstFailure error) {
	solver := p.solver
	for i := range c.p.Rows {
		var start []float64
		if c.start.Rows > 0 {
			start = append([]float64{}, c.start.Row(i)...) // not nil even on a rank with no rows
		}
		var solution host.Solution
		taken, status, err := 0, model.Invalid, fault.Argument.Errorf("an input is not finite")
		if !solver.Problem.Owners().Any(!kernel.Finite(c.p.Row(i)) || !kernel.Finite(start)) {
			status = model.Unconverged
			if solution, taken, err = solver.SolveValues(c.p.Row(i), start); err != nil && !host.IsFailure(err) {
				return err
			}
		}
		if err == nil {
			if err := p.checkSolution(c.u.Cols); err != nil { // a program may only now have told its size
				return err
			}
			status = model.OK
			copy(c.u.Row(i), solution.U)
		} else {
			blank(c.u.Row(i))
		}
		if c.iterations != nil {
			c.iterations[i] = int64(taken)
		}
		if c.status != nil {
			c.status[i] = status
		} else if err != nil && firstFailure == nil {
			described := solver.Problem.Space.Declared().Describe(c.p.Row(i))
			firstFailure = fmt.Errorf("case %d (%s) was not solved: %w", i, described, err)
		}
	}
	return firstFailure
}

func blank(values []float64) {
	for i := range values {
		values[i] = math.NaN()
	}
}

//export goEstimateError
func goEstimateError(handle C.uintptr_t, count, parameters C.int64_t, values *C.double,
	dofs C.int64_t, solutions, estimates *C.double) C.int {
	return withSolver(handle, func(p *problemObject) error {
		var a arguments
		cases := a.batch("p", values, count, parameters)
		u := a.batch("u", solutions, count, dofs)
		out := a.batch("error", estimates, count, dofs)
		if p.RunsProgram() {
			return fault.Argument.Errorf("an error is estimated from the residual, which a program lacks. " +
				"Solve the case")
		}
		if err := p.startSolver(&a, cases, u); err != nil {
			return err
		}
		for i := range cases.Rows {
			blank(out.Row(i))
			if estimate, err := p.solver.EstimateErrorOfValues(u.Row(i), cases.Row(i)); err == nil {
				copy(out.Row(i), estimate)
			} else if !host.IsFailure(err) {
				return err
			}
		}
		return nil
	})
}
