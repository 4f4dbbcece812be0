package fem

import (
	"math"
	"testing"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
)

func fixed(values ...float64) Input { return func([]float64) []float64 { return values } }

func solve(t *testing.T, m Poisson) []float64 {
	t.Helper()
	problem := m.Host()
	unused := spec.Block{Name: "unused", Prior: spec.Normal, A: []float64{0}, B: []float64{1}}
	if err := problem.Space.Add(unused); err != nil {
		t.Fatal(err)
	}
	s, err := host.NewSession(problem)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if err := s.Start(true); err != nil {
		t.Fatal(err)
	}
	return s.Centre
}

func TestPoissonConvergesAtSecondOrderToAClosedForm(t *testing.T) {
	// -u'' = T_2(x) = 2 x^2 - 1, with softplus(s) = 1.
	third := fixed(1.0 / 3)
	m := Poisson{Conductivity: fixed(math.Log(math.E - 1)), Forcing: fixed(0, 0, 1), Left: third, Right: third}
	var previous float64
	for m.Elements = 16; m.Elements <= 128; m.Elements *= 2 {
		var worst float64
		for i, u := range solve(t, m) {
			x := -1 + float64(i)*m.width()
			worst = max(worst, math.Abs(u-(x*x/2-x*x*x*x/6)))
		}
		if order := math.Log2(previous / worst); previous > 0 && math.Abs(order-2) > 0.05 {
			t.Errorf("order %.3f at %d elements", order, m.Elements)
		}
		previous = worst
	}
}

func TestNonlinearPoissonConvergesAtSecondOrder(t *testing.T) {
	m := Poisson{
		Conductivity: fixed(0.3, -1, 0.7, 0.5), Floor: 1, Nonlinear: true,
		Forcing: fixed(0.2), Left: fixed(0), Right: fixed(1),
	}
	var middle []float64
	for m.Elements = 40; m.Elements <= 160; m.Elements *= 2 {
		middle = append(middle, solve(t, m)[m.Elements/2])
	}
	if order := math.Log2((middle[0] - middle[1]) / (middle[1] - middle[2])); !(math.Abs(order-2) < 0.05) {
		t.Errorf("order %.3f", order)
	}
}
