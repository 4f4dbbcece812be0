package main

import (
	"io"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/problem"
	"github.com/pddlvm/pddlvm/tools/tables"
)

// solveTable writes the parameters of each case with its full solution, or with the estimated error
// of the model's answer.
func solveTable(out io.Writer, file *problem.File, hints table.Hints) (err error) {
	p := file.Host
	if p.RunsProgram() {
		return solveByProgram(out, file, hints)
	}
	var guide *model.Model
	names := spec.ValueNames("u", p.Dofs, p.Complex)
	if *start != "" {
		if guide, err = model.Load(*start); err != nil {
			return err
		}
		sameUnknowns := guide.Dofs() == p.Dofs && guide.Fields.Complex == p.Complex
		if !sameUnknowns || !slices.Equal(guide.Space.Names(spec.All), p.Space.Names(spec.All)) {
			return cli.Misuse("%s has other unknowns or parameters than the problem", *start)
		}
	}
	if *estimate {
		for i := range names {
			names[i] += "_error"
		}
	}
	session, err := file.Solver()
	if err != nil {
		return p.Explain(err)
	}
	defer session.Close()
	columns := tables.Columns{Space: &p.Space, Parameters: p.Space.Names(spec.All), Dofs: p.Dofs, Hints: hints}
	columns.Titles = tables.Titles{Numbering: p.Numbering, ByNode: *byNode}
	return tables.With(*solve, columns, func(s *tables.Source) error {
		if err := session.Start(false); err != nil {
			return p.Explain(err)
		}
		writer, err := s.NewWriter(out, *output, slices.Concat(s.Parameters, names))
		if err != nil {
			return err
		}
		return s.Answer(writer, true, func(cases, _ model.Batch, write tables.RowWriter) (err error) {
			for i := 0; i < cases.Rows && err == nil; i++ {
				status := model.OK
				u, outcome := solveOne(session, guide, cases.Row(i))
				if host.IsFailure(outcome) {
					u, status = slices.Repeat([]float64{math.NaN()}, p.Dofs), model.Unconverged
				} else if outcome != nil {
					return p.Explain(outcome)
				}
				err = write(i, slices.Concat(cases.Row(i), u), status)
			}
			return err
		})
	})
}

func solveOne(session *host.Session, guide *model.Model, p []float64) (u []float64, err error) {
	if guide != nil {
		u = make([]float64, guide.Dofs())
		if err := guide.Forward(kernel.Vector(p), model.Answer{Mean: kernel.Vector(u)}); err != nil {
			return nil, err
		}
	}
	if *estimate {
		return session.EstimateErrorOfValues(u, p)
	}
	solution, _, err := session.SolveValues(p, u)
	return solution.U, err
}
