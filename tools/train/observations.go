package main

import (
	"cmp"
	"fmt"
	"os"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/observe"
	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/tools/tables"
)

// addObserver trains the observation network of the model at path.
func addObserver(path string, hints table.Hints) error {
	if *noise == "" || *output == "" || *checkOnly {
		return cli.Misuse("--observations takes a model, --noise and -o MODEL")
	}
	options, err := flagOptions()
	inputs := []string{*observations, *noise, *sensorMatrix, *sensorPoints}
	err = cmp.Or(err, atomicfile.Probe(*output), cli.RefuseOverwrite(*output, inputs...))
	if err != nil {
		return err
	}
	m, err := model.Load(path)
	if err != nil {
		return err
	}
	layout, err := tables.NewLayout(m, *sensorMatrix, *sensorPoints, hints)
	if err != nil {
		return err
	}
	var data observe.Observations
	var titles table.Titles
	if data.Y, titles, err = hints.ReadAll(*observations, layout.Required, layout.Optional); err != nil {
		return err
	}
	tables.Warn(*observations, titles)
	if data.View, data.Noise, err = layout.Resolve(titles.Names, *noise); err != nil {
		return err
	}
	if m, err = observe.Train(data, options); err != nil {
		return err
	}
	if err := m.Save(*output); err != nil {
		return err
	}
	fmt.Fprintf(os.Stderr, "wrote %s, with an observation network fitted to %d observations of %s\n",
		*output, data.Y.Rows, table.List(titles.Names))
	return nil
}
