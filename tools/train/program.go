package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/problem"
	"github.com/pddlvm/pddlvm/tools/tables"
)

// solveByProgram is solveTable for a program: it runs several jobs at once, and writes the outputs too.
func solveByProgram(out io.Writer, file *problem.File, hints table.Hints) error {
	p := file.Host
	switch {
	case *estimate:
		return cli.Misuse("--estimate needs a residual, which a program does not have. " +
			"Solve the cases in full, and give the table to pddlvm-query validate")
	case *start != "":
		return cli.Misuse("a program takes no first guess. Leave out --start")
	}
	session, err := file.Solver()
	if err != nil {
		return p.Explain(err)
	}
	defer session.Close()
	solver := &programSolver{session: session}
	columns := tables.Columns{Space: &p.Space, Outputs: p.OutputNames(), Parameters: p.Space.Names(spec.All)}
	columns.Hints = hints
	return tables.With(*solve, columns, func(s *tables.Source) error {
		names := func() []string { return slices.Concat(s.Parameters, solver.names) }
		writer, err := s.NewLateWriter(out, *output, names)
		if err != nil {
			return err
		}
		return s.Answer(writer, true, func(cases, _ model.Batch, write tables.RowWriter) error {
			return p.Explain(solver.solve(cases, write))
		})
	})
}

type programSolver struct {
	session *host.Session
	names   []string // of the results, which the first success tells
}

// solve writes the cases in their order, each as soon as it and those before it have ended.
func (s *programSolver) solve(cases model.Batch, write tables.RowWriter) error {
	var waiting []*host.Job // started, and not yet written
	started, ended := 0, map[*host.Job]bool{}
	next := func() *host.Job {
		if started == cases.Rows {
			return nil
		}
		job := &host.Job{Values: cases.Row(started)}
		started++
		waiting = append(waiting, job)
		return job
	}
	err := s.session.RunJobs(next, func(job *host.Job) error {
		ended[job] = true
		err := s.accept(job)
		for err == nil && s.names != nil && len(waiting) > 0 && ended[waiting[0]] {
			row, status := s.rowOf(waiting[0])
			err = write(started-len(waiting), row, status)
			delete(ended, waiting[0])
			waiting = slices.Delete(waiting, 0, 1)
		}
		return err
	})
	if err == nil && s.names == nil {
		return errors.New("its program solved none of the cases, so there is no table to write. The warnings say why")
	}
	return err
}

// accept warns of a failure, and takes the columns from the first success.
func (s *programSolver) accept(job *host.Job) error {
	p := s.session.Problem
	if job.Failure != nil {
		cli.Warn(fmt.Sprintf("The case %s was not solved: %v", p.Space.Declared().Describe(job.Values), job.Failure))
		return nil
	}
	if s.names != nil {
		return nil
	}
	if err := s.session.Shape(len(job.U)); err != nil {
		return err
	}
	s.names = spec.Numbered("u", len(job.U))
	for _, name := range p.OutputNames() {
		s.names = append(s.names, model.OutputHeader{Name: name, Size: len(job.Outputs[name])}.Columns()...)
	}
	return nil
}

func (s *programSolver) rowOf(job *host.Job) ([]float64, model.Status) {
	if job.Failure != nil {
		return slices.Concat(job.Values, slices.Repeat([]float64{math.NaN()}, len(s.names))), model.Unconverged
	}
	row := slices.Concat(job.Values, job.U)
	for _, name := range s.session.Problem.OutputNames() {
		row = append(row, job.Outputs[name]...)
	}
	return row, model.OK
}

// checkedProgram says what the check of a program has shown.
func checkedProgram(p *host.Problem) string {
	gave := "outputs alone"
	if p.Dofs > 0 {
		gave = fmt.Sprintf("a solution of %d numbers", p.Length())
	}
	return fmt.Sprintf("The program ran once, at the prior's centre, and gave %s. It has no residual to check", gave)
}
