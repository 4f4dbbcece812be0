package main

import (
	"fmt"
	"io"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/tools/tables"
)

func validate(out io.Writer, m *model.Model, path string) error {
	scorer := calibrate.NewScorer(m)
	err := tables.With(path, tables.Columns{Parameters: m.Space.Names(spec.All), Values: m.ReadingNames(), Dofs: m.Dofs()}, func(s tables.Source) error {
		return s.Each(true, func(p, u model.Batch) error { return scorer.Add(calibrate.Cases{P: p, U: u}) })
	})
	if err != nil {
		return err
	}
	accuracy := scorer.Accuracy()
	return show(out, accuracy, fmt.Sprintf("%d solved cases\n%s", accuracy.Cases, accuracy.Text(m.Fields.Names, m.Space.Names(spec.Inferred))))
}
