package host_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/host/hosttest"
	"github.com/pddlvm/pddlvm/internal/fault"
)

func started(t *testing.T, p *host.Problem) *host.Session {
	t.Helper()
	s, err := host.NewSession(p)
	if err == nil {
		t.Cleanup(s.Close)
		err = s.Start(true)
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestNewtonFindsTheClosedForm(t *testing.T) {
	rod := hosttest.Rod{Nodes: 41, Unit: 1}
	u, _, err := started(t, rod.Problem("residual")).SolveResidual([]float64{2, 2, 1.5}, nil)
	if err != nil {
		t.Fatal(err)
	}
	for i, got := range u {
		if x := float64(i) / 40; math.Abs(got-3*x*(1-x)) > 1e-12 {
			t.Fatalf("u(%g) = %.15g, want %.15g", x, got, 3*x*(1-x))
		}
	}
}

func TestEveryRungAndRewritingPassesTheCheckAndSolvesAlike(t *testing.T) {
	p := []float64{0.55, 1.9, 1.8}
	for _, base := range []hosttest.Rod{hosttest.Default(), {Nodes: 301, Unit: 1}} {
		want, _, err := started(t, base.Problem("jacobian")).SolveResidual(p, nil)
		if err != nil {
			t.Fatal(err)
		}
		for name, rod := range base.Rewritings() {
			for _, rung := range hosttest.Rungs {
				t.Run(name+"/"+rung, func(t *testing.T) {
					got, _, err := started(t, rod.Problem(rung)).SolveResidual(p, nil)
					if err != nil {
						t.Fatal(err)
					}
					tolerance := 1e-9
					if rod.Single {
						tolerance = 1e-4
					}
					for i := range got {
						if w := (got[i] - rod.Offset) / rod.Unit; !(math.Abs(w-want[i]) < tolerance) {
							t.Fatalf("w_%d = %.12g, want %.12g", i, w, want[i])
						}
					}
				})
			}
		}
	}
}

func TestEachRungIsUsedAndCounted(t *testing.T) {
	rod := hosttest.Default()
	rod.Nodes = 501
	for _, rung := range hosttest.Rungs {
		problem := rod.Problem(rung)
		residual, calls := problem.Residual, int64(0)
		problem.Residual = func(u, p, r host.Vectors) error {
			calls += int64(u.Rows)
			return residual(u, p, r)
		}
		w := started(t, problem).Calls.Work
		ownPreconditioner := problem.Preconditioner != nil
		switch {
		case w.Residual != calls:
			t.Errorf("%s: counted %d residuals, but %d were made", rung, w.Residual, calls)
		case (w.Residual > 501) != (rung == "residual" || rung == "adjoint"):
			t.Errorf("%s: %d residuals for 501 unknowns", rung, w.Residual)
		case (w.Factorizations == 0) != ownPreconditioner || (w.Preconditioner > 0) != ownPreconditioner,
			(w.Jacobian > 0) != (problem.Jacobian != nil),
			(w.Tangent > 0) != (problem.Tangent != nil),
			(w.Adjoint > 0) != (problem.Adjoint != nil):
			t.Errorf("%s: the work was %+v", rung, w)
		}
	}
}

func TestRandomFailuresAreRetried(t *testing.T) {
	problem, rng := hosttest.Default().Problem("residual"), rand.New(rand.NewPCG(3, 4))
	residual := problem.Residual
	problem.Residual = func(u, p, r host.Vectors) error {
		err := residual(u, p, r)
		for i := range r.Rows {
			switch rng.IntN(40) {
			case 0:
				return host.ErrFailed
			case 1:
				r.Row(i)[7] = math.NaN()
			}
		}
		return err
	}
	s := started(t, problem)
	if _, _, err := s.SolveResidual([]float64{0.6, 1.5, 2}, nil); err != nil || s.Calls.Work.Failed == 0 {
		t.Errorf("got %v after %d failed calls", err, s.Calls.Work.Failed)
	}
}

func TestAStopEndsTheWorkAtOnce(t *testing.T) {
	problem, calls, stop := hosttest.Default().Problem("residual"), 0, fault.Stopped.Errorf("stop")
	problem.Residual = func(_, _, _ host.Vectors) error { calls++; return stop }
	if err := host.Check(problem, func() error { return nil }); !errors.Is(err, stop) || calls != 1 {
		t.Errorf("got %v after %d calls", err, calls)
	}
}

func TestTooManyUnknownsForDifferencesNamesTheRemedy(t *testing.T) {
	err := host.Check(hosttest.Rod{Nodes: 50_001, Unit: 1}.Problem("residual"), func() error { return nil })
	if err == nil || !strings.Contains(err.Error(), "sparsity pattern") {
		t.Errorf("got %v", err)
	}
}
