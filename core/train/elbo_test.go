package train

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/gomlx/gomlx/pkg/core/dtypes"
	"github.com/gomlx/gomlx/pkg/core/graph"
	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/host/hosttest"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// slopes returns, for each layer, the loss's derivative along a random direction: from the
// gradient, and from central differences. Both are computed in float64.
func slopes(t *testing.T, o objective) (analytic, differences []float32) {
	const batch, h = 5, 1e-6
	rng := rand.New(rand.NewPCG(1, 2))
	size, layers := batch*o.width, 0
	for _, a := range o.networks {
		for _, shape := range a.shapes() {
			size, layers = size+2*shape[0]*shape[1], layers+1
		}
	}
	input := make([]float32, size)
	for i := range input {
		input[i] = float32(0.25 * rng.NormFloat64())
	}
	d, err := device.Open(device.Target{Plugin: plugin}, 1, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer d.Close()
	program, err := d.Compile("slopes", []int{size}, func(in []*graph.Node) []*graph.Node {
		values := device.Unpack(graph.ConvertDType(in[0], dtypes.Float64))
		cases := values.Next(batch, o.width)
		var weights, directions, results []*graph.Node
		for _, a := range o.networks {
			for _, shape := range a.shapes() {
				weights, directions = append(weights, values.Next(shape[0], shape[1])), append(directions, values.Next(shape[0], shape[1]))
			}
		}
		moved := func(layer int, step float64) (networks []device.Network) {
			all := append([]*graph.Node(nil), weights...)
			all[layer] = graph.Add(all[layer], graph.MulScalar(directions[layer], step))
			for _, a := range o.networks {
				networks, all = append(networks, device.NewNetwork(all[:len(a.widths)-1])), all[len(a.widths)-1:]
			}
			return networks
		}
		networks := moved(0, 0)
		for i, gradient := range device.Gradients(o.loss(networks, cases), networks...) {
			results = append(results, graph.ReduceAllSum(graph.Mul(gradient, directions[i])))
		}
		for i := range weights {
			results = append(results, graph.DivScalar(graph.Sub(o.loss(moved(i, h), cases), o.loss(moved(i, -h), cases)), 2*h))
		}
		return []*graph.Node{graph.ConvertDType(device.Pack(results...), dtypes.Float32)}
	})
	if err != nil {
		t.Fatal(err)
	}
	defer program.Free()
	out := make([]float32, 2*layers)
	if err := program.Call(out, input); err != nil {
		t.Fatal(err)
	}
	return out[:layers], out[layers:]
}

func TestELBOGradientMatchesDifferences(t *testing.T) {
	parts := &model.Parts{Space: hosttest.Default().Problem("residual").Space, Gain: []float32{1, 2, 3}, Compress: true}
	o := spec.DefaultOptions()
	o.Width, o.Depth = 6, 2
	pooled := newELBO(parts, []float32{1, 0.5, 0.2}, o)
	pooled.enrich([]float64{-2, 1, 0.3}, o)
	pooled.emphasis = 0 // has no gradient, on purpose
	o.Estimator = "direct"
	for _, objective := range []objective{pooled.alphaObjective(), pooled.betaObjective(), newELBO(parts, []float32{1, 0.5, 0.2}, o).directObjective()} {
		analytic, differences := slopes(t, objective)
		for layer, want := range differences {
			if got := analytic[layer]; want == 0 || !(math.Abs(float64(got/want-1)) < 1e-5) {
				t.Errorf("%s, layer %d: the gradient gives %g, and differences %g", objective.name, layer, got, want)
			}
		}
	}
}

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
			if problem.Adjoint != nil && (s.Calls.Work.Adjoint != before.Adjoint+1 || s.Calls.Work.Residual != before.Residual+1) {
				t.Errorf("%s: the gradient took %+v after %+v, not one residual and one adjoint", rung, s.Calls.Work, before)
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

// linearGaussian is r = u - A z - offset, with z standard normal.
func linearGaussian(t *testing.T, a model.Batch, offset float64) *host.Problem {
	p := &host.Problem{Dofs: a.Rows, Linear: true, Coordinates: kernel.New[float64](a.Rows, 1), Components: []int{0, 1}[:a.Rows]}
	if err := p.Space.Add(spec.Block{Name: "z", Size: a.Cols, Prior: spec.Normal, A: []float64{0}, B: []float64{1}}); err != nil {
		t.Fatal(err)
	}
	p.Residual = func(u, z, r host.Vectors) error {
		floats.SubTo(r.Data, u.Data, kernel.ProductT(z, a).Data)
		floats.AddConst(-offset, r.Data)
		return nil
	}
	return p
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.4g, but the closed form gives %.4g", what, got, want)
	}
}

func ask(t *testing.T, m *model.Model, z, u []float64) (forward, inverse model.Answer) {
	forward, inverse = model.NewAnswer(1, len(u)), model.NewAnswer(1, len(z))
	if err := m.Forward(kernel.Vector(z), forward); err != nil {
		t.Fatal(err)
	}
	if err := m.Inverse(kernel.Vector(u), kernel.New[float64](1, 0), inverse); err != nil {
		t.Fatal(err)
	}
	return forward, inverse
}

// With u = z_0 + 2 z_1 and noise of variance s^2, alpha is N(A z, s^2), and beta is the posterior
// N(A' u / (5 + s^2), I - A' A / (5 + s^2)), whose two entries are strongly correlated. That needs
// one s for all cases, so the solution is moved far from zero.
func TestPooledOptimumIsTheLinearGaussianPosterior(t *testing.T) {
	const offset = 1000
	m := trained(t, linearGaussian(t, kernel.Vector([]float64{1, 2}), offset), "steps = 3000\nbatch = 512\neps = 0.2\npool = 30000\ncalibration = 'none'")
	forward, inverse := ask(t, m, []float64{0.5, 0.5}, []float64{offset + 2})
	noise := 0.2 * m.Scale[0] // eps is relative to the solution's spread
	near(t, "alpha's mean", forward.Mean.Data[0]-offset, 1.5, 0.02)
	near(t, "alpha's std", forward.Std.Data[0], noise, 0.02)
	total := 5 + noise*noise
	for i, a := range []float64{1, 2} {
		near(t, "beta's mean", inverse.Mean.Data[i], a*2/total, 0.03)
		near(t, "beta's std", inverse.Std.Data[i], math.Sqrt(1-a*a/total), 0.02)
	}
}

func TestPooledNoiseFollowsTheSolutionsSize(t *testing.T) {
	m := trained(t, linearGaussian(t, kernel.Vector([]float64{1, 2}), 0), "steps = 3000\neps = 0.2\npool = 30000\ncalibration = 'none'")
	for _, u := range []float64{1.5, 3} {
		forward, _ := ask(t, m, []float64{u / 5, 2 * u / 5}, []float64{u})
		spread := m.Scale[0]
		near(t, "alpha's std", forward.Std.Data[0], 0.2*spread/math.Sqrt((1+spread*spread/u/u)/2), 0.02)
	}
}

// With r = (u_0 - z, u_1) and alpha = N((m z, 0), diag(s^2)), the best beta makes the ELBO
// -((m - 1)^2 + s_0^2 + s_1^2) / (2 eps^2) + log(m^2 + s_0^2) / 2 + log s_1. So m (m - 1) = eps^2 and
// s_1 = eps, while s_0 falls towards zero: beta's gradient makes the paper's error bars too narrow.
func TestDirectOptimumMatchesTheClosedForm(t *testing.T) {
	m := trained(t, linearGaussian(t, kernel.View([]float64{1, 0}, 2, 1), 0),
		"estimator = 'direct'\nbasis = 'chebyshev'\nscale = false\nprecondition = false\neps = 0.5\nsteps = 4000\nbatch = 128\ncalibration = 'none'")
	slope := (1 + math.Sqrt2) / 2
	forward, inverse := ask(t, m, []float64{0.8}, []float64{0.8 * slope, 0})
	near(t, "alpha's mean", forward.Mean.Data[0], 0.8*slope, 0.06)
	near(t, "alpha's other mean", forward.Mean.Data[1], 0, 0.03)
	near(t, "alpha's std where beta does not look", forward.Std.Data[1], 0.5, 0.03)
	near(t, "alpha's std where it does", forward.Std.Data[0], 0, 0.25)
	near(t, "beta's mean", inverse.Mean.Data[0], 0.8, 0.06)
}
