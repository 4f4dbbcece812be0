// Command accuracy scores a model of a Poisson or shell problem file on fresh solved cases, in the measures
// of Vadeboncoeur et al. (2023). It prints JSON.
package main

import (
	"encoding/json"
	"fmt"
	"os"
	"time"

	"github.com/spf13/pflag"
	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/problem"
)

var newton = pflag.Bool("newton", false, "solve each case again, from the model's answer")

func main() {
	count := pflag.Int("cases", 1000, "fresh solved cases")
	pflag.Parse()
	if pflag.NArg() != 2 {
		fmt.Fprintln(os.Stderr, "usage: accuracy PROBLEM.toml MODEL [--cases N] [--newton]")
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
	session, err := host.NewSession(file.Host)
	if err != nil {
		return err
	}
	defer session.Close()
	if err := session.Start(true); err != nil {
		return err
	}
	cases, iterations, err := solveFresh(session, count)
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
	query, err := queryTime(m, cases.P)
	if err != nil {
		return err
	}
	scores := map[string]any{
		"forward": accuracy.ForwardMNSE, "forward_coverage": accuracy.ForwardCoverage,
		"inverse": onTruth, "inverse_on_own": onOwn, "inverse_coverage": accuracy.InverseCoverage,
		"solves": m.Summary.FullSolves, "forward_map": m.ForwardMap.Form(), "query_seconds": query.Seconds(),
	}
	if *newton {
		if scores["newton"], err = compareStarts(session, cases, own.Mean, iterations); err != nil {
			return err
		}
	}
	return json.NewEncoder(os.Stdout).Encode(scores)
}

// solveFresh solves draws from a stream that no training uses, and sums their Newton iterations.
func solveFresh(session *host.Session, count int) (cases calibrate.Cases, iterations int, err error) {
	p := session.Problem
	cases = calibrate.Cases{P: kernel.New[float64](0, len(p.Space.Entries)), U: kernel.New[float64](0, p.Dofs)}
	for i := range count {
		draw := p.Space.Draw(spec.StreamScoring.Rand(0, i))
		u, taken, err := session.SolveResidual(draw, nil)
		if err != nil {
			return cases, 0, err
		}
		iterations += taken
		cases.P.Append(draw)
		cases.U.Append(u)
	}
	return cases, iterations, nil
}

// compareStarts solves the cases again from the model's answers, and estimates those answers' errors.
func compareStarts(session *host.Session, cases calibrate.Cases, answers model.Batch,
	fromCentre int) (map[string]float64, error) {
	var fromModel int
	var worst float64
	for i := range cases.Len() {
		p, u, truth := cases.P.Row(i), answers.Row(i), cases.U.Row(i)
		_, taken, err := session.SolveResidual(p, u)
		if err != nil {
			return nil, err
		}
		estimate, err := session.EstimateError(u, p)
		if err != nil {
			return nil, err
		}
		fromModel += taken
		worst = max(worst, floats.Distance(floats.AddTo(estimate, estimate, u), truth, 2)/floats.Distance(u, truth, 2))
	}
	count := float64(cases.Len())
	return map[string]float64{
		"from_centre": float64(fromCentre) / count, "from_model": float64(fromModel) / count, "worst_estimate": worst,
	}, nil
}

// kappaMNSE is the paper's inverse measure: the error of the material's field on the nodes.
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
		want := field(file, truth)
		for at, got := range field(file, inferred) {
			miss, size = miss+(got-want[at])*(got-want[at]), size+want[at]*want[at]
		}
		sum += miss / size
	}
	return sum / float64(cases.Len()), nil
}

// field returns kappa(x), or Young's modulus.
func field(file *problem.File, p []float64) (values []float64) {
	if file.Shell != nil {
		return file.Shell.Young(file.Shell.Mesh.Points, p)
	}
	for _, x := range file.Host.Coordinates.Data {
		values = append(values, file.Poisson.Kappa(x, p))
	}
	return values
}

// queryTime returns that of one case's mean and standard deviation.
func queryTime(m *model.Model, p model.Batch) (time.Duration, error) {
	answer, began := model.NewAnswer(1, m.Dofs()), time.Now()
	for i := range p.Rows {
		if err := m.Forward(p.Slice(i, i+1), answer); err != nil {
			return 0, err
		}
	}
	return time.Since(began) / time.Duration(p.Rows), nil
}
