package main

import (
	"fmt"
	"io"
	"os"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/report"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/tools/tables"
)

// eachSolved passes a table of solved cases to add, a batch at a time.
func eachSolved(m *model.Model, path string, add func(calibrate.Cases) error) error {
	columns := tables.Columns{Parameters: m.Space.Names(spec.All), Values: m.ReadingNames(), Dofs: m.Dofs()}
	return tables.With(path, columns, func(s *tables.Source) error {
		return s.Each(true, func(p, u model.Batch) error { return add(calibrate.Cases{P: p, U: u}) })
	})
}

func writeReport(out io.Writer, m *model.Model, path string) error {
	page, err := report.New(m)
	if err == nil && path != "" {
		err = eachSolved(m, path, page.Add)
	}
	if err != nil {
		return err
	}
	return page.Write(out)
}

func validate(out io.Writer, m *model.Model, path string) error {
	scorer := calibrate.NewScorer(m)
	if err := eachSolved(m, path, scorer.Add); err != nil {
		return err
	}
	accuracy := scorer.Accuracy()
	text := accuracy.Text(m.Fields.Names, m.Space.Names(spec.Inferred))
	return show(out, accuracy, fmt.Sprintf("%d solved cases\n%s", accuracy.Cases, text))
}

func recalibrate(out io.Writer, m *model.Model, path string) error {
	var cases calibrate.Cases
	err := eachSolved(m, path, func(more calibrate.Cases) error {
		cases.Append(more)
		return nil
	})
	if err != nil {
		return err
	}
	if m, err = calibrate.Refit(m, cases); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	content, err := m.Bytes()
	if err == nil {
		fmt.Fprint(os.Stderr, m.Describe().Text())
		cli.Warn(m.Summary.Warnings.Texts()...)
		_, err = out.Write(content)
	}
	return err
}
