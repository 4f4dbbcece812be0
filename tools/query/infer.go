package main

import (
	"io"
	"slices"

	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/tools/sensors"
)

func inferFromReadings(out io.Writer, m *model.Model, path string) error {
	known, options := m.Space.Names(spec.Known), infer.Options{Seed: *seed}
	write := func(s *source, posterior func(y, known model.Batch) (infer.Posterior, error)) error {
		names, inferred := slices.Concat(m.Space.Names(spec.Inferred), spec.Numbered("u", m.Dofs())), len(m.Inferred)
		return s.answer(out, m, names, func(known, y model.Batch, answer model.Answer) error {
			result, err := posterior(y, known)
			if err == nil {
				result.Parameters.Moments(answer.Columns(y.Rows, 0, inferred))
				result.Solution.Moments(answer.Columns(y.Rows, inferred, len(names)))
			}
			return err
		})
	}

	if *noiseFlag == "" {
		if m.Observer == nil || *sensorsFlag != "" {
			return cli.Misuse("infer needs the sensors' noise, as --noise STD or --noise FILE")
		}
		return withTable(path, m, known, m.Observer.Names, nil, func(s *source) error {
			return write(s, func(y, known model.Batch) (infer.Posterior, error) { return infer.Observe(m, y, known, options) })
		})
	}
	layout, err := sensors.NewLayout(m, *sensorsFlag)
	if err != nil {
		return err
	}
	return withTable(path, m, known, layout.Required, layout.Optional, func(s *source) error {
		view, noise, err := layout.Resolve(s.Extra, *noiseFlag)
		if err != nil {
			return err
		}
		return write(s, func(y, known model.Batch) (infer.Posterior, error) {
			return infer.Infer(view, y, known, noise, options)
		})
	})
}
