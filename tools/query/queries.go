package main

import (
	"io"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/tools/tables"
)

// chosenView returns the model, or the view of it that the flags ask for.
func chosenView(m *model.Model) (*model.Model, error) {
	switch {
	case flags.Changed("entries"):
		return m.Select(*entries)
	case *sensorsFlag != "" || *pointsFlag != "":
		layout, err := tables.NewLayout(m, *sensorsFlag, *pointsFlag)
		return layout.View, err
	}
	return m, nil
}

func forward(out io.Writer, m *model.Model, path string) error {
	view, err := chosenView(m)
	if err != nil {
		return err
	}
	columns := tables.Columns{Space: &m.Space, Parameters: m.Space.Names(spec.All), Dofs: view.Dofs()}
	return tables.With(path, columns, func(s *tables.Source) error {
		parts := [][]string{view.ReadingNames()}
		return answer(out, s, view, parts, func(p, _ model.Batch) ([]*model.Distributions, error) {
			u, err := view.ForwardDistributions(p)
			return []*model.Distributions{u}, err
		})
	})
}

func inverse(out io.Writer, m *model.Model, path string) error {
	columns := tables.Columns{
		Space: &m.Space, Parameters: m.Space.Names(spec.Known), Values: m.ReadingNames(), Dofs: m.Dofs(),
	}
	return tables.With(path, columns, func(s *tables.Source) error {
		parts := [][]string{m.Space.Names(spec.Inferred)}
		return answer(out, s, m, parts, func(known, u model.Batch) ([]*model.Distributions, error) {
			z, err := m.InverseDistributions(u, known)
			return []*model.Distributions{z}, err
		})
	})
}

func inferFromReadings(out io.Writer, m *model.Model, path string) error {
	columns := tables.Columns{Space: &m.Space, Parameters: m.Space.Names(spec.Known), Dofs: m.Dofs()}
	options := infer.Options{Seed: *seed}
	write := func(s *tables.Source, posterior func(y, known model.Batch) (infer.Posterior, error)) error {
		parts := [][]string{m.Space.Names(spec.Inferred), m.ReadingNames()}
		return answer(out, s, m, parts, func(known, y model.Batch) ([]*model.Distributions, error) {
			result, err := posterior(y, known)
			return []*model.Distributions{result.Parameters, result.Solution}, err
		})
	}
	if *noiseFlag == "" {
		if m.Observer == nil || *sensorsFlag+*pointsFlag != "" {
			return cli.Misuse("infer needs the sensors' noise, as --noise STD or --noise FILE")
		}
		columns.Values = m.Observer.Names
		return tables.With(path, columns, func(s *tables.Source) error {
			return write(s, func(y, known model.Batch) (infer.Posterior, error) {
				return infer.Observe(m, y, known, options)
			})
		})
	}
	layout, err := tables.NewLayout(m, *sensorsFlag, *pointsFlag)
	if err != nil {
		return err
	}
	columns.Values, columns.Optional = layout.Required, layout.Optional
	return tables.With(path, columns, func(s *tables.Source) error {
		view, noise, err := layout.Resolve(s.Extra, *noiseFlag)
		if err != nil {
			return err
		}
		return write(s, func(y, known model.Batch) (infer.Posterior, error) {
			return infer.Infer(view, y, known, noise, options)
		})
	})
}

func derivatives(out io.Writer, m *model.Model, path string) error {
	view, err := chosenView(m)
	if err != nil {
		return err
	}
	var names []string
	for _, reading := range view.ReadingNames() {
		for _, parameter := range m.Space.Names(spec.All) {
			names = append(names, "d"+reading+"/d"+parameter)
		}
	}
	columns := tables.Columns{Space: &m.Space, Parameters: m.Space.Names(spec.All), Dofs: len(names)}
	return tables.With(path, columns, func(s *tables.Source) error {
		writer, err := s.NewWriter(out, *output, names)
		if err != nil {
			return err
		}
		return s.Answer(writer, false, func(p, _ model.Batch, write tables.RowWriter) error {
			slopes := kernel.New[float64](p.Rows, len(names))
			err := view.Derivatives(p, view.Dofs(), slopes)
			for i := 0; i < p.Rows && err == nil; i++ {
				answered := !slices.ContainsFunc(slopes.Row(i), math.IsNaN)
				err = write(i, slopes.Row(i), model.StatusOf(answered, m.Excess(p.Row(i), nil)))
			}
			return err
		})
	})
}
