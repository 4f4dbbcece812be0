package pinn

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/core/report"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// posed reads "unknowns; equations; conditions" on the unit box, with lists parted by |. A condition begins with its
// axis and its side: 0, 1, = for both, or p for periodic.
func posed(text string) Definition {
	var lists [3][]string
	for i, list := range strings.Split(text, ";") {
		lists[i] = strings.Split(strings.TrimSpace(list), " | ")
	}
	d := Definition{Unknowns: lists[0], Equations: lists[1]}
	for _, c := range lists[2] {
		if !slices.Contains(d.Grid.Names(), c[:1]) {
			d.Grid = append(d.Grid, spec.Axis{Name: c[:1], High: 1, Points: 21, Periodic: c[1] == 'p'})
		}
		for _, side := range []byte("01") {
			if c[1] == side || c[1] == '=' {
				d.Conditions = append(d.Conditions,
					Condition{Axis: len(d.Grid) - 1, High: side == '1', Residual: c[3:]})
			}
		}
	}
	return d
}

func never() error { return nil }

func scalesOf(t *testing.T, text string) *scales {
	t.Helper()
	s, err := define(t, posed(text)).findScales(never)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// examined returns the warnings about a network that stays where it starts.
func examined(t *testing.T, text string) warning.List {
	t.Helper()
	s := scalesOf(t, text)
	start := kernel.New[float64](len(s.Unknowns), len(s.coarse.terms))
	for k, offset := range s.offset {
		start.Row(k)[0] = offset
	}
	if s.seeds != nil {
		start = s.seeds[0]
	}
	found, err := s.examine(func([]float64) state { return s.combine(s.coarse.functions, start) }, never)
	if err != nil {
		t.Fatal(err)
	}
	return append(s.Warnings, found...)
}

func TestWhatIsIllPosedIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"u; u_xx + a*cos(pi*x); x= u_x":                               "any constant can be added to u",
		"u; u_xx + a*cos(2*pi*x); xp":                                 "any constant can be added to u",
		"u; u_xx + u_yy + a*cos(pi*x); x= u_x | y= u_y":               "any constant can be added to u",
		"u; d(exp(u)*u_x, x) + a*cos(pi*x); x= u_x":                   "not unique: some function",
		"w | m; w_xx - m | m_xx - a*(x - 2/3); x0 w | x= m | x1 m_x":  "can be added to w",
		"u; u_xx + a; x= u_x":                                         `"u_xx + a", is missed by`,
		"u; u_xx + a*u; x= u":                                         "the trivial one: it is zero",
		"u; u_t - a*u*(1 - u); t0 u - 1":                              "the trivial one: it is the same",
		"u; u_xx + 6*a*(u - u^3); x= u":                               "in which u is uniform, but the formulas have",
		"u; u_xx + 10*a*sin(u) + 0.1; x= u":                           "lies between two others",
		"u; u_xx + 10*a*sin(u); x= u_x":                               "Training began at the smoothest",
		"u | e; u_xx + (e - a*x)*u | e_x; x= u | x0 u_x - 1":          "u keeps one sign",
		"u | e; u_xx + (e - a*x)*u | e_x; x= u":                       "which has many solutions",
		"u; d((1 + 4*(u > 0.5))*u_x, x); x0 u | x1 u - a":             "jumps at a value that u",
		"u; d((3 + 2*tanh((x - 0.4)/0.002))*u_x, x); x0 u | x1 u - a": "thin layer near x = 0.4",
	} {
		found := examined(t, text)
		if !strings.Contains(strings.Join(found.Texts(), "\n"), want) || (!found.Unsound() && !found.Ambiguous()) {
			t.Errorf("%s: got %q, want %q", text, found.Texts(), want)
		}
	}
}

func TestWhatIsWellPosedGetsNoWarning(t *testing.T) {
	for _, text := range []string{
		"u; u_xx - a*u/1000 + cos(pi*x); x= u_x",
		"u; u_xx + a*exp(u); x= u",
		"u; u_xx - u^3 + 10*a; x= u",
		"u; u_xx + (a - 1.5) + u^2; x= u",
		"u; u_xx + 15*a*u + 1; x= u",
		"u; a*u_xx/100 - u_x; x0 u | x1 u - 1",
		"u; u_xx + 100*a*(0.3 < x < 0.35); x= u",
		"u; d((3 + 2*tanh((x - 0.5)/0.1) + abs(x - 0.3))*u_x, x); x0 u | x1 u - a",
		"u; d(abs(x - 0.5)*u_x, x) - u + a; x= u_x",
		"u; d((1 + 4*(u > 5))*u_x, x); x0 u | x1 u - a",
		"u; u_t - a*u_xx; x= u_x | t0 u - cos(pi*x)",
		"u | e; u_xx + e | e_x; x= u | x0 u_x - a",
		"u | e; u_x + e*u | e_x; x0 u - 3 | x1 u - a",
	} {
		if found := examined(t, text); found != nil {
			t.Errorf("%s: got %q", text, found.Texts())
		}
	}
}

func TestTrainingBeginsAtTheLowestModeOrTheBuckledShape(t *testing.T) {
	const pi2, buckled = math.Pi * math.Pi, 1.8626 // the end angle of a column under a load of 16
	for _, test := range []struct {
		text  string
		entry int // of the solution vector, at a = 1.5
		want  float64
	}{
		{"u | e; a*u_xx + e*u | e_x; x= u | x0 u_x - 1", 21, 1.5 * pi2},
		{"u | e; 1e6*a*u_xx + e*u | e_x; x= u | x0 u_x + 1e-3", 21, 1.5e6 * pi2},
		{"u | e | m; a*u_xx + e*u | e_x | m_x - u^2; x= u | x0 m | x1 m - 1", 21, 1.5 * pi2},
		{"u | e; u_xx + (a*e)^2*u | e_x; x0 u_x | x1 u | x0 u - 1", 21, math.Pi / 3},
		{"w | m | e; w_xx - m | a*m_xx - e*w | e_x; x0 w | x0 w_x | x1 m | x1 m_x | x1 w - 1", 42, 1.5 * 12.3624},
		{"u | e; u_xx + (e - a*cos(2*pi*x))*u | e_x; x= u_x | x0 u - 1", 21, 0.028479}, // Mathieu's
		{"u; u_xx + 32/3*a*sin(u); x= u_x", 0, buckled},
		{"u; u_xx + 32/3*a*sin(1e3*(u - 3))/1e3; x= u - 3", 10, 3 + buckled/1e3},
		{"u | w; u_xx + 32/3*w_x*sin(u) | w_x - a; x= u | x0 w", 10, buckled},
	} {
		s := scalesOf(t, test.text)
		if s.seeds == nil {
			t.Errorf("%s: there is no seed", test.text)
			continue
		}
		got := s.coarse.onGrid(s.seeds[0])[test.entry]
		if strings.Contains(test.text, "u - 3") {
			got, test.want = got-3, test.want-3
		}
		if !(math.Abs(math.Abs(got/test.want)-1) < 2e-3) {
			t.Errorf("%s: got %g, want %g", test.text, got, test.want)
		}
	}
}

func TestAnEigenvalueIsLearntAndItsVerdictSaysThatThereAreOthers(t *testing.T) {
	p := define(t, posed("u | e | m; u_xx + (e - 4*a*x)*u | e_x | m_x - u^2; x= u | x0 m | x1 m - 1"))
	m := trained(t, p, small(t, "steps = 1200\nwidth = 20"))
	if got := forward(t, m, 1.9)[31]; !(math.Abs(got-13.6063) < 0.02) {
		t.Errorf("the eigenvalue is %g", got)
	}
	if verdict := report.Verdict(m); !strings.HasPrefix(verdict, "This model holds one of several solutions") {
		t.Error(verdict)
	}
}

func TestAFreeConstantSpoilsTheVerdict(t *testing.T) {
	m := trained(t, define(t, posed("u; u_xx + a*cos(pi*x); x= u_x")), small(t, "steps = 600"))
	if verdict := report.Verdict(m); !strings.HasPrefix(verdict, "Do not rely") ||
		!slices.Equal(m.Summary.Warnings.Codes(), []warning.Code{"not_unique", "estimated"}) {
		t.Error(verdict)
	}
}

func TestABuckledPlateDoesNotSlideToZero(t *testing.T) {
	const middle, want = 220, 0.041 // as the spectral solution has it
	p := define(t, posed("u; u_xx + u_yy + 20*a*u - 1e4*u^3; x= u | y= u"))
	m := trained(t, p, small(t, "steps = 700\nwidth = 24\npoints = 64"))
	if got := forward(t, m, 1.5)[middle]; !(math.Abs(math.Abs(got)-want) < want/10) {
		t.Errorf("its middle is at %g", got)
	}
}
