package pinn

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

func forward(t *testing.T, m *model.Model, a float64) []float64 {
	t.Helper()
	u := model.NewAnswer(1, m.Dofs())
	if err := m.Forward(kernel.Vector([]float64{a}), u); err != nil {
		t.Fatal(err)
	}
	return u.Mean.Data
}

func TestTheFluxIsContinuousHoweverAJumpIsWritten(t *testing.T) {
	const ends, k = "; x0 u | x1 u - a", "(1 + 4*(x > 0.5))"
	for text, want := range map[string]float64{ // u at x = 0.5, or 0.25 on a ring, for a = 1.5
		"u; d(" + k + "*u_x, x)" + ends:                                         1.25,
		"u; d((3 + 2*(x - 0.5)/abs(x - 0.5))*u_x, x)" + ends:                    1.25,
		"u; d((3 + 2*d(sqrt((x - 0.5)^2), x))*u_x, x)" + ends:                   1.25,
		"u; d((3 + 2*tanh(1e12*(x - 0.5)))*u_x, x)" + ends:                      1.25,
		"u; d(max(1, min(5, 1e12*(x - 0.5)))*d(u, x), x)" + ends:                1.25,
		"u; d(" + k + ", x)*u_x + " + k + "*u_xx" + ends:                        1.25,
		"u; u_xx + d(4*(x >= 0.5)*u_x, x)" + ends:                               1.25,
		"u | q; q - " + k + "*u_x | q_x" + ends:                                 1.25,
		"u; " + k + "*u_xx" + ends:                                              0.75,
		"u; u_xx + d(a*(x > 0.5), x); x= u":                                     0.375,
		"u; d((1 - 0.999*(0.7 < x < 0.701))*u_x, x)" + ends:                     0.75 / 1.999,
		"u; d(" + k + "*u_x, x) + d(" + k + "*u_y, y)" + ends + " | y= u_y":     1.25,
		"v | u; v_xx - u_xx*0 | d(" + k + "*u_x, x)" + ends + " | x= v - a*x":   0.75,
		"u; d(" + k + "*u_x, x) - " + k + "*u + a*(4*pi^2 + 1)*sin(2*pi*x); xp": 1.5,
	} {
		s := scalesOf(t, text)
		zero := kernel.New[float64](len(s.Unknowns), len(s.coarse.terms))
		u := s.coarse.onGrid(s.solve(s.coarse, []float64{1.5}, zero))
		got := u[10]
		if s.Grid[0].Periodic {
			got = u[5]
		}
		if !(math.Abs(got-want) < 1e-3) || s.Warnings != nil {
			t.Errorf("%s: got %g, want %g; warnings %q", text, got, want, s.Warnings.Texts())
		}
	}
}

func TestAJumpThatIsNoFixedPlaneIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"u; d((1 + (x > a/3))*u_x, x); x= u - x":                       "whose place depends on a",
		"u; d((a + (x^2 + y^2 < 0.5))*u_x, x) + u_yy; x= u | y= u - 1": "whose place depends on y",
		"u; u_t - d((a + (x > t))*u_x, x); x= u | t0 u - 1":            "whose place depends on t",
		"u; u_t + d((a + (x > 0.5))*u, x); x0 u | t0 u - 1":            "only a jump in an unknown itself",
		"u; d(d((a + (x > 0.5))*u, x), x); x= u - 1":                   "only a jump in an unknown itself",
		"u; d((a + (sin(100*x) > 0))*u_x, x); x= u - x":                "beyond the limit of 16",
	} {
		d := posed(text)
		err := d.Space.Add(spec.Block{Name: "a", Prior: "uniform", A: []float64{1}, B: []float64{2}})
		if _, errNew := New(d); err != nil || errNew == nil || !strings.Contains(errNew.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, errors.Join(err, errNew), want)
		}
	}
}

func TestAModelOfALayeredWallKeepsItsKinkInItsFile(t *testing.T) {
	p := define(t, posed("u; d((1 + 4*(x > 0.5))*u_x, x); x0 u | x1 u - a"))
	content, err := trained(t, p, small(t, "steps = 1200")).Bytes()
	if err != nil {
		t.Fatal(err)
	}
	m, err := model.Decode(content)
	if err != nil {
		t.Fatal(err)
	}
	view, err := m.At(kernel.View([]float64{0.49, 0.5, 0.51}, 3, 1))
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []float64{1.47, 1.5, 1.506} {
		if got := forward(t, view, 1.8)[i]; !(math.Abs(got-want) < 2e-3) {
			t.Errorf("point %d has %g, want %g", i, got, want)
		}
	}
}
