package train

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/host/hosttest"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/ranks/rankstest"
)

// forwardRod has nothing to infer, so that a kernel's run takes no step.
func forwardRod(r hosttest.Rod, rung string) *host.Problem {
	p := r.Problem(rung)
	for i := range p.Space.Entries {
		p.Space.Entries[i].Known = true
	}
	for i := range p.Space.Blocks {
		p.Space.Blocks[i].Known = true
	}
	return p
}

// solver is a rod's own, and keeps the parameters that it was asked for.
type solver struct {
	session *host.Session
	asked   [][]float64
	before  func(p []float64) error
}

func newSolver(t *testing.T, r hosttest.Rod) *solver {
	t.Helper()
	s, err := host.NewSession(r.Problem("jacobian"))
	if err == nil {
		t.Cleanup(s.Close)
		err = s.Start(false)
	}
	if err != nil {
		t.Fatal(err)
	}
	return &solver{session: s, before: func([]float64) error { return nil }}
}

func (s *solver) solve(_ context.Context, p, _ []float64) (host.Solution, error) {
	if err := s.before(p); err != nil {
		return host.Solution{}, err
	}
	s.asked = append(s.asked, slices.Clone(p))
	u, _, err := s.session.SolveResidual(p, nil)
	return host.Solution{U: u}, err
}

// alone returns the default rod with no residual.
func (s *solver) alone() *host.Problem {
	p := forwardRod(hosttest.Default(), "residual")
	p.Residual, p.Solve = nil, s.solve
	return p
}

func (s *solver) repeats() bool {
	slices.SortFunc(s.asked, slices.Compare)
	return len(slices.CompactFunc(slices.Clone(s.asked), slices.Equal)) < len(s.asked)
}

func usual(t *testing.T, text string) spec.Options {
	t.Helper()
	o := spec.DefaultOptions()
	o.Plugin = plugin
	o, err := o.WithText(text)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func learnt(t *testing.T, p *host.Problem, o spec.Options) *model.Model {
	t.Helper()
	m, err := Train(p, o, nil)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func expectAccuracy(t *testing.T, m *model.Model, most float64) float64 {
	t.Helper()
	a := fresh(t, hosttest.Default().Problem("jacobian"), m)
	claimed, measured := float64(m.Summary.ForwardError), float64(a.ForwardError)
	honest := measured < 10*claimed || m.Summary.Warnings.Has(warning.FewSolves{})
	if !(measured < most && honest && a.ForwardCoverage > 0.88) {
		t.Errorf("the error is %.2g, claimed as %.2g, with a coverage of %.3f", measured, claimed, a.ForwardCoverage)
	}
	return measured
}

func TestSlowSlopesBeatValuesOfAsManySolves(t *testing.T) {
	s, o := newSolver(t, hosttest.Default()), usual(t, "max_solves = 40")
	values := learnt(t, s.alone(), o)
	if len(s.asked) != 40 || values.Summary.FullSolves != 40 || values.Summary.Stop != stopSolves || s.repeats() {
		t.Errorf("%d solves, and the summary is %+v", len(s.asked), values.Summary)
	}
	slopes := learnt(t, forwardRod(hosttest.Default(), "jacobian"), o)
	expectAccuracy(t, slopes, expectAccuracy(t, values, 1e-4)/10)
	if slopes.Summary.FullSolves != 40 || slopes.ForwardMap.Form() != spec.Kernel {
		t.Errorf("the summary is %+v", slopes.Summary)
	}
	if again := learnt(t, s.alone(), o); !reflect.DeepEqual(again.ForwardMap, values.ForwardMap) {
		t.Error("a run that is counted in solves does not repeat")
	}
}

func TestSlowAResidualThatDisagreesIsReportedAndNotUsed(t *testing.T) {
	windier := hosttest.Default()
	windier.Wind *= 1.05
	everywhere, offCentre := forwardRod(windier, "jacobian"), forwardRod(hosttest.Default(), "residual")
	right := offCentre.Residual
	offCentre.Residual = func(u, p, r host.Vectors) error {
		shifted := kernel.Convert[float64](p)
		for i := range p.Rows {
			shifted.Row(i)[2] += 0.05 * (p.Row(i)[2] - 1.5)
		}
		return right(u, shifted, r)
	}
	for _, p := range []*host.Problem{everywhere, offCentre} {
		p.Solve = newSolver(t, hosttest.Default()).solve
		m := learnt(t, p, usual(t, "max_solves = 40"))
		expectAccuracy(t, m, 1e-4)
		if !m.Summary.Warnings.Has(warning.ResidualUnused{}) {
			t.Errorf("the warnings are %q", m.Summary.Warnings.Texts())
		}
		if m = trained(t, p, "steps = 300\nmax_solves = 40"); !m.Summary.Warnings.Has(warning.ResidualUnused{}) ||
			m.ForwardMap.Form() != spec.Network || m.Summary.FullSolves > 40 {
			t.Errorf("with steps, the summary is %+v", m.Summary)
		}
	}
}

func TestALaterRunRepeatsNoSolve(t *testing.T) {
	for _, keeper := range []string{"cases", "checkpoint"} {
		s, o := newSolver(t, hosttest.Default()), usual(t, "max_solves = 20")
		if path := filepath.Join(t.TempDir(), "kept"); keeper == "cases" {
			o.Cases = path
		} else {
			o.Checkpoint, o.Resume = path, true
		}
		s.before = func([]float64) error {
			if len(s.asked) == 13 {
				return fault.Stopped.Errorf("stop")
			}
			return nil
		}
		partial, err := Train(s.alone(), o, nil)
		if fault.KindOf(err) != fault.Stopped || partial == nil || partial.Summary.Stop != stopInterrupted {
			t.Fatalf("%s: the stopped run gave %v and %v", keeper, partial, err)
		}
		s.before, o.MaxSolves = func([]float64) error { return nil }, 26
		m := learnt(t, s.alone(), o)
		expectAccuracy(t, m, 1e-4)
		if len(s.asked) < 25 || len(s.asked) > 26 || m.Summary.FullSolves != 26 || s.repeats() {
			t.Errorf("%s: %d solves, counted as %d", keeper, len(s.asked), m.Summary.FullSolves)
		}
	}
}

func TestSlowAPoolRunsBesideASolverAndKeepsOutputs(t *testing.T) {
	s, p := newSolver(t, hosttest.Default()), hosttest.Default().Problem("jacobian")
	p.Solve = s.solve
	peak := func(u, _ []float64) ([]float64, error) { return []float64{slices.Max(u)}, nil }
	p.Outputs = []host.Output{{Name: "peak", Evaluate: peak}}
	o := small(t, "steps = 600\nmax_solves = 20")
	o.Cases = t.TempDir()
	m := learnt(t, p, o)
	if len(s.asked) != 20 || m.Summary.FullSolves != 20 || m.Summary.Pool < 500 || s.repeats() {
		t.Errorf("%d solves, and the summary is %+v", len(s.asked), m.Summary)
	}
	view, err := m.Output("peak")
	at, answer := []float64{0.7, 1.4, 1.8}, model.NewAnswer(1, 1)
	if err != nil || view.Forward(kernel.Vector(at), answer) != nil {
		t.Fatal(err)
	}
	u, _, _ := s.session.SolveResidual(at, nil)
	if miss := math.Abs(answer.Mean.Data[0] - slices.Max(u)); !(miss < 4*answer.Std.Data[0] && miss < 0.02) {
		t.Errorf("the peak is %v +- %v, want %v", answer.Mean.Data, answer.Std.Data, slices.Max(u))
	}
	if learnt(t, p, o); len(s.asked) != 20 {
		t.Errorf("a second run brought the solves to %d", len(s.asked))
	}
}

func TestAFastSolverGivesWayToAPoolOnlyOnItsOwnBranch(t *testing.T) {
	for _, turnsAbove := range []float64{2, 1.8} {
		p := forwardRod(hosttest.Default(), "residual")
		p.Dofs, p.Initial, p.Coordinates = 1, []float64{1}, host.Vectors{}
		p.Residual = func(u, q, r host.Vectors) error {
			for i := range u.Rows {
				r.Row(i)[0] = u.Row(i)[0]*u.Row(i)[0] - floats.Sum(q.Row(i))
			}
			return nil
		}
		p.Solve = func(_ context.Context, q, _ []float64) (host.Solution, error) {
			return host.Solution{U: []float64{math.Copysign(math.Sqrt(floats.Sum(q)), turnsAbove-q[2])}}, nil
		}
		c := NewConductor(usual(t, "seconds = 100"), nil, nil)
		defer c.Close()
		h, err := newHosted(c, p)
		if err != nil || h.check(nil) != nil {
			t.Fatal(err)
		}
		if pooled, err := h.prefersPool(); err != nil || pooled != (turnsAbove == 2) {
			t.Errorf("with a branch that turns above %g, the pool is preferred: %v, %v", turnsAbove, pooled, err)
		}
	}
}

func TestSlowManyGivenCasesTrainANetworkToo(t *testing.T) {
	s, p := newSolver(t, hosttest.Default()), forwardRod(hosttest.Default(), "residual")
	p.Residual, p.Given = nil, host.Given{P: kernel.New[float64](0, 3), U: kernel.New[float64](0, p.Dofs)}
	for i := range 3100 {
		draw := p.Space.Draw(spec.StreamPool.Rand(0, i))
		u, _, _ := s.session.SolveResidual(draw, nil)
		p.Given.P.Append(draw)
		p.Given.U.Append(u)
	}
	m := trained(t, p, "steps = 1500")
	if expectAccuracy(t, m, 1e-3); m.ForwardMap.Form() != spec.Network || m.Summary.FullSolves != 3100 {
		t.Errorf("the summary is %+v", m.Summary)
	}
}

func TestRanksShareSolvesOrRows(t *testing.T) {
	for name, arrange := range arrangements {
		o, path := usual(t, ""), filepath.Join(t.TempDir(), "model")
		o.Cases = t.TempDir()
		for _, o.MaxSolves = range []int{9, 15} {
			errs := rankstest.Run(3, func(g *ranks.Group) error {
				m, err := Train(arrange(forwardRod(hosttest.Default(), "transposable"), g), o, nil)
				if err != nil {
					return err
				}
				return m.Save(path)
			})
			if err := errors.Join(errs...); err != nil {
				t.Fatalf("%s: %v", name, err)
			}
		}
		m, err := model.Load(path)
		if err != nil || m.Summary.FullSolves != 15 {
			t.Fatalf("%s: the model is %+v, with the error %v", name, m.Summary, err)
		}
		expectAccuracy(t, m, 1e-5)
	}
}

func TestACheckpointOfSolvesOfEachFormatVersionResumes(t *testing.T) {
	s, o := newSolver(t, hosttest.Default()), usual(t, "max_solves = 16\nresume = true")
	o.Checkpoint = filepath.Join(t.TempDir(), "state")
	data, err := os.ReadFile("testdata/v2-solves.checkpoint") // after 10 solves
	if err := errors.Join(err, os.WriteFile(o.Checkpoint, data, 0o600)); err != nil {
		t.Fatal(err)
	}
	if expectAccuracy(t, learnt(t, s.alone(), o), 1e-3); len(s.asked) != 6 {
		t.Errorf("it made %d more solves", len(s.asked))
	}
}
