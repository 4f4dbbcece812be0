package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/pddlvm/pddlvm/core/focus"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/report"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/train"
	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/problem"
	"github.com/pddlvm/pddlvm/tools/tables"
)

// inferFlags mean nothing without --infer.
var inferFlags = []string{"outputs", "groups", "known", "model", "report"}

// inferWithHost finds the posterior for the readings in a table. path is the problem file's.
func inferWithHost(path string, file *problem.File, hints table.Hints) error {
	given, err := flagOptions()
	if err != nil {
		return err
	}
	options, err := train.NewInferOptions(file.Options, given)
	if err != nil {
		return err
	}
	inputs := []string{path, *readingsPath, *noise, *sensorMatrix, *sensorPoints, options.Cases}
	if err := checkInferFlags(inputs); err != nil {
		return err
	}
	readings := focus.Readings{Resolve: func(blank *model.Model) (focus.Readings, error) {
		return readReadings(blank, hints)
	}}
	var result *train.Inference
	signalled, err := watch(func(monitor train.Monitor) (err error) {
		result, err = file.Infer(readings, options, monitor)
		return err
	})
	if result != nil {
		err = errors.Join(err, writeInference(result))
	}
	if err != nil && signalled != 0 {
		return cli.WithStatus(err, 128+int(signalled))
	}
	return err
}

// checkInferFlags refuses what would otherwise show only after some solves.
func checkInferFlags(inputs []string) error {
	switch ending := tables.Ending(*output); {
	case *noise == "":
		return cli.Misuse("--infer needs the sensors' noise, as --noise STD or --noise FILE. " +
			`If you do not know it, give a prior, such as --noise "loguniform(1e-4, 1e-1)"`)
	case *sensorMatrix+*sensorPoints != "" && len(*outputNames) > 0:
		return cli.Misuse("give --outputs, or --sensors or --points, and not both")
	case ending == ".pddlvm" || ending == ".npy" || tables.IsPicture(*output):
		return cli.Misuse("with --infer, -o is the answer, as CSV. Keep the focused model with --model, " +
			"and ask that for anything else")
	}
	if _, err := os.Stat(*readingsPath); err != nil && *readingsPath != "-" {
		return fmt.Errorf("cannot read the readings: %w", err)
	}
	var written []string
	for _, path := range []string{*output, *modelPath, *reportPath} {
		if path == "" || (path == "-" && path == *output) {
			continue
		}
		if slices.Contains(written, filepath.Clean(path)) || path == "-" {
			return cli.Misuse("-o, --model and --report each need a file of their own")
		}
		if err := errors.Join(atomicfile.Probe(path), cli.RefuseOverwrite(path, inputs...)); err != nil {
			return err
		}
		written = append(written, filepath.Clean(path))
	}
	return nil
}

// readReadings reads the table as pddlvm-query infer would for such a model.
func readReadings(m *model.Model, hints table.Hints) (r focus.Readings, err error) {
	var layout tables.Layout
	if len(*outputNames) > 0 {
		layout, err = tables.OutputLayout(m, *outputNames, hints)
	} else {
		layout, err = tables.NewLayout(m, *sensorMatrix, *sensorPoints, hints)
	}
	if err != nil {
		return r, err
	}
	read := func(s *tables.Source, times []float64) (err error) {
		if _, r.Noise, err = layout.ResolveUnknown(s.Extra, *noise, *groups); err != nil {
			return err
		}
		if r.Sensors, err = layout.Sensors(s.Extra); err != nil {
			return err
		}
		r.Sensors.Times = times
		return s.Each(false, func(known, y model.Batch) error {
			if y.Rows > 1 || (y.Rows == 1 && r.Y != nil) {
				return fmt.Errorf("%s has several rows of readings, but --infer takes one. "+
					"Give each in turn, with the same --cases. Or train a model, and use pddlvm-query infer", s.Name)
			}
			if y.Rows == 1 {
				r.Y, r.Known = slices.Clone(y.Row(0)), slices.Clone(known.Row(0))
			}
			return nil
		})
	}
	columns := tables.Columns{
		Space: &m.Space, Outputs: m.OutputNames(), Parameters: m.Space.Names(spec.Known), Hints: hints,
		Complex: m.Fields.Complex,
	}
	switch {
	case layout.View.Times() != nil:
		err = tables.WithLog(*readingsPath, columns, layout, *knownValues, m.Times(), read)
	case len(*knownValues) > 0:
		err = cli.Misuse("--known is for a logger's file. Give each known parameter a column in this table")
	default:
		columns.Values, columns.Optional = layout.Required, layout.Optional
		err = tables.With(*readingsPath, columns, func(s *tables.Source) error { return read(s, nil) })
	}
	return r, err
}

// writeInference writes all that it can, so that one failure does not lose the rest.
func writeInference(result *train.Inference) error {
	failures := []error{tables.Output(*output, nil, func(out io.Writer) error { return writeMarginals(out, result) })}
	if *modelPath != "" {
		failures = append(failures, result.Model.Save(*modelPath))
	}
	if *reportPath != "" {
		page, err := report.NewPosterior(result.Posterior, 0)
		if err == nil {
			err = atomicfile.Write(*reportPath, page.Write)
		}
		failures = append(failures, err)
	}
	fmt.Fprintln(os.Stderr, report.PosteriorVerdict(result.Posterior))
	told := func(text string) bool { return text == result.Cause }
	cli.Warn(slices.DeleteFunc(result.Model.Summary.Warnings.Texts(), told)...)
	return errors.Join(failures...)
}

// writeMarginals writes a row for each inferred value, and for each group of a noise that has a prior.
func writeMarginals(out io.Writer, result *train.Inference) error {
	const tail = 0.025 // on each side of the interval
	writer, err := table.NewText(out, []string{"name"},
		[]string{"mean", "std", "low", "high", "effective_draws", "r_hat"})
	if err != nil {
		return err
	}
	parts, names := []*model.Distributions{result.Parameters}, result.Model.Space.Names(spec.Inferred)
	if result.Noise != nil {
		parts = append(parts, result.Noise)
		names = append(names, tables.NoiseColumns(result.Sensors, result.Model.Space.Names(spec.All))...)
	}
	for _, part := range parts {
		room := func() []float64 { return make([]float64, part.Width) }
		mean, std, low, high := room(), room(), room(), room()
		answer, d := part.Cases[0], result.Diagnose(part, 0)
		answer.Moments(mean, std)
		answer.Quantile(tail, low)
		answer.Quantile(1-tail, high)
		for j := range mean {
			row := []float64{mean[j], std[j], low[j], high[j], d.Effective[j], d.RHat[j]}
			if err := writer.Write(names[j:j+1], row, answer.Status()); err != nil {
				return err
			}
		}
		names = names[part.Width:]
	}
	return writer.Close()
}
