// Command baselines trains the two methods that Vadeboncoeur et al. (2023) compare collocation with, on
// our own loop and optimiser, and scores them on solved cases. bench/collocation.py runs it.
package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/pflag"
	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/problem"
)

var (
	seconds  = pflag.Float64("seconds", 240, "for both networks together")
	training = pflag.String("fno", "",
		"train Fourier neural operators on this table of solved cases, and not a plain PINN")
	began = time.Now()
)

func main() {
	if pflag.Parse(); pflag.NArg() != 2 {
		fmt.Fprintln(os.Stderr, "usage: baselines PROBLEM.toml SCORING_TABLE [--seconds S] [--fno TRAINING_TABLE]")
		os.Exit(2)
	}
	if err := run(pflag.Arg(0), pflag.Arg(1)); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(problemPath, scoringPath string) error {
	file, err := problem.Load(problemPath)
	if err != nil {
		return err
	}
	p := file.Collocation
	if p == nil || len(p.Unknowns) != 1 || len(p.Grid) != 2 {
		return errors.New("the baselines take a collocation problem with one unknown and two axes")
	}
	scoring, _, errScoring := calibrate.ReadCases(spec.Options{Solved: scoringPath}, &p.Space, p.Dofs(), false)
	solved, _, errSolved := calibrate.ReadCases(spec.Options{Solved: *training}, &p.Space, p.Dofs(), false)
	if err := errors.Join(errScoring, errSolved); err != nil {
		return err
	}
	if began = time.Now(); *training != "" {
		return operators(p, solved, scoring)
	}
	return plainPINN(p, scoring)
}

// until returns the options of a training that ends when that share of the time has passed.
func until(share float64) spec.Options {
	options := spec.DefaultOptions()
	options.Seconds = max(share**seconds-time.Since(began).Seconds(), 1)
	return options
}

// mnse is the paper's measure.
func mnse(truth model.Batch, answer func(i int) []float64) (mean float64) {
	for i := range truth.Rows {
		share := floats.Distance(truth.Row(i), answer(i), 2) / floats.Norm(truth.Row(i), 2)
		mean += share * share / float64(truth.Rows)
	}
	return mean
}
