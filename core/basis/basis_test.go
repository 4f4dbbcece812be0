package basis

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/host/hosttest"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

func build(p *host.Problem, options spec.Options) (*host.Session, *Built, error) {
	s, err := host.NewSession(p)
	if err == nil {
		err = s.Start(true)
	}
	if err != nil {
		return nil, nil, err
	}
	builder := Builder{Session: s, Options: options, Tally: &host.Tally{}}
	built, err := builder.Build()
	return s, built, err
}

// reducedError returns the mean squared error of reduced solutions on fresh solves, over their variance.
func reducedError(t *testing.T, p *host.Problem, options spec.Options) (float64, *Built) {
	t.Helper()
	s, built, err := build(p, options)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if s.Calls.Work.Solves != 0 || s.Calls.Work.CentreSolves != 1 {
		t.Errorf("the basis took full solves: %+v", s.Calls.Work)
	}
	var miss, variance float64
	for i := range 30 {
		draw := p.Space.Draw(spec.StreamScoring.Rand(0, i))
		c, _, err := built.SolveFromCentre(draw)
		if err != nil {
			t.Fatal(err)
		}
		u, _, err := s.SolveResidual(draw, nil)
		if err != nil {
			t.Fatal(err)
		}
		miss += math.Pow(floats.Distance(u, built.Expand(c), 2), 2)
		variance += math.Pow(floats.Distance(u, s.Centre, 2), 2)
	}
	return miss / variance, built
}

func TestSlowGrownBasisDoesNotDependOnHowTheHostIsWritten(t *testing.T) {
	base := hosttest.Default()
	base.Nodes = 121
	for name, rod := range base.Rewritings() {
		for _, rung := range hosttest.Rungs {
			t.Run(name+"/"+rung, func(t *testing.T) {
				limit := 1e-9
				if rod.Single {
					limit = 1e-7 * max(1, rod.Offset/30)
				}
				got, built := reducedError(t, rod.Problem(rung), spec.DefaultOptions())
				if !(got < limit) || built.Size() > 40 {
					t.Errorf("error %.1e in %d vectors", got, built.Size())
				}
			})
		}
	}
}

func TestGrownBasisHoldsAtHighContrast(t *testing.T) {
	for name, rod := range (hosttest.Rod{Nodes: 81, Unit: 1}).Rewritings() {
		p := rod.Problem("jacobian")
		for i := range 2 {
			p.Space.Entries[i].A, p.Space.Entries[i].B = 1e-2, 1e2
		}
		if got, _ := reducedError(t, p, spec.DefaultOptions()); !(got < 1e-8) {
			t.Errorf("%s: error %.1e", name, got)
		}
	}
}

func TestASmallFieldIsNotHiddenByALargeOne(t *testing.T) {
	big, small := hosttest.Default(), hosttest.Default()
	big.Unit, small.Unit, small.Wind = 1e6, 1e-6, 30
	first, second, n := big.Problem("residual"), small.Problem("residual"), big.Nodes
	p := &host.Problem{Dofs: 2 * n, Space: first.Space, Fields: []spec.Declared{{Name: "small"}}}
	for i := range n {
		p.Fields[0].Indices = append(p.Fields[0].Indices, n+i)
	}
	p.Residual = func(u, q, r host.Vectors) error {
		_ = first.Residual(u.Columns(0, n), q, r.Columns(0, n))
		return second.Residual(u.Columns(n, 2*n), q, r.Columns(n, 2*n))
	}
	s, built, err := build(p, spec.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	draw := []float64{0.6, 1.7, 1.9}
	c, _, err := built.SolveFromCentre(draw)
	if err != nil {
		t.Fatal(err)
	}
	u, _, err := s.SolveResidual(draw, nil)
	if err != nil {
		t.Fatal(err)
	}
	miss := floats.Distance(u[n:], built.Expand(c)[n:], 2) / floats.Distance(u[n:], s.Centre[n:], 2)
	if !(miss < 1e-4) {
		t.Errorf("the small field is off by %.1e of its variation", miss)
	}
}

func TestASolutionThatIgnoresTheParametersIsRefused(t *testing.T) {
	p := hosttest.Default().Problem("residual")
	residual := p.Residual
	p.Residual = func(u, q, r host.Vectors) error {
		for i := range q.Data {
			q.Data[i] = 1
		}
		return residual(u, q, r)
	}
	_, _, err := build(p, spec.DefaultOptions())
	if err == nil || !strings.Contains(err.Error(), "does not change with the parameters") {
		t.Errorf("got %v", err)
	}
}

func TestChebyshevSpansTensorProductsOfEachComponent(t *testing.T) {
	const side = 6
	p := &host.Problem{Dofs: 2 * side * side, Coordinates: kernel.New[float64](0, 3)}
	var u []float64
	for i := range side * side {
		x, y := float64(i%side), 10+0.1*float64(i/side)
		p.Coordinates.Append([]float64{x, 7, y})
		p.Coordinates.Append([]float64{x, 7, y})
		u = append(u, x*x*y*y-x, 3-x*y)
	}
	fields, _ := spec.DeclareFields(p.Dofs, nil, ranks.Rows{})
	b, err := Chebyshev(p, fields, 3)
	if err != nil || b.Size() != 2*3*3 {
		t.Fatalf("got %v, and want 18 vectors", err)
	}
	if miss := floats.Distance(u, b.Expand(b.Project(u)), math.Inf(1)); miss > 1e-9 {
		t.Errorf("a biquadratic field is missed by %g", miss)
	}
	p.Coordinates = host.Vectors{}
	if _, err := Chebyshev(p, fields, 3); err == nil || !strings.Contains(err.Error(), "coordinates") {
		t.Errorf("without coordinates: %v", err)
	}
}

func TestAlignKeepsTheSolutionsAndSortsTheAxes(t *testing.T) {
	p := hosttest.Default().Problem("jacobian")
	s, built, err := build(p, spec.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	samples := kernel.New[float64](0, built.Size())
	for i := range 100 {
		c, _, err := built.SolveFromCentre(p.Space.Draw(spec.StreamScoring.Rand(0, i)))
		if err != nil {
			t.Fatal(err)
		}
		samples.Append(c)
	}
	aligned, err := built.Align(s, samples, 1e-8)
	if err != nil {
		t.Fatal(err)
	}
	total := floats.Dot(aligned.Spread, aligned.Spread)
	if math.Abs(total-1) > 1e-6 || aligned.Size() >= built.Size() || aligned.Spread[0] < aligned.Spread[1] {
		t.Errorf("spreads %v from %d vectors, want fewer, falling, of total variance 1", aligned.Spread, built.Size())
	}
	miss := floats.Distance(built.Expand(samples.Row(3)), aligned.Expand(aligned.Samples.Row(3)), 2)
	if miss > 1e-3*aligned.Scale[0] {
		t.Errorf("a sample moved by %g", miss)
	}
}
