package train

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/host/hosttest"
	"github.com/pddlvm/pddlvm/core/spec"
)

func TestEachMapLearnsAHostWhoseDirichletColumnsAreCleared(t *testing.T) {
	for name, run := range map[string]struct {
		wall    hosttest.Wall
		options string
		error   float64
	}{
		"network":   {hosttest.Wall{Cubic: 1}, "steps = 600\npool = 32\nsolves = 8\nwidth = 16\ndepth = 2", 5e-3},
		"kernel":    {hosttest.Wall{Cubic: 1}, "max_solves = 8", 2e-6},
		"equations": {hosttest.Wall{}, "max_solves = 24\nforward_map = \"equations\"", 1e-12},
		"times":     {hosttest.Wall{Cubic: 1, Times: []float64{0, 0.01, 0.02, 0.04}}, "max_solves = 10", 2e-6},
	} {
		o, err := spec.DefaultOptions().WithText(run.options + "\nplugin = \"" + plugin + "\"")
		if err != nil {
			t.Fatal(err)
		}
		cases := wallCases(t, run.wall.Problem())
		for _, lifted := range []bool{false, true} {
			run.wall.Cleared, run.wall.Lifted = []int{0, hosttest.WallNodes - 1}, lifted
			m, err := Train(run.wall.Problem(), o, nil)
			if err != nil {
				t.Fatal(err)
			}
			accuracy, err := calibrate.Score(m, cases)
			if err != nil || !(float64(accuracy.ForwardError) < run.error) {
				t.Errorf("%s, lifted %v: forward error %g; error %v", name, lifted, accuracy.ForwardError, err)
			}
		}
	}
}

func wallCases(t *testing.T, problem *host.Problem) calibrate.Cases {
	t.Helper()
	s, err := host.NewSession(problem)
	if err == nil && problem.Times == nil {
		err = s.Start(false)
	}
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	cases := calibrate.NewCases(1, problem.Length())
	for _, p := range floats.Span(make([]float64, 10), 0.55, 1.45) {
		solution, _, err := s.Solve([]float64{p}, nil)
		if err != nil {
			t.Fatal(err)
		}
		cases.P.Append([]float64{p})
		cases.U.Append(solution.U)
	}
	return cases
}
