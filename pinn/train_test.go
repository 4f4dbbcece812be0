package pinn

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/train"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/ranks/rankstest"
)

func small(t *testing.T, text string) spec.Options {
	t.Helper()
	o := spec.DefaultOptions()
	o.Plugin, o.Width, o.Depth, o.Points, o.Batch = plugin, 12, 2, 32, 8
	o, err := o.WithText(text)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func trained(t *testing.T, p *Problem, o spec.Options) *model.Model {
	t.Helper()
	m, err := p.Train("test", o, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// decay has the solution exp(-a x), as long as the equation means u_x + a u.
func decay(t *testing.T, equation string) *Problem {
	return define(t, Definition{Grid: spec.Grid{{Name: "x", High: 1, Points: 9}}, Equations: []string{equation},
		Conditions: []Condition{{Residual: "u - 1"}}})
}

// expectDecay checks both maps of a model as its file gives it, and the forward one between the nodes.
func expectDecay(t *testing.T, m *model.Model, tolerance float64) {
	t.Helper()
	content, err := m.Bytes()
	if err == nil {
		m, err = model.Decode(content)
	}
	if err != nil {
		t.Fatal(err)
	}
	view, err := m.At(kernel.Vector([]float64{0.3}))
	if err != nil {
		t.Fatal(err)
	}
	a, exact := kernel.Vector([]float64{1.3}), kernel.New[float64](1, m.Dofs())
	last := m.Dofs() - 1
	u, between, z := model.NewAnswer(1, m.Dofs()), model.NewAnswer(1, 1), model.NewAnswer(1, 1)
	for i := range exact.Data {
		exact.Data[i] = math.Exp(-1.3 * float64(i) / float64(last))
	}
	if err := errors.Join(m.Forward(a, u), view.Forward(a, between),
		m.Inverse(exact, kernel.New[float64](1, 0), z)); err != nil {
		t.Fatal(err)
	}
	for name, miss := range map[string]float64{"u(1)": u.Mean.Data[last] - exact.Data[last],
		"u(0.3)": between.Mean.Data[0] - math.Exp(-0.39), "a": (z.Mean.Data[0] - 1.3) / 10} {
		if !(math.Abs(miss) < tolerance) {
			t.Errorf("%s is off by %g", name, miss)
		}
	}
}

func TestAResumedRunRepeatsAnUnbrokenOne(t *testing.T) {
	p, o := decay(t, "u_x + a*u"), small(t, "steps = 2400")
	whole := trained(t, p, o)
	expectDecay(t, whole, 1e-3)
	if s := whole.Summary; s.MeasuredOn != model.OnResiduals || !(s.MeanResidual < 1e-4) ||
		!strings.Contains(strings.Join(s.Warnings.Texts(), ""), "are estimates") {
		t.Errorf("the summary is %+v", s)
	}

	o.Checkpoint, o.Resume = filepath.Join(t.TempDir(), "state"), true
	for _, share := range []float64{0, 0.85} { // within alpha's part, and after it
		m, err := p.Train("test", o, func(progress train.Progress) error {
			if progress.Done >= share && progress.Steps > 0 || progress.Done == 0.85 {
				return fault.Stopped.Errorf("enough")
			}
			return nil
		}, nil)
		if fault.KindOf(err) != fault.Stopped || m.Summary.Stop != "interrupted" {
			t.Fatalf("stopping at %g gave %v", share, err)
		}
	}
	if _, err := decay(t, "u_x - a*u").Train("test", o, nil, nil); err == nil ||
		!strings.Contains(err.Error(), "other equations") {
		t.Errorf("another equation gave %v", err)
	}
	if resumed := trained(t, p, o); !reflect.DeepEqual(resumed.ForwardMap, whole.ForwardMap) ||
		!reflect.DeepEqual(resumed.InverseMap, whole.InverseMap) {
		t.Error("the networks differ")
	}
}

func TestThePapersSettings(t *testing.T) {
	p := decay(t, "u_x + a*u")
	p.Grid[0].Points, p.blocks[1].eps = 33, 0.01
	m := trained(t, p, small(t, "steps = 2000\noptimizer = 'adam'\nlearning_rate = 5e-3\n"+
		"estimator = 'direct'\nsampling = 'grid'\nbeta = 'convolutional'\neps = 0.01"))
	expectDecay(t, m, 2e-2)
	if filters := m.InverseMap.(*model.Beta).Convolution.Filters; len(filters) != 3 {
		t.Errorf("beta has %d filters", len(filters))
	}
}

func TestResidualsThatAreNotFiniteAreLeftOut(t *testing.T) {
	m := trained(t, decay(t, "u_x + a*sqrt(u^3)/sqrt(u) + 1e-30*sqrt(0.95 - x)"), small(t, "steps = 2000"))
	if expectDecay(t, m, 2e-2); !strings.Contains(strings.Join(m.Summary.Warnings.Texts(), ""),
		"is not finite at 12% of the points") {
		t.Errorf("the warnings are %q", m.Summary.Warnings.Texts())
	}
}

func TestAFileOfEachFormatVersionOpens(t *testing.T) {
	m, err := model.Load("testdata/v1.pddlvm")
	if err != nil {
		t.Fatal(err)
	}
	expectDecay(t, m, 1e-2)

	o := small(t, "steps = 2400\nwidth = 4\nresume = true")
	o.Checkpoint = filepath.Join(t.TempDir(), "state")
	data, err := os.ReadFile("testdata/v1.checkpoint")
	if err := errors.Join(err, os.WriteFile(o.Checkpoint, data, 0o600)); err != nil {
		t.Fatal(err)
	}
	m, err = decay(t, "u_x + a*u").Train("test", o, func(p train.Progress) error {
		if p.Stage == train.StageTrain && p.Done == 0 {
			t.Error("it started anew")
		}
		return nil
	}, nil)
	if err != nil {
		t.Fatal(err)
	}
	expectDecay(t, m, 1e-2)
}

func TestTrainingStopsAtTheTolerance(t *testing.T) {
	m := trained(t, decay(t, "u_x + a * u"), small(t, "steps = 50000\ntolerance = 1e-3"))
	if s := m.Summary; s.Stop != "tolerance" || s.Steps > 10000 || !(s.ForwardError < 1e-3) {
		t.Errorf("%+v", s)
	}
}

func TestRanksShareEachBatch(t *testing.T) {
	o, models := small(t, "steps = 2400"), make([]*model.Model, 2)
	problems := []*Problem{decay(t, "u_x + a*u"), decay(t, "u_x + a*u"), decay(t, "u_x - a*u")}
	if err := errors.Join(rankstest.Run(2, func(g *ranks.Group) (err error) {
		models[g.Rank()], err = problems[g.Rank()].Train("test", o, nil, g)
		return err
	})...); err != nil {
		t.Fatal(err)
	}
	expectDecay(t, models[1], 1e-3)
	if !reflect.DeepEqual(models[0].ForwardMap, models[1].ForwardMap) ||
		!reflect.DeepEqual(models[0].InverseMap, models[1].InverseMap) {
		t.Error("the ranks have different models")
	}
	for _, err := range rankstest.Run(2, func(g *ranks.Group) error {
		_, err := problems[1+g.Rank()].Train("test", o, nil, g)
		return err
	}) {
		if err == nil || !strings.Contains(err.Error(), "disagree about the equations") {
			t.Errorf("got %v", err)
		}
	}
}
