package main

import (
	"io"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/tools/tables"
)

// chosenViews returns what the flags ask for, which is by default the solution and then all outputs.
func chosenViews(m *model.Model) ([]*model.Model, error) {
	var view *model.Model
	var err error
	switch {
	case flags.Changed("entries"):
		view, err = m.Select(*entries)
	case *sensorsFlag != "" || *pointsFlag != "":
		var layout tables.Layout
		layout, err = tables.NewLayout(m, *sensorsFlag, *pointsFlag, hints)
		view = layout.View
	case len(*outputs) == 0:
		return allViews(m)
	}
	if err != nil {
		return nil, err
	}
	return withOutputs(m, view, *outputs)
}

// allViews returns the solution, if it is more than the outputs, and then those.
func allViews(m *model.Model) ([]*model.Model, error) {
	if m.Summary.OutputsAlone && len(m.Outputs) > 0 {
		return withOutputs(m, nil, m.OutputNames())
	}
	return withOutputs(m, m, m.OutputNames())
}

// withOutputs returns first unless it is nil, and then the view of the outputs if any is named.
func withOutputs(m, first *model.Model, names []string) (views []*model.Model, err error) {
	if first, err = atChosenTimes(first); err != nil {
		return nil, err
	} else if first != nil {
		views = append(views, first)
	}
	if len(names) == 0 {
		return views, nil
	}
	view, err := m.Output(names...)
	return append(views, view), err
}

// columnsOf returns those of the parameters that pass a test, for an answer of that width.
func columnsOf(m *model.Model, test func(spec.Entry) bool, width int) tables.Columns {
	return tables.Columns{
		Space: &m.Space, Outputs: m.OutputNames(), Parameters: m.Space.Names(test), Dofs: width, Hints: hints,
		Titles: tables.Titles{Numbering: m.Numbering, ByNode: *byNode}, Complex: m.Fields.Complex,
	}
}

func forward(out io.Writer, m *model.Model, path string) error {
	views, err := chosenViews(m)
	if err != nil {
		return err
	}
	parts := partsOf(views)
	_, width, _ := layoutOf(parts)
	return tables.With(path, columnsOf(m, spec.All, width), func(s *tables.Source) error {
		return answer(out, s, views[0], parts, func(p, _ model.Batch) (results []*model.Distributions, err error) {
			for _, view := range views {
				result, err := view.ForwardDistributions(p)
				if err != nil {
					return nil, err
				}
				results = append(results, result)
			}
			return results, nil
		})
	})
}

func inverse(out io.Writer, m *model.Model, path string) error {
	columns := columnsOf(m, spec.Known, m.Dofs())
	columns.Values = m.ReadingNames()
	return tables.With(path, columns, func(s *tables.Source) error {
		parts := []part{{names: m.Space.Names(spec.Inferred)}}
		return answer(out, s, m, parts, func(known, u model.Batch) ([]*model.Distributions, error) {
			z, err := m.InverseDistributions(u, known)
			return []*model.Distributions{z}, err
		})
	})
}

func derivatives(out io.Writer, m *model.Model, path string) error {
	views, err := chosenViews(m)
	if err != nil {
		return err
	}
	parts := partsOf(views)
	for i, of := range parts {
		parts[i].names = nil
		for _, reading := range of.names {
			for _, parameter := range m.Space.Names(spec.All) {
				parts[i].names = append(parts[i].names, "d"+reading+"/d"+parameter)
			}
		}
	}
	_, width, _ := layoutOf(parts)
	return tables.With(path, columnsOf(m, spec.All, width), func(s *tables.Source) error {
		writer, err := newTable(out, s, parts, []string{""}, nil)
		if err != nil {
			return err
		}
		return s.Answer(writer, false, func(p, _ model.Batch, write tables.RowWriter) error {
			slopes, err := slopesOf(views, p, width)
			for i := 0; i < p.Rows && err == nil; i++ {
				answered := !slices.ContainsFunc(slopes.Row(i), math.IsNaN)
				status := model.StatusOf(answered, m.Excess(p.Row(i), nil))
				if status == model.OK && m.FailsAt(p.Row(i)) {
					status = model.Failing
				}
				err = write(i, slopes.Row(i), status)
			}
			return err
		})
	})
}

// slopesOf returns the derivatives of one view after another, in rows of that width.
func slopesOf(views []*model.Model, p model.Batch, width int) (model.Batch, error) {
	slopes, first := kernel.New[float64](p.Rows, width), 0
	for _, view := range views {
		end := first + view.Dofs()*p.Cols
		if err := view.Derivatives(p, view.Dofs(), slopes.Columns(first, end)); err != nil {
			return slopes, err
		}
		first = end
	}
	return slopes, nil
}
