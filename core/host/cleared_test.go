package host_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/host/hosttest"
)

var bothEnds = []int{0, hosttest.WallNodes - 1}

func checked(problem *host.Problem) error { return host.Check(problem, func() error { return nil }) }

func TestOnlySomeDirichletColumnsMayBeCleared(t *testing.T) {
	p := []float64{1.3}
	want, _, _ := started(t, hosttest.Wall{Cubic: 1}.Problem()).SolveResidual(p, nil)
	for _, lifted := range []bool{false, true} {
		wall := hosttest.Wall{Cubic: 1, Cleared: bothEnds[1:], Lifted: lifted}
		got, _, err := started(t, wall.Problem()).SolveResidual(p, nil)
		if err != nil || !floats.EqualApprox(got, want, 1e-9) {
			t.Errorf("lifted %v: got %v, want %v; error %v", lifted, got, want, err)
		}
		for _, entry := range [][2]int{{1, 0}, {5, 6}, {11, 11}} {
			wrong := wall.Problem()
			editJacobian(wrong, func(i, j int, v float64) float64 {
				if entry == [2]int{i, j} {
					return 1.1 * v
				}
				return v
			})
			if err := checked(wrong); !strings.Contains(fmt.Sprint(err), fmt.Sprintf("(%d, %d)", entry[0], entry[1])) {
				t.Errorf("lifted %v: a wrong entry %v gave %v", lifted, entry, err)
			}
		}
	}
}

func TestAResidualWhoseDirichletRowsAreZeroIsNamed(t *testing.T) {
	problem := hosttest.Wall{Cleared: bothEnds}.Problem()
	editResidual(problem, func(r, _ []float64, _ float64) { r[0] = 0 })
	if err := checked(problem); !strings.Contains(fmt.Sprint(err), "treats u_0 as a Dirichlet value") {
		t.Errorf("got %v", err)
	}
}

func TestClearedColumnsThatTheFirstStepHidesAreAccepted(t *testing.T) {
	for _, first := range []float64{1e-10, 1e-6} {
		wall := hosttest.Wall{Cleared: bothEnds, Times: []float64{0, first, 0.01, 0.1}}
		if err := checked(wall.Problem()); err != nil {
			t.Errorf("after a step of %g: %v", first, err)
		}
	}
}

func TestABriefChangeOfAClearedValueIsNotMissed(t *testing.T) {
	const steps, dt = 40, 0.01
	times := floats.Span(make([]float64, steps+1), 0, steps*dt)
	pulse := func(p, t float64) float64 {
		if math.Abs(t-0.2*p) < dt/2 {
			return 1
		}
		return 0
	}
	sweeper := func(cleared []int) *host.Sweeper {
		s, err := host.NewSession(hosttest.Wall{Cleared: cleared, Times: times, Hot: pulse}.Problem())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(s.Close)
		return s.Sweeper
	}
	whole, cleared := sweeper(nil), sweeper(bothEnds)
	for _, p := range []float64{0.5, 0.5, 0.5, 0.8, 1, 1.2, 1.4} {
		want, _ := whole.Sweep([]float64{p})
		if got, err := cleared.Sweep([]float64{p}); err != nil || !floats.EqualApprox(got, want, 1e-8) {
			t.Errorf("at %g, the sweeps differ; error %v", p, err)
		}
	}
}
