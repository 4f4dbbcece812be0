// Command accuracy scores a model of a Poisson problem file on fresh solved cases, in the measures
// of Vadeboncoeur et al. (2023).
package main

import (
	"fmt"
	"math"
	"os"

	"github.com/spf13/pflag"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/problem"
)

func main() {
	count := pflag.Int("cases", 1000, "fresh solved cases")
	pflag.Parse()
	if pflag.NArg() != 2 {
		fmt.Fprintln(os.Stderr, "usage: accuracy PROBLEM.toml MODEL [--cases N]")
		os.Exit(2)
	}
	if err := score(pflag.Arg(0), pflag.Arg(1), *count); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func score(problemPath, modelPath string, count int) error {
	file, err := problem.Load(problemPath)
	if err != nil {
		return err
	}
	m, err := model.Load(modelPath)
	if err != nil {
		return err
	}
	cases, err := solveFresh(file.Host, count)
	if err != nil {
		return err
	}
	accuracy, err := calibrate.Score(m, cases)
	if err != nil {
		return err
	}
	own := model.NewAnswer(count, m.Dofs())
	if err := m.Forward(cases.P, own); err != nil {
		return err
	}
	onTruth, err := kappaMNSE(file, m, cases)
	if err != nil {
		return err
	}
	onOwn, err := kappaMNSE(file, m, calibrate.Cases{P: cases.P, U: own.Mean})
	if err != nil {
		return err
	}
	s := m.Summary
	fmt.Printf("%s: forward MNSE %.2e, inverse MNSE %.2e (%.2e on alpha's output), coverage %.1f%% and %.1f%%; "+
		"%.0f s, %d steps, basis %d, pool %d, %d host calls, %d solves in training and %d to score\n",
		problemPath, accuracy.ForwardMNSE, onTruth, onOwn, 100*accuracy.ForwardCoverage, 100*accuracy.InverseCoverage,
		s.Seconds, s.Steps, m.Vectors.Rows, s.Pool, s.HostCalls, s.Solves+s.CentreSolves, count)
	return nil
}

// solveFresh solves draws from a stream that no training uses.
func solveFresh(p *host.Problem, count int) (calibrate.Cases, error) {
	cases := calibrate.Cases{P: kernel.New[float64](0, len(p.Space.Entries)), U: kernel.New[float64](0, p.Dofs)}
	session, err := host.NewSession(p)
	if err != nil {
		return cases, err
	}
	defer session.Close()
	if err := session.Start(true); err != nil {
		return cases, err
	}
	for i := range count {
		draw := p.Space.Draw(spec.StreamScoring.Rand(0, i))
		u, _, err := session.Solve(draw, nil)
		if err != nil {
			return cases, err
		}
		cases.P.Append(draw)
		cases.U.Append(u)
	}
	return cases, nil
}

// kappaMNSE is the paper's inverse measure: the error of the field kappa(x) on the nodes.
func kappaMNSE(file *problem.File, m *model.Model, cases calibrate.Cases) (float64, error) {
	var sum float64
	known, answer := kernel.New[float64](1, len(m.Known)), model.NewAnswer(1, len(m.Inferred))
	for i := range cases.Len() {
		truth := cases.P.Row(i)
		for at, entry := range m.Known {
			known.Data[at] = truth[entry]
		}
		if err := m.Inverse(cases.U.Slice(i, i+1), known, answer); err != nil {
			return 0, err
		}
		inferred := append([]float64(nil), truth...)
		for at, entry := range m.Inferred {
			inferred[entry] = answer.Mean.Data[at]
		}
		var miss, size float64
		for _, x := range file.Host.Coordinates.Data {
			kappa := file.Poisson.Kappa(x, truth)
			miss, size = miss+math.Pow(file.Poisson.Kappa(x, inferred)-kappa, 2), size+kappa*kappa
		}
		sum += miss / size
	}
	return sum / float64(cases.Len()), nil
}
