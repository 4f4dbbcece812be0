package train

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// linearGaussian is r = u - A z - offset, with z standard normal.
func linearGaussian(t *testing.T, a model.Batch, offset float64) *host.Problem {
	p := &host.Problem{Dofs: a.Rows, Linear: true, Coordinates: kernel.New[float64](a.Rows, 1),
		Components: []int{0, 1}[:a.Rows]}
	if err := p.Space.Add(spec.Block{Name: "z", Size: a.Cols, Prior: spec.Normal, A: []float64{0},
		B: []float64{1}}); err != nil {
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
	m := trained(t, linearGaussian(t, kernel.Vector([]float64{1, 2}), offset),
		"steps = 3000\nbatch = 512\neps = 0.2\npool = 30000\ncalibration = 'none'")
	forward, inverse := ask(t, m, []float64{0.5, 0.5}, []float64{offset + 2})
	noise := 0.2 * m.Decoder.(*model.Basis).Scale[0] // eps is relative to the solution's spread
	near(t, "alpha's mean", forward.Mean.Data[0]-offset, 1.5, 0.02)
	near(t, "alpha's std", forward.Std.Data[0], noise, 0.02)
	total := 5 + noise*noise
	for i, a := range []float64{1, 2} {
		near(t, "beta's mean", inverse.Mean.Data[i], a*2/total, 0.03)
		near(t, "beta's std", inverse.Std.Data[i], math.Sqrt(1-a*a/total), 0.02)
	}
}

func TestPooledNoiseFollowsTheSolutionsSize(t *testing.T) {
	m := trained(t, linearGaussian(t, kernel.Vector([]float64{1, 2}), 0),
		"steps = 3000\neps = 0.2\npool = 30000\ncalibration = 'none'")
	for _, u := range []float64{1.5, 3} {
		forward, _ := ask(t, m, []float64{u / 5, 2 * u / 5}, []float64{u})
		spread := m.Decoder.(*model.Basis).Scale[0]
		near(t, "alpha's std", forward.Std.Data[0], 0.2*spread/math.Sqrt((1+spread*spread/u/u)/2), 0.02)
	}
}

// With r = (u_0 - z, u_1) and alpha = N((m z, 0), diag(s^2)), the best beta makes the ELBO
// -((m - 1)^2 + s_0^2 + s_1^2) / (2 eps^2) + log(m^2 + s_0^2) / 2 + log s_1. So m (m - 1) = eps^2 and
// s_1 = eps, while s_0 falls towards zero: beta's gradient makes the paper's error bars too narrow.
func TestSlowDirectOptimumMatchesTheClosedForm(t *testing.T) {
	m := trained(t, linearGaussian(t, kernel.View([]float64{1, 0}, 2, 1), 0),
		"estimator = 'direct'\nbasis = 'chebyshev'\nscale = false\nprecondition = false\n"+
			"eps = 0.5\nsteps = 4000\nbatch = 128\ncalibration = 'none'")
	slope := (1 + math.Sqrt2) / 2
	forward, inverse := ask(t, m, []float64{0.8}, []float64{0.8 * slope, 0})
	near(t, "alpha's mean", forward.Mean.Data[0], 0.8*slope, 0.06)
	near(t, "alpha's other mean", forward.Mean.Data[1], 0, 0.03)
	near(t, "alpha's std where beta does not look", forward.Std.Data[1], 0.5, 0.03)
	near(t, "alpha's std where it does", forward.Std.Data[0], 0, 0.25)
	near(t, "beta's mean", inverse.Mean.Data[0], 0.8, 0.06)
}
