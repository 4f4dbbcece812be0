package main

import (
	"fmt"
	"io"
	"os"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/cli"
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

func recalibrate(out io.Writer, m *model.Model, path string) error {
	cases, err := calibrate.ReadCases(path, &m.Space, m.Dofs())
	if err != nil {
		return err
	}
	if m, err = calibrate.Refit(m, cases); err != nil {
		return err
	}
	content, err := m.Bytes()
	if err == nil {
		fmt.Fprint(os.Stderr, m.Describe().Text())
		cli.Warn(m.Summary.Warnings...)
		_, err = out.Write(content)
	}
	return err
}
