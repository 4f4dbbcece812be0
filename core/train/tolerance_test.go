package train

import (
	"testing"

	"github.com/pddlvm/pddlvm/core/host/hosttest"
	"github.com/pddlvm/pddlvm/core/spec"
)

func TestTrainingStopsAtTheTolerance(t *testing.T) {
	p := hosttest.Default().Problem("jacobian")
	m := trained(t, p, "steps = 20000\ntolerance = 1e-4")
	if s := m.Summary; s.Stop != "tolerance" || s.Steps > 10000 || !(s.ForwardError < 1e-4) ||
		s.MeasuredOn != "solves" || warns(m, "tolerance") {
		t.Errorf("%+v", s)
	}
	if a := fresh(t, p, m); !(a.ForwardError < 1e-4) {
		t.Errorf("on fresh cases: %+v", a)
	}
	if m := trained(t, p, "steps = 100\ntolerance = 1e-9"); m.Summary.Stop != "steps" ||
		!warns(m, "tolerance of 1e-09 was not reached") {
		t.Errorf("out of reach: %+v", m.Summary)
	}
}

func TestARunWithNoBudgetGoesOnWhileItGains(t *testing.T) {
	c := NewConductor(spec.Options{}, nil, nil)
	c.Begin(nil, Terms{Tolerance: 1e-9})
	c.Clock, c.State.ForwardError = c.Clock.Advanced(60), 1e-6
	if !c.prolong() || c.State.Plan.End < 180 || c.done() > 0.1 {
		t.Errorf("after the first plan: %+v", c.State)
	}
	if c.State.ForwardError = 9e-7; c.prolong() {
		t.Error("it went on without a gain")
	}
}
