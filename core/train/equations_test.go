package train

import (
	"errors"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/host/hosttest"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/ranks/rankstest"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// line is -(k u')' + wind u' - mass u = load between two fixed ends.
type line struct {
	nodes               int
	k, wind, mass, load func(x float64, p []float64) float64 // nil for 1, 0, 0 and 1
}

func at(f func(float64, []float64) float64, x float64, p []float64, otherwise float64) float64 {
	if f == nil {
		return otherwise
	}
	return f(x, p)
}

func (l line) matrix(p []float64) *sparse.Matrix {
	h := 1 / float64(l.nodes+1)
	var t sparse.Triplets
	for i := range l.nodes {
		x := float64(i+1) * h
		left, right, wind := at(l.k, x-h/2, p, 1)/h/h, at(l.k, x+h/2, p, 1)/h/h, at(l.wind, x, p, 0)/2/h
		t.Add(i, i, left+right-at(l.mass, x, p, 0))
		if i > 0 {
			t.Add(i, i-1, -left-wind)
		}
		if i < l.nodes-1 {
			t.Add(i, i+1, -right+wind)
		}
	}
	return t.Matrix(l.nodes)
}

// problem has one block, which is known unless the inverse is what is tested: beta takes seconds to compile.
func (l line) problem(t *testing.T, b spec.Block, inferred bool) *host.Problem {
	t.Helper()
	p := &host.Problem{Dofs: l.nodes, Linear: true, Initial: make([]float64, l.nodes)}
	b.Name, b.Known = "p", !inferred
	if err := p.Space.Add(b); err != nil {
		t.Fatal(err)
	}
	p.Jacobian = func(_, q []float64) (*sparse.Matrix, error) { return l.matrix(q), nil }
	p.Residual = func(u, q, r host.Vectors) error {
		for i := range u.Rows {
			l.matrix(q.Row(i)).MulVec(r.Row(i), u.Row(i))
			for j := range l.nodes {
				r.Row(i)[j] -= at(l.load, float64(j+1)/float64(l.nodes+1), q.Row(i), 1)
			}
		}
		return nil
	}
	return p
}

func block(prior spec.Prior, size int, a, b float64) spec.Block {
	return spec.Block{Prior: prior, Size: size, A: []float64{a}, B: []float64{b}}
}

func lognormal(x float64, p []float64) float64 {
	var sum float64
	for j, weight := range p {
		sum += weight * math.Cos(math.Pi*float64(j+1)*x) / float64(j+2)
	}
	return math.Exp(sum)
}

// counted trains with no option that asks for the network, and with no clock.
func counted(t *testing.T, p *host.Problem, text string) *model.Model {
	t.Helper()
	m, err := Train(p, countedOptions(t, text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func countedOptions(t *testing.T, text string) spec.Options {
	t.Helper()
	o := spec.DefaultOptions()
	o.Plugin, o.MaxSolves = plugin, 300
	o, err := o.WithText(text)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func TestEquationsAreChosenAndFollowEachKindOfDependence(t *testing.T) {
	for name, test := range map[string]struct {
		host  line
		block spec.Block
		limit model.Number
	}{
		"affine at a contrast of 1,000": {
			line{nodes: 60, k: func(x float64, p []float64) float64 { return p[int(4*x)] }},
			block(spec.LogUniform, 4, 1e-3, 1), 1e-11,
		},
		"a product with no effect of each factor": {
			line{nodes: 40, load: func(x float64, p []float64) float64 { return 1 + 5*x*p[0]*p[1]*p[2] }},
			block(spec.Normal, 3, 0, 1), 1e-11,
		},
		"lognormal": {line{nodes: 80, k: lognormal}, block(spec.Normal, 20, 0, 1), 1e-5},
		"smooth and not symmetric": {
			line{
				nodes: 50, k: func(x float64, p []float64) float64 { return 1 / (2 + p[0]*math.Sin(3*x)) },
				wind: func(x float64, p []float64) float64 { return 5 * math.Sin(p[1]+x*p[0]) },
			},
			block(spec.Uniform, 2, -1, 1), 1e-9,
		},
	} {
		p := test.host.problem(t, test.block, false)
		m := counted(t, p, "")
		a := fresh(t, p, m)
		if m.ForwardMap.Form() != spec.Equations || !(a.ForwardError < test.limit) ||
			!(a.ForwardCoverage > 0.9 && a.ForwardCoverage < 0.99) {
			t.Errorf("%s: the %s gives %g, and covers %g", name, m.ForwardMap.Form(), a.ForwardError, a.ForwardCoverage)
			continue
		}
		checkDerivatives(t, name, m)
		checkFile(t, name, m)
	}
}

func someInputs(m *model.Model, count int) model.Floats {
	x := kernel.New[float32](count, len(m.Varying))
	for i := range count {
		m.Encode(x.Row(i), m.Space.Draw(spec.StreamScoring.Rand(1, i)))
	}
	return x
}

// checkDerivatives holds Linearize to differences, and Pull to Linearize.
func checkDerivatives(t *testing.T, name string, m *model.Model) {
	t.Helper()
	const step, rounding = 1e-2, 3e-6 // of single precision in the coefficients
	x, forward := someInputs(m, 3), m.ForwardMap.(*model.Equations)
	gradient := kernel.New[float32](x.Rows, x.Cols)
	forward.Pull(gradient, x, func(c model.Floats) model.Floats { return c }, new(model.Workspace))
	for i := range x.Rows {
		c, slopes := forward.Linearize(x.Row(i))
		for input := range x.Cols {
			ends := kernel.Convert[float32](x.Slice(i, i+1))
			ends.Append(x.Row(i))
			ends.Row(0)[input] += step
			ends.Row(1)[input] -= step
			answers := model.Coefficients(forward, ends)
			var miss, along, size float64
			for j, slope := range slopes.Row(input) {
				miss = math.Hypot(miss, float64(slope-(answers.Row(0)[j]-answers.Row(1)[j])/(2*step)))
				along, size = along+float64(slope*c[j]), math.Hypot(size, float64(slope))
			}
			if !(miss < 2e-3*size+rounding/step) {
				t.Errorf("%s, input %d: a slope of %g misses by %g", name, input, size, miss)
			}
			if pulled := float64(gradient.Row(i)[input]); !(math.Abs(pulled-along) < 1e-4*(1+math.Abs(along))) {
				t.Errorf("%s, input %d: pulled %g for %g", name, input, pulled, along)
			}
		}
	}
}

// checkFile requires the same bits from a saved model, alone or in a batch, with no allocation.
func checkFile(t *testing.T, name string, m *model.Model) {
	t.Helper()
	data, err := m.Bytes()
	if err != nil {
		t.Fatal(err)
	}
	loaded, err := model.Decode(data)
	if err != nil {
		t.Fatal(err)
	}
	x, sizes, w := someInputs(m, 17), kernel.New[float64](1, 1), new(model.Workspace)
	want, wantSizes := model.Predict(m.ForwardMap, x)
	var got model.Floats
	allocations := testing.AllocsPerRun(3, func() { got = loaded.ForwardMap.Apply(x.Slice(14, 15), sizes, w) })
	if string(kernel.Bytes(got.Row(0))) != string(kernel.Bytes(want.Row(14))) || sizes.Data[0] != wantSizes.Data[14] ||
		allocations > 0 {
		t.Errorf("%s: after %g allocations, %v and %v differ", name, allocations, got.Row(0), want.Row(14))
	}
}

func TestEquationsDoNotCareHowAHostIsWritten(t *testing.T) {
	linear := hosttest.Default()
	linear.Reaction = 0
	try := func(name string, p *host.Problem, limit model.Number) {
		blocks := p.Space.Blocks
		p.Space = spec.Space{}
		for _, b := range blocks {
			b.Known = true
			if err := p.Space.Add(b); err != nil {
				t.Fatal(err)
			}
		}
		m := counted(t, p, "max_solves = 60")
		if a := fresh(t, p, m); !(a.ForwardError < limit) {
			t.Errorf("%s: the %s gives %g", name, m.ForwardMap.Form(), a.ForwardError)
		}
	}
	for _, rung := range hosttest.Rungs {
		try(rung, linear.Problem(rung), 1e-11)
	}
	for name, rod := range linear.Rewritings() {
		if rod.Single {
			try(name, rod.Problem("jacobian"), 1e-7)
		} else {
			try(name, rod.Problem("jacobian"), 1e-11)
		}
	}
	undeclared := linear.Problem("residual")
	undeclared.Linear = false
	try("not declared linear", undeclared, 1e-10)
}

func TestAnUndampedResonanceSpoilsNothingElseAndHasAWideBand(t *testing.T) {
	const nodes = 39
	p := line{nodes: nodes, mass: func(_ float64, p []float64) float64 { return p[0] * p[0] }}.
		problem(t, block(spec.Uniform, 0, 2, 4.5), false)
	m, resonance := counted(t, p, ""), 2*(nodes+1)*math.Sin(math.Pi/2/(nodes+1))
	for _, omega := range []float64{2.2, 3.1, resonance - 1e-4, resonance + 1e-6, resonance - 1e-8, 3.2, 4.3} {
		u := model.NewAnswer(1, nodes)
		if err := m.Forward(kernel.Vector([]float64{omega}), u); err != nil {
			t.Fatal(err)
		}
		truth := (1/math.Cos((nodes+1)*math.Asin(omega/2/(nodes+1))) - 1) / omega / omega
		miss, std := math.Abs(u.Mean.Data[nodes/2]-truth), u.Std.Data[nodes/2]
		if far := math.Abs(omega-resonance) > 0.01; miss > 6*std || (far && std > 1e-4*math.Abs(truth)) {
			t.Errorf("at %g: %g +- %g, for %g", omega, u.Mean.Data[nodes/2], std, truth)
		}
	}
}

func TestAMovingEdgeIsLeftToAnotherMap(t *testing.T) {
	edge := line{nodes: 200, k: func(x float64, p []float64) float64 { return 2 + math.Copysign(1, x-p[0]) }}
	p := edge.problem(t, block(spec.Uniform, 0, 0.2, 0.8), false)
	m := counted(t, p, "max_solves = 40")
	a := fresh(t, p, m)
	if m.ForwardMap.Form() != spec.Kernel || m.Summary.FullSolves != 40 || !(a.ForwardError < 2e-3) {
		t.Errorf("the %s gives %g from %d solves", m.ForwardMap.Form(), a.ForwardError, m.Summary.FullSolves)
	}
}

func TestEquationsAreRefusedForANonlinearHost(t *testing.T) {
	_, err := Train(hosttest.Default().Problem("jacobian"), countedOptions(t, "forward_map = 'equations'"), nil)
	if err == nil || !strings.Contains(err.Error(), "linear in u") {
		t.Error(err)
	}
}

func TestAPolishedInverseIsAsGoodAsTheForwardMapAndSurvivesACheckpoint(t *testing.T) {
	p := line{nodes: 60, k: lognormal}.problem(t, block(spec.Uniform, 6, -1, 1), true)
	checkpoint := "checkpoint = '" + filepath.Join(t.TempDir(), "checkpoint") + "'\n"
	first := counted(t, p, checkpoint)
	resumed := counted(t, p, checkpoint+"resume = true")
	data, err := resumed.Bytes()
	if err != nil {
		t.Fatal(err)
	}
	m, err := model.Decode(data)
	if err != nil {
		t.Fatal(err)
	}
	a := fresh(t, p, m)
	for name, miss := range a.InverseError {
		if !(miss < 1e-8) {
			t.Errorf("%s has the error %g", name, miss)
		}
	}
	if !(a.InverseCoverage > 0.9 && a.InverseCoverage < 0.99) || m.Summary.Solves != first.Summary.Solves ||
		m.Summary.ForwardError != first.Summary.ForwardError {
		t.Errorf("it covers %g, with the summary %+v after %+v", a.InverseCoverage, m.Summary, first.Summary)
	}
}

func TestRanksLearnTheSameEquations(t *testing.T) {
	declare := func() *host.Problem {
		return line{nodes: 40, k: lognormal}.problem(t, block(spec.Normal, 3, 0, 1), false)
	}
	for name, how := range arrangements {
		path, o := filepath.Join(t.TempDir(), "model"), countedOptions(t, "max_solves = 80")
		errs := rankstest.Run(2, func(g *ranks.Group) error {
			p := declare()
			p.Jacobian = nil
			m, err := Train(how(p, g), o, nil)
			if err != nil {
				return err
			}
			return m.Save(path)
		})
		m, err := model.Load(path)
		if err := errors.Join(append(errs, err)...); err != nil {
			t.Fatal(name, err)
		}
		if a := fresh(t, declare(), m); m.ForwardMap.Form() != spec.Equations || !(a.ForwardError < 1e-8) {
			t.Errorf("%s: the %s gives %g", name, m.ForwardMap.Form(), a.ForwardError)
		}
	}
}
