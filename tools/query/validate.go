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
)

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

// validation is the JSON of validate. It has no more of the accuracy than Cases if the table had outputs alone.
type validation struct {
	Cases int `json:"cases"`
	*model.Accuracy
	OutputError    map[string]model.Number `json:"output_error,omitempty"`
	OutputCoverage map[string]model.Number `json:"output_coverage,omitempty"`
}

func validate(out io.Writer, m *model.Model, path string) error {
	var result validation
	scorer, outputs := calibrate.NewScorer(m), newOutputScorer(m)
	err := eachResult(m, path, func(r results) error {
		result.Cases += r.Len()
		if r.U.Cols > 0 {
			if err := scorer.Add(r.InEntries(&m.Space)); err != nil {
				return err
			}
		}
		return outputs.add(r)
	})
	if err != nil {
		return err
	}
	measures, err := outputs.measures()
	if err != nil {
		return err
	}
	result.OutputError, result.OutputCoverage = measures.OutputError, measures.OutputCoverage
	if accuracy := scorer.Accuracy(); accuracy.Cases > 0 {
		result.Accuracy = &accuracy
		measures.Accuracy, measures.Inferred = accuracy, m.Space.Titles(spec.Inferred)
		if !m.Summary.OutputsAlone || len(measures.Outputs) == 0 {
			measures.Fields = m.Fields.Names
		}
	}
	return show(out, result, fmt.Sprintf("%d solved cases\n%s", result.Cases, measures.Text()))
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
	if m, err = calibrate.Calibrate(m, cases); err != nil {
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
