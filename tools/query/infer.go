package main

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/report"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/tools/tables"
)

func inferFromReadings(out io.Writer, m *model.Model, path string) error {
	columns := columnsOf(m, spec.Known, m.Dofs())
	options, err := inferOptions()
	if err != nil {
		return err
	}
	if flags.Changed("known") && (m.Times() == nil || *noiseFlag == "" || len(*outputs) > 0) {
		return cli.Misuse("--known is for a logger's file. Give each known parameter a column in this table")
	}
	if *noiseFlag == "" {
		if m.Observer == nil || *sensorsFlag+*pointsFlag != "" || len(*outputs)+len(*groups) > 0 {
			return cli.Misuse("infer needs the sensors' noise, as --noise STD or --noise FILE. " +
				`If you do not know it, give a prior, such as --noise "loguniform(1e-4, 1e-1)"`)
		}
		columns.Values = m.Observer.Names
		return tables.With(path, columns, func(s *tables.Source) error {
			return writePosteriors(out, s, m, infer.Noise{}, func(y, known model.Batch) (infer.Posterior, error) {
				return infer.Observe(m, y, known, options)
			})
		})
	}
	layout, err := readings(m)
	if err != nil {
		return err
	}
	inferAt := func(s *tables.Source, times []float64) error {
		view, noise, err := layout.ResolveUnknown(s.Extra, *noiseFlag, *groups)
		if err == nil && times != nil {
			view, err = view.AtTimes(times)
		}
		if err != nil {
			return err
		}
		return writePosteriors(out, s, m, noise, func(y, known model.Batch) (infer.Posterior, error) {
			return infer.Infer(view, y, known, noise, options)
		})
	}
	if layout.View.Times() != nil {
		return tables.WithLog(path, columnsOf(m, spec.Known, 0), layout, *knownFlag, m.Times(), inferAt)
	}
	columns.Values, columns.Optional = layout.Required, layout.Optional
	return tables.With(path, columns, func(s *tables.Source) error { return inferAt(s, nil) })
}

// inferOptions passes the flags through the text of the options, so that they are checked as those are.
func inferOptions() (infer.Options, error) {
	text := fmt.Sprintf("seed = %d\n", *seed)
	if flags.Changed("effective-draws") {
		text += fmt.Sprintf("effective_draws = %d\n", *effectiveDraws)
	}
	if flags.Changed("max-gradients") {
		text += fmt.Sprintf("max_gradients = %d\n", *maxGradients)
	}
	return infer.ParseOptions(text)
}

// checkReport refuses a path of --report that is an input's, or the answer's.
func checkReport(inputs []string) error {
	if *reportFlag == "" {
		return nil
	}
	if *reportFlag == "-" || filepath.Clean(*reportFlag) == filepath.Clean(*output) {
		return cli.Misuse("--report needs a file of its own, such as posterior.html")
	}
	return cli.RefuseOverwrite(*reportFlag, append(slices.Clip(inputs), *output)...)
}

func readings(m *model.Model) (tables.Layout, error) {
	if len(*outputs) > 0 {
		return tables.OutputLayout(m, *outputs, hints)
	}
	return tables.NewLayout(m, *sensorsFlag, *pointsFlag, hints)
}

// writePosteriors answers with the inferred parameters, the noise if it has a prior, and then all that forward would.
func writePosteriors(out io.Writer, s *tables.Source, m *model.Model, noise infer.Noise,
	posterior func(y, known model.Batch) (infer.Posterior, error)) error {
	views, err := allViews(m)
	if err != nil {
		return err
	}
	sampled, rest := []part{{names: m.Space.Names(spec.Inferred)}}, partsOf(views)
	taken, _, _ := layoutOf(rest)
	if names := tables.NoiseColumns(noise, slices.Concat(m.Space.Names(spec.All), taken)); names != nil {
		sampled = append(sampled, part{names: names})
	}
	sampledNames, _, _ := layoutOf(sampled)
	var more appendix
	for _, ending := range []string{"_effective_draws", "_r_hat"} {
		for _, name := range sampledNames {
			if *diagnostics {
				more.names = append(more.names, name+ending)
			}
		}
	}
	var page *report.PosteriorPage
	seen := map[model.Status]bool{}
	query := func(known, y model.Batch) ([]*model.Distributions, error) {
		result, err := posterior(y, known)
		if err != nil {
			return nil, err
		}
		results := []*model.Distributions{result.Parameters, result.Noise}[:len(sampled)]
		if *diagnostics {
			more.values = diagnose(result, results)
		}
		for i, c := range result.Parameters.Cases {
			if c == nil {
				continue
			}
			if seen[c.Status()] = true; *reportFlag != "" && page == nil {
				page, err = report.NewPosterior(result, i)
			}
		}
		for _, view := range views {
			if view != m {
				results = append(results, view.Given(result.Parameters, known))
			} else {
				results = append(results, result.Solution)
			}
		}
		return results, err
	}
	if err := answerWith(out, s, views[0], slices.Concat(sampled, rest), &more, query); err != nil {
		return err
	}
	for _, status := range []model.Status{model.Unexplained, model.Unconverged} {
		if seen[status] {
			cli.Note(fmt.Sprintf("%s: %s", status, infer.Remedy(status, noise)))
		}
	}
	switch {
	case page != nil:
		return atomicfile.Write(*reportFlag, page.Write)
	case *reportFlag != "":
		cli.Warn("No case has a posterior, so there is no report")
	}
	return nil
}

// diagnose returns a row for each case: the effective draws of each entry of some parts, and then the R-hat of each.
func diagnose(p infer.Posterior, parts []*model.Distributions) model.Batch {
	var width int
	for _, part := range parts {
		width += part.Width
	}
	rows := kernel.Reserve[float64](len(p.Parameters.Cases), 2*width)
	for i := range p.Parameters.Cases {
		var effective, rHat []float64
		for _, part := range parts {
			d := p.Diagnose(part, i)
			effective, rHat = append(effective, d.Effective...), append(rHat, d.RHat...)
		}
		rows.Append(append(effective, rHat...))
	}
	return rows
}
