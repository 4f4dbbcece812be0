package host_test

import (
	"math"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/host/hosttest"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/ranks/rankstest"
)

func TestDistributedSolvesMatchTheWhole(t *testing.T) {
	p := []float64{0.6, 1.9, 1.5}
	solve := func(problem *host.Problem) (u []float64, err error) {
		err = problem.Owners().Call(func() error {
			s, err := host.NewSession(problem)
			if err != nil {
				return err
			}
			defer s.Close()
			if err = s.Start(true); err == nil {
				u, _, err = s.SolveResidual(p, nil)
			}
			return err
		})
		return u, err
	}
	for name, rod := range hosttest.Default().Rewritings() {
		want, err := solve(rod.Problem("jacobian"))
		tolerance := 1e-8 * rod.Unit
		if rod.Single {
			tolerance = 1e-3
		}
		for _, rung := range []string{"residual", "transposable"} {
			for _, rankErr := range rankstest.Run(3, func(g *ranks.Group) error {
				u, err := solve(hosttest.Split(rod.Problem(rung), g))
				for at, id := range hosttest.Rows(rod.Nodes, g) {
					if err == nil && !(math.Abs(u[at]-want[id]) < tolerance) {
						t.Errorf("%s, %s: u_%d is %g, not %g", name, rung, id, u[at], want[id])
					}
				}
				return err
			}) {
				if err != nil || rankErr != nil {
					t.Errorf("%s, %s: %v, %v", name, rung, err, rankErr)
				}
			}
		}
	}
}

func TestTheCheckerNamesGlobalEntries(t *testing.T) {
	spoil := func(f func(u, p []float64, v, out host.Vectors) error) func(u, p []float64, v, out host.Vectors) error {
		return func(u, p []float64, v, out host.Vectors) error {
			err := f(u, p, v, out)
			for i := range v.Rows {
				out.Row(i)[38] += 50 * v.Row(i)[5]
			}
			return err
		}
	}
	for want, change := range map[string]func(*host.Problem){
		"tangent callback disagrees with the residual: entry (38, 5) is 50,": func(p *host.Problem) {
			p.Tangent = spoil(p.Tangent)
		},
		"it has 50 for entry (5, 38)": func(p *host.Problem) {
			p.Adjoint = spoil(p.Adjoint)
		},
	} {
		for _, err := range rankstest.Run(3, func(g *ranks.Group) error {
			whole := hosttest.Default().Problem("transposable")
			change(whole)
			return host.Check(hosttest.Split(whole, g), func() error { return nil })
		}) {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v", want, err)
			}
		}
	}
}
