package host_test

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/host/hosttest"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/ranks/rankstest"
)

// sweep solves across the prior, and passes on each solution. It returns the codes of the warnings.
func sweep(t *testing.T, problem *host.Problem, see func(u []float64, p float64)) string {
	t.Helper()
	const points = 7
	s := started(t, problem)
	low, high := problem.Space.Entries[0].Bounds()
	for i := range points {
		p := low + (high-low)*float64(i)/(points-1)
		u, err := s.SolveDraw([]float64{p}, nil)
		if err != nil {
			t.Fatalf("at %g: %v", p, err)
		}
		see(u, p)
	}
	return fmt.Sprint(s.Calls.Work.Branches.Warnings().Codes())
}

func TestHardHostsAreSolved(t *testing.T) {
	const thermal, leakage = 0.025, 1e-14 // of a diode
	diode := func(v float64) float64 { return leakage * math.Expm1(v/thermal) }
	sag := func(p float64) float64 { return p / 2 * math.Pow(math.Sqrt(0.1/p)-0.1, 2) }
	tests := []struct {
		name      string
		problem   *host.Problem
		at        int // the unknown that is compared
		want      func(p float64) float64
		tolerance float64
	}{
		{"locking bar", hostOf(21, 1, 1000, bar(locking)), 20,
			func(p float64) float64 { return (math.Sqrt(1+4*p*p) - 1) / (2 * p) }, 1e-9},
		{"locking bar, far", hostOf(11, 1, 1e5, bar(locking)), 10,
			func(p float64) float64 { return (math.Sqrt(1+4*p*p) - 1) / (2 * p) }, 1e-9},
		{"crushed rubber", hostOf(21, -10, -2, bar(rubber)), 20, rubberStrain, 1e-9},
		{"crushed rubber, far", hostOf(21, -500, 5, bar(rubber)), 20, rubberStrain, 1e-9},
		{"one soft cell", hostOf(21, -0.5, -0.2, bar(func(cell int, e float64) float64 {
			if cell == 15 {
				return rubber(0, e) / 20
			}
			return rubber(0, e)
		})), 20, func(p float64) float64 { return (19*rubberStrain(p) + rubberStrain(20*p)) / 20 }, 1e-9},
		{"crushed neo-Hookean", hostOf(11, -20, -1, bar(neoHookean)), 10, func(p float64) float64 {
			return root(-1, 0, func(e float64) float64 { return neoHookean(0, e) - p })
		}, 1e-9},
		{"tissue", hostOf(11, 0.3, 3, displaced(bar(func(_ int, e float64) float64 {
			return neoHookean(0, e) * math.Exp(2*((1+e)*(1+e)+2/(1+e)-3))
		}))), 5, func(p float64) float64 { return p / 2 }, 1e-9},
		{"saturating", hostOf(11, -0.9, 0.9999, bar(func(_ int, e float64) float64 { return math.Tanh(e) })), 10,
			math.Atanh, 1e-8},
		{"yielding", hostOf(11, 0.5, 3, bar(func(_ int, e float64) float64 { return min(e, 1+(e-1)/1000) })), 10,
			func(p float64) float64 { return max(p, 1+1000*(p-1)) }, 1e-7},
		{"slack cable", hostOf(11, 1, 8, bar(func(_ int, e float64) float64 { return e * e * e })), 10,
			math.Cbrt, 1e-9},
		{"diode by current", hostOf(1, 1e-6, 1, func(r, u []float64, p float64) { r[0] = diode(u[0]) - p }), 0,
			func(p float64) float64 { return thermal * math.Log1p(p/leakage) }, 1e-9},
		{"diode by voltage", hostOf(2, -5, 50, func(r, u []float64, p float64) {
			r[0], r[1] = u[0]-p, diode(u[1])+(u[1]-u[0])/100
		}), 1, func(p float64) float64 {
			return root(-6, 2, func(v float64) float64 { return diode(v) + (v-p)/100 })
		}, 1e-9},
		{"Bratu near its fold", hostOf(101, 3, 3.513, bratu), 50, func(p float64) float64 {
			theta := root(0, 4.7987, func(x float64) float64 { return x - math.Sqrt(2*p)*math.Cosh(x/4) })
			return 2 * math.Log(math.Cosh(theta/4))
		}, 0.02},
		{"floor", hostOf(101, 1, 3, onFloor(1e8)), 10, sag, 2e-5},
		{"hard floor", hostOf(101, 1, 3, onFloor(1e12)), 10, sag, 2e-5},
		{"floor, fine mesh", hostOf(501, 1, 3, onFloor(1e9)), 50, sag, 2e-6},
		{"snapped arch", hostOf(2, 4.5, 9, arch), 0, func(p float64) float64 {
			return root(3, 9, func(x float64) float64 { return archForce(x) - p })
		}, 1e-9},
		{"nanometres and gigapascals", hostOf(2, 1, 30, func(r, u []float64, p float64) {
			r[0], r[1] = 1e-12*(u[1]/1e9-math.Sinh(u[0]/1e-9)), 1e6*(u[1]-1e9*p)
		}), 0, func(p float64) float64 { return 1e-9 * math.Asinh(p) }, 1e-17},
		{"Helmholtz", hostOf(101, 4, 5.5, helmholtz), 50,
			func(p float64) float64 { return (1/math.Cos(p/2) - 1) / (p * p) }, 1e-4},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			if strings.Contains(test.name, "gigapascals") {
				test.problem.Fields = twoFields
			}
			codes := sweep(t, test.problem, func(u []float64, p float64) {
				if want := test.want(p); !(math.Abs(u[test.at]-want) < test.tolerance) {
					t.Errorf("at %g: got %.12g, want %.12g", p, u[test.at], want)
				}
			})
			if codes != "[]" {
				t.Errorf("got the warnings %s", codes)
			}
		})
	}
}

func TestAColumnBucklesTheWayThatItIsPushed(t *testing.T) {
	const tip = 1.9171366 // at the energy's minimum, for a load of 4 and a push of 0.05
	for name, problem := range map[string]*host.Problem{
		"plain":           hostOf(30, 3, 6, column(0.05)),
		"negative":        hostOf(30, 3, 6, rewritten(column(0.05), negative)),
		"uneven rows":     hostOf(30, 3, 6, rewritten(column(0.05), uneven)),
		"jacobian":        withJacobian(hostOf(30, 3, 6, column(0.05)), unedited),
		"straight centre": hostOf(30, -2, 4, column(0.05)),
	} {
		t.Run(name, func(t *testing.T) {
			codes := sweep(t, problem, func(u []float64, p float64) {
				if u[29] < 0 || (p == 4 && math.Abs(u[29]-tip) > 1e-6) {
					t.Errorf("at %g the tip's angle is %.9g", p, u[29])
				}
			})
			if codes != "[several_solutions]" && (name != "straight centre" || codes != "[]") {
				t.Errorf("got the warnings %s", codes)
			}
		})
	}
}

// guessed gives a problem the initial guess f(x), for x from 0 to 1.
func guessed(problem *host.Problem, f func(x float64) float64) *host.Problem {
	for i := range problem.Initial {
		problem.Initial[i] = f(float64(i) / float64(problem.Dofs-1))
	}
	return problem
}

func TestOtherSolutionsAreReported(t *testing.T) {
	softening := taut(0, func(u, p float64) float64 { return -p*u - u*u*u - 0.01 })
	tied := func(r, u []float64, p float64) { // a multiplier holds the column's first two angles together
		column(0.05)(r[:30], u[:30], p)
		r[0], r[1], r[30] = r[0]+u[30], r[1]-u[30], u[0]-u[1]
	}
	unpreconditioned := hostOf(30, 3.5, 5, column(0.05))
	unpreconditioned.Preconditioner = func(_ bool, r, out host.Vectors) error {
		copy(out.Data, r.Data)
		return nil
	}
	for name, test := range map[string]struct {
		problem *host.Problem
		want    string
	}{
		"perfect column":              {hostOf(30, 3.5, 5, column(0)), "[several_solutions]"},
		"perfect column, straight":    {hostOf(30, 0, 4, column(0)), "[several_solutions]"},
		"column with a multiplier":    {hostOf(31, 3.5, 5, tied), "[unstable_solution]"},
		"column without a matrix":     {unpreconditioned, "[unstable_solution]"},
		"column with no stable state": {hostOf(31, 12, 15, softening), "[unstable_solution]"},
		"arch, snapped at the centre": {hostOf(2, 2, 8, arch), "[several_solutions]"},
		"arch, snapped at a draw":     {hostOf(2, 1, 5, arch), "[several_solutions]"},
		"arch that does not snap":     {hostOf(2, 1, 3.9, arch), "[]"},
		"Bratu's upper branch": {guessed(hostOf(31, 1.5, 2.5, bratu), func(x float64) float64 {
			return 3 * math.Sin(math.Pi*x)
		}), "[unstable_solution]"},
		"Stokes":             {hostOf(60, 1, 30, channel(0)), "[]"},
		"Stokes, uneven":     {hostOf(60, 1, 30, rewritten(channel(0), uneven)), "[]"},
		"Stokes, stabilised": {hostOf(60, 1, 30, rewritten(channel(1e-4), negative)), "[]"},
		"Helmholtz":          {hostOf(61, 13, 15, rewritten(helmholtz, negative)), "[]"},
	} {
		t.Run(name, func(t *testing.T) {
			codes := sweep(t, test.problem, func(u []float64, p float64) {
				if left := imbalance(test.problem, u, p); left > 1e-4 {
					t.Errorf("at %g the residual is %g", p, left)
				}
			})
			if codes != test.want {
				t.Errorf("got the warnings %s, want %s", codes, test.want)
			}
		})
	}
}

func TestAStartThatTheUserGivesChoosesTheBranchAndAGuessDoesNot(t *testing.T) {
	s := started(t, hostOf(5, -10, -2, bar(rubber)))
	insideOut := []float64{0, -0.3, -0.6, -0.9, -1.2}
	given, _, err := s.SolveResidual([]float64{-4}, insideOut)
	if err != nil || given[4] > -1 {
		t.Errorf("from a start: %v, %v", given, err)
	}
	if u, err := s.SolveDraw([]float64{-4}, insideOut); err != nil || math.Abs(u[4]-rubberStrain(-4)) > 1e-9 {
		t.Errorf("from a guess: %v, %v", u, err)
	}
}

func TestACaseWithoutASolutionFailsWithWhatWasSeen(t *testing.T) {
	for name, test := range map[string]struct {
		problem *host.Problem
		p       float64
		fold    bool
	}{
		"Bratu":       {hostOf(31, 1, 4, bratu), 3.6, true},
		"Bratu, far":  {hostOf(31, 1, 4, bratu), 4, true},
		"Bratu, near": {hostOf(31, 3, 4, bratu), 3.52, true},
		"jump": {hostOf(1, 0, 1, func(r, u []float64, p float64) {
			r[0] = u[0] + 0.1*math.Floor(u[0]/0.9) - p
		}), 0.95, false},
		"tiny jump": {hostOf(1, 0, 1, func(r, u []float64, p float64) {
			r[0] = u[0] + 1e-4*math.Floor(u[0]/0.9) - p
		}), 0.90005, false},
	} {
		s := started(t, test.problem)
		u, _, err := s.SolveResidual([]float64{test.p}, nil)
		if !host.IsFailure(err) || strings.Contains(err.Error(), "fold") != test.fold ||
			strings.Contains(err.Error(), "preconditioner") {
			t.Errorf("%s: got %v and %v", name, u, err)
		}
	}
}

func TestHardHostsAreSolvedWithDistributedRows(t *testing.T) {
	for name, test := range map[string]struct {
		whole *host.Problem
		p     float64
		codes string
	}{
		"crushed rubber": {hostOf(21, -10, -2, bar(rubber)), -4, "[]"},
		"locking bar":    {hostOf(21, 1, 1000, bar(locking)), 1, "[]"},
		"floor":          {hostOf(41, 1, 3, onFloor(1e7)), 3, "[]"},
		"column":         {hostOf(30, 3.5, 5, column(0.05)), 4, "[unstable_solution]"},
	} {
		want, _, _ := started(t, test.whole).SolveResidual([]float64{test.p}, nil)
		for _, err := range rankstest.Run(3, func(g *ranks.Group) error {
			return g.Call(func() error {
				s, err := host.NewSession(hosttest.Split(test.whole, g))
				if err != nil {
					return err
				}
				defer s.Close()
				if err := s.Start(true); err != nil {
					return err
				}
				u, err := s.SolveDraw([]float64{test.p}, nil)
				if codes := fmt.Sprint(s.Calls.Work.Branches.Warnings().Codes()); codes != test.codes {
					t.Errorf("%s: got the warnings %s", name, codes)
				}
				for at, id := range hosttest.Rows(test.whole.Dofs, g) {
					if err == nil && test.codes == "[]" && !(math.Abs(u[at]-want[id]) < 1e-8) {
						t.Errorf("%s: u_%d is %g, not %g", name, id, u[at], want[id])
					}
				}
				return err
			})
		}) {
			if err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}

func TestAnApproximateJacobianStillConverges(t *testing.T) {
	for _, factor := range []float64{0.3, 3} {
		problem := withJacobian(hostOf(11, 1, 2, bratu), func(_, _ int, v float64) float64 { return factor * v })
		s, err := host.NewSession(problem)
		if err == nil {
			defer s.Close()
			err = s.Start(false)
		}
		if err != nil || imbalance(problem, s.Centre, 1.5) > 1e-6 {
			t.Errorf("times %g: error %v", factor, err)
		}
	}
}

func TestSteepLawsAreSolvedAtAnyLoad(t *testing.T) {
	for load := 1e-3; load < 1e6; load *= 1.7 {
		for name, test := range map[string]struct {
			dofs int
			f    equations
			want float64
		}{
			"locking": {11, bar(locking), (math.Sqrt(1+4*load*load) - 1) / (2 * load)},
			"rubber":  {11, bar(func(_ int, e float64) float64 { return -rubber(0, -e) }), -rubberStrain(-load)},
			"cable":   {11, bar(func(_ int, e float64) float64 { return e * e * e }), math.Cbrt(load)},
			"sinh":    {11, bar(func(_ int, e float64) float64 { return math.Sinh(e) }), math.Asinh(load)},
			"diode": {1, func(r, u []float64, p float64) { r[0] = 1e-8*math.Expm1(u[0]/0.025) - p },
				0.025 * math.Log1p(load/1e-8)},
		} {
			s, err := host.NewSession(hostOf(test.dofs, 0.5*load, 1.5*load, test.f))
			if err == nil {
				defer s.Close()
				err = s.Start(true)
			}
			if err != nil || !(math.Abs(s.Centre[test.dofs-1]/test.want-1) < 1e-9) {
				t.Errorf("%s at %.3g: got %.9g, want %.9g; error %v", name, load, s.Centre, test.want, err)
			}
		}
	}
}

func TestAHostsOwnSolverIsNotDoubtedOrAskedForAGuess(t *testing.T) {
	problem := hostOf(30, 3.5, 5, column(0))
	problem.Solve = func(context.Context, []float64, []float64) (host.Solution, error) {
		return host.Solution{U: make([]float64, 30)}, nil
	}
	if w := started(t, problem).Calls.Work.Branches.Warnings(); len(w) > 0 {
		t.Errorf("got %v", w)
	}
	problem.Residual = nil
	problem.Solve = func(context.Context, []float64, []float64) (host.Solution, error) {
		return host.Solution{}, host.ErrFailed
	}
	if err := host.Check(problem, func() error { return nil }); err == nil || strings.Contains(err.Error(), "guess") {
		t.Errorf("got %v", err)
	}
}
