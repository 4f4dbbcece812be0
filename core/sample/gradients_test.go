package sample

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/host/hosttest"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

func TestHostGradientMatchesDifferencesOnEveryRung(t *testing.T) {
	p, c := []float64{0.7, 1.6, 1.2}, []float64{0.5, -0.2, 0.1, 0.3}
	for _, rung := range hosttest.Rungs {
		for _, precondition := range []bool{false, true} {
			problem := hosttest.Default().Problem(rung)
			s, err := host.NewSession(problem)
			if err == nil {
				err = s.Start(true)
			}
			if err != nil {
				t.Fatal(err)
			}
			b, _ := basis.Chebyshev(problem, s.Fields, len(c))
			l := likelihood{s, b, 0.1, precondition, true}
			before := s.Calls.Work
			got, err := l.gradient(c, p)
			if err != nil {
				t.Fatal(err)
			}
			if problem.Adjoint != nil && (s.Calls.Work.Adjoint != before.Adjoint+1 ||
				s.Calls.Work.Residual != before.Residual+1) {
				t.Errorf("%s: the gradient took %+v after %+v, not one residual and one adjoint", rung, s.Calls.Work,
					before)
			}
			value := func(j int, step float64) float64 {
				moved := append([]float64(nil), c...)
				moved[j] += step
				r, _ := s.Calls.Residual(b.Expand(moved), p)
				_ = l.measure(kernel.Vector(r), false)
				return floats.Dot(r, r) / (2 * 0.1 * 0.1)
			}
			for j := range c {
				if want := (value(j, 1e-5) - value(j, -1e-5)) / 2e-5; !(math.Abs(got[j]-want) < 1e-5*kernel.Norm(got)) {
					t.Errorf("%s, precondition %v: entry %d is %g, want %g", rung, precondition, j, got[j], want)
				}
			}
			s.Close()
		}
	}
}
