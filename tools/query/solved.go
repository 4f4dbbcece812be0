package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/tools/tables"
)

func solvedColumns(m *model.Model) tables.Columns {
	return tables.Columns{
		Parameters: m.Space.Names(spec.All), Values: m.ReadingNames(), Dofs: m.Dofs(), Solved: true, Hints: hints,
		Complex: m.Fields.Complex,
	}
}

// eachSolved passes a table of solved cases to add, a batch at a time.
func eachSolved(m *model.Model, path string, add func(calibrate.Cases) error) error {
	return tables.With(path, solvedColumns(m), func(s *tables.Source) error {
		return s.Each(true, func(p, u model.Batch) error { return add(calibrate.Cases{P: p, U: u}) })
	})
}

// results are solved cases with what their table has of the outputs. U has no columns if it lacks the solution.
type results struct {
	calibrate.Cases
	outputs map[string]model.Batch
}

// eachResult is eachSolved for a table with the solution, with some outputs, or with both.
func eachResult(m *model.Model, path string, add func(results) error) error {
	if len(m.Outputs) == 0 {
		return eachSolved(m, path, func(cases calibrate.Cases) error { return add(results{Cases: cases}) })
	}
	columns := solvedColumns(m)
	pattern := regexp.MustCompile("^(u_[0-9]+(_re|_im)?|" + tables.OutputPattern(m.OutputNames()) + ")$")
	columns.Values, columns.Optional = nil, table.Optional{Pattern: pattern, All: columns.Values}
	return tables.With(path, columns, func(s *tables.Source) error {
		layout, err := findResults(m, s)
		if err != nil {
			return err
		}
		return s.Each(true, func(p, values model.Batch) error {
			r := results{calibrate.Cases{P: p, U: gathered(values, layout.solution)}, map[string]model.Batch{}}
			for name, places := range layout.outputs {
				r.outputs[name] = gathered(values, places)
			}
			return add(r)
		})
	})
}

// resultLayout has the places of the results among a table's optional columns.
type resultLayout struct {
	solution []int
	outputs  map[string][]int
}

// findResults refuses a table that has only a part of the solution, or of an output.
func findResults(m *model.Model, s *tables.Source) (resultLayout, error) {
	layout, index := resultLayout{outputs: map[string][]int{}}, map[string]int{}
	for at, name := range s.Extra {
		if _, repeated := index[strings.ToLower(name)]; repeated {
			return layout, fmt.Errorf("%s has two columns for %s. Remove or rename one", s.Name, name)
		}
		index[strings.ToLower(name)] = at
	}
	beyond := spec.ValueName("u", m.Dofs(), m.Fields.Complex)
	if !m.Summary.OutputsAlone && slices.Contains(s.Extra, beyond) {
		return layout, tables.OtherMesh(s.Name, beyond, m.Fields.Unknowns())
	}
	for _, output := range m.OutputHeaders() {
		places, missing := placesOf(output.Columns(), index)
		if places != nil && missing != nil {
			return layout, noColumn(s, missing)
		} else if places != nil {
			layout.outputs[output.Name] = places
		}
	}
	places, missing := placesOf(m.ReadingNames(), index)
	if missing == nil {
		layout.solution = places
	} else if len(layout.outputs) == 0 || (places != nil && !m.Summary.OutputsAlone) {
		return layout, noColumn(s, missing)
	}
	return layout, nil
}

func noColumn(s *tables.Source, missing []string) error {
	return fmt.Errorf("%s has no column for %s. Give the solution whole, and each output whole, or not at all",
		s.Name, table.List(missing))
}

func placesOf(names []string, index map[string]int) (places []int, missing []string) {
	for _, name := range names {
		if at, found := index[strings.ToLower(name)]; found {
			places = append(places, at)
		} else {
			missing = append(missing, name)
		}
	}
	return places, missing
}

func gathered(values model.Batch, places []int) model.Batch {
	chosen := kernel.New[float64](values.Rows, len(places))
	for i := range values.Rows {
		for j, at := range places {
			chosen.Row(i)[j] = values.Row(i)[at]
		}
	}
	return chosen
}
