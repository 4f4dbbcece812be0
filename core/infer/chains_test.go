package infer

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// formula is a forward map whose coefficients are a function of the parameters.
type formula struct {
	model.ForwardMap
	priors    model.Priors
	f         func(p []float64) []float64
	errorSize float64
}

func (m *formula) Sizes() int { return 1 }

func (m *formula) at(x []float32, nudged int, nudge float64) []float64 {
	p := make([]float64, len(x))
	for j, input := range x {
		if p[j] = float64(input); j == nudged {
			p[j] += nudge
		}
		p[j] = m.priors.Coordinate(j).Value(p[j])
	}
	return m.f(p)
}

func (m *formula) Apply(x model.Floats, sizes model.Batch, _ *model.Workspace) model.Floats {
	c := kernel.New[float64](0, len(m.at(x.Row(0), 0, 0)))
	for i := range x.Rows {
		c.Append(m.at(x.Row(i), 0, 0))
	}
	for i := range sizes.Data {
		sizes.Data[i] = m.errorSize
	}
	return kernel.Convert[float32](c)
}

func (m *formula) Linearize(x []float32) ([]float32, model.Floats) {
	const nudge = 1e-7
	c := m.at(x, 0, 0)
	slopes := kernel.New[float64](len(x), len(c))
	for j := range x {
		floats.Scale(1/nudge, floats.SubTo(slopes.Row(j), m.at(x, j, nudge), c))
	}
	return kernel.Convert[float32](kernel.Vector(c)).Data, kernel.Convert[float32](slopes)
}

func (m *formula) Pull(gradient, x model.Floats, weigh func(model.Floats) model.Floats, w *model.Workspace) {
	weights := weigh(m.Apply(x, model.Batch{}, w))
	for i := range x.Rows {
		_, slopes := m.Linearize(x.Row(i))
		kernel.Dots32(gradient.Slice(i, i+1), weights.Slice(i, i+1), slopes)
	}
}

func spaceOf(t *testing.T, prior spec.Prior, size int, a, b float64) *spec.Space {
	space := new(spec.Space)
	if err := space.Add(spec.Block{Name: "z", Size: size, Prior: prior, A: []float64{a}, B: []float64{b}}); err != nil {
		t.Fatal(err)
	}
	return space
}

// modelOf answers f. Its error has the same value in every reading, of the given size.
func modelOf(space *spec.Space, errorSize float64, f func(p []float64) []float64) *model.Model {
	size := len(f(make([]float64, len(space.Entries))))
	identity, factor := kernel.New[float32](size, size), kernel.New[float32](size, size)
	for i := range size {
		identity.Row(i)[i], factor.Row(0)[i] = 1, 1
	}
	priors := model.NewPriors(space, true)
	return model.New(model.Parts{
		Space: *space, Priors: priors, Fields: spec.Fields{Of: make([]int32, size)},
		ForwardMap: &formula{priors: priors, f: f, errorSize: errorSize},
		Decoder:    &model.Basis{Origin: make([]float64, size), Scale: slices.Repeat([]float64{1}, size), V: identity},
		ErrorModel: &model.Modal{Factor: factor, Variance: make([]float32, size)},
	})
}

func sample(t *testing.T, m *model.Model, y []float64, noise Noise, plan Plan) *Draws {
	draws, err := Sample(m, y, nil, noise, plan)
	if err != nil {
		t.Fatal(err)
	}
	return draws
}

func momentsOf(d *model.Distributions) (mean, std []float64) {
	mean, std = make([]float64, d.Width), make([]float64, d.Width)
	d.Cases[0].Moments(mean, std)
	return mean, std
}

func expectMoments(t *testing.T, what string, mean, std, wantMean, wantStd float64) {
	t.Helper()
	if !(math.Abs(mean-wantMean) < 0.15*wantStd && math.Abs(std/wantStd-1) < 0.12) {
		t.Errorf("%s is %.4g +- %.4g, not %.4g +- %.4g", what, mean, std, wantMean, wantStd)
	}
}

func grid(low, high float64) []float64 { return floats.Span(make([]float64, 400), low, high) }

func TestManyParametersWithBoundsAndARidge(t *testing.T) {
	m := modelOf(spaceOf(t, spec.Uniform, 30, 1, 4), 1e-9, func(p []float64) []float64 {
		return []float64{p[0] * p[1] / 1e-4, p[2] / 0.1}
	})
	draws := sample(t, m, []float64{6 / 1e-4, 4.05 / 0.1}, Noise{Values: []float64{1}},
		Plan{Options: Options{EffectiveDraws: 800}})
	fit := draws.Posterior()
	mean, std := momentsOf(fit.Parameters)
	for j, density := range map[int]func(float64) float64{
		0: func(a float64) float64 { return max(math.Copysign(1/a, a-1.5), 0) },
		2: func(a float64) float64 { return math.Exp(-(a - 4.05) * (a - 4.05) / 0.02) },
		9: func(float64) float64 { return 1 },
	} {
		var weights []float64
		for _, a := range grid(1.004, 3.996) {
			weights = append(weights, density(a))
		}
		wantMean, wantStd := stat.PopMeanStdDev(grid(1.004, 3.996), weights)
		expectMoments(t, "a parameter", mean[j], std[j], wantMean, wantStd)
	}
	d := fit.Diagnose(fit.Parameters, 0)
	if draws.Status != model.OK || !(slices.Min(d.Effective) > 600 && slices.Max(d.RHat) < 1.05) {
		t.Errorf("the status is %v, with %.0f effective draws and R-hat %.3f", draws.Status, d.Effective, d.RHat)
	}
	unit := Noise{Values: []float64{1}}
	short := sample(t, m, []float64{6e4, 40}, unit, Plan{Stop: func() bool { return true }})
	if short.Status != model.Unconverged {
		t.Errorf("a run that was cut short is %v", short.Status)
	}
	if broken := sample(t, m, []float64{6e4, 90}, unit, Plan{}); broken.Status != model.Unexplained {
		t.Errorf("a broken gauge is %v", broken.Status)
	}
}

// Twelve sensors read one parameter. With the model's error e, the readings' covariance is noise^2 I + e^2 1 1', as
// nearly as the independent share of that error allows.
func TestAnUnknownNoiseAgreesWithQuadrature(t *testing.T) {
	const sensors = 12
	for name, c := range map[string]struct {
		stds      []float64
		errorSize float64
	}{"one group": {[]float64{3e-3}, 0}, "two groups": {[]float64{5e-4, 5e-3}, 0},
		"a rough model": {[]float64{3e-3}, 2e-3}} {
		m := modelOf(spaceOf(t, spec.Uniform, 1, 0, 1), c.errorSize, func(p []float64) []float64 {
			return slices.Repeat(p, sensors)
		})
		noise := Noise{Prior: spaceOf(t, spec.LogUniform, len(c.stds), 1e-4, 1e-2)}
		rng, y := rand.New(rand.NewPCG(3, 4)), make([]float64, sensors)
		for i := range y {
			noise.Groups = append(noise.Groups, i%len(c.stds))
			y[i] = 0.4 + c.stds[i%len(c.stds)]*rng.NormFloat64()
		}
		own, shared := c.errorSize*c.errorSize*sensors/64, c.errorSize*c.errorSize*(1-independentShare)
		density := func(group int, p, std float64) float64 {
			var count, sum, squares float64
			for i := group; i < sensors; i += len(c.stds) {
				count, sum, squares = count+1, sum+y[i]-p, squares+(y[i]-p)*(y[i]-p)
			}
			variance := std*std + own
			misfit := (squares - sum*sum*shared/(variance+count*shared)) / variance
			return math.Exp(-misfit/2) / math.Sqrt(math.Pow(variance, count-1)*(variance+count*shared))
		}
		var ps, stds, weights []float64 // on a grid of p and the first group's noise
		levels := floats.LogSpan(make([]float64, 200), 1e-4, 1e-2)
		for _, p := range grid(0.39, 0.41) {
			others := 1.0
			if len(c.stds) > 1 {
				others = 0
				for _, std := range levels {
					others += density(1, p, std)
				}
			}
			for _, std := range levels {
				ps, stds, weights = append(ps, p), append(stds, std), append(weights, others*density(0, p, std))
			}
		}
		draws := sample(t, m, y, noise, Plan{Options: Options{EffectiveDraws: 1500}})
		mean, std := momentsOf(draws.Posterior().Parameters)
		wantMean, wantStd := stat.PopMeanStdDev(ps, weights)
		expectMoments(t, name+": the parameter", mean[0], std[0], wantMean, wantStd)
		mean, std = momentsOf(draws.Posterior().Noise)
		wantMean, wantStd = stat.PopMeanStdDev(stds, weights)
		expectMoments(t, name+": the noise", mean[0], std[0], wantMean, wantStd)
		if draws.Status != model.OK {
			t.Errorf("%s: the status is %v", name, draws.Status)
		}

		few := draws.Thinned(8)
		_, points := few.Posterior().Parameters.Cases[0].Points()
		offsets := few.LogLikelihoods()
		for i := range offsets {
			for group, std := range few.Noise.Row(i) {
				offsets[i] -= math.Log(density(group, points.Data[i], std))
			}
		}
		if spread := slices.Max(offsets) - slices.Min(offsets); !(spread < 0.02) {
			t.Errorf("%s: the log-likelihoods are off by %.3g", name, offsets)
		}
		floats.AddScaled(y, 0.2, grid(0, 33)[:sensors])
		if got := sample(t, m, y, noise, Plan{}).Status; got != model.Unexplained {
			t.Errorf("%s: readings that scatter beyond the noise's prior are %v", name, got)
		}
	}
}

func TestWeightsTurnAWidenedPosteriorOfARoughModelIntoTheTrueOne(t *testing.T) {
	const noise, bias = 0.1, 0.05
	for _, unknowns := range []int{2, 30} {
		m := modelOf(spaceOf(t, spec.Normal, unknowns, 0, 1), 0,
			func(p []float64) []float64 { return []float64{p[0] + bias} })
		plan := Plan{Power: 0.25}
		plan.Start = sample(t, m, []float64{1}, Noise{Values: []float64{noise}}, plan)
		plan.Particles = 4000
		wide := sample(t, m, []float64{1}, Noise{Values: []float64{noise}}, plan)
		mean, std := momentsOf(wide.Posterior().Parameters)
		expectMoments(t, "the widened posterior", mean[0], std[0], (1-bias)/1.04, 0.2/math.Sqrt(1.04))

		logWeights := wide.ExactLogLikelihoods(kernel.Convert[float64](wide.X.Columns(0, 1)))
		floats.Sub(logWeights, wide.LogLikelihoods())
		corrected, effective := wide.Reweighted(logWeights)
		mean, std = momentsOf(corrected.Posterior().Parameters)
		expectMoments(t, "the corrected posterior", mean[0], std[0], 1/1.01, noise/math.Sqrt(1.01))
		if share := effective / float64(wide.X.Rows); corrected.Status != model.OK || share < 0.5 || share > 0.75 {
			t.Errorf("the weights leave %.2f of the draws, which are %v", share, corrected.Status)
		}
		floats.Scale(1e5, logWeights)
		if lone, _ := wide.Reweighted(logWeights); lone.Status != model.Unconverged {
			t.Errorf("a few draws with all the weight are %v", lone.Status)
		}
	}
}

func TestAPriorOnTheNoiseIsChecked(t *testing.T) {
	two := spaceOf(t, spec.LogUniform, 2, 1, 2)
	for want, noise := range map[string]Noise{
		"must be positive":       {Prior: spaceOf(t, spec.Normal, 1, 1, 0.1)},
		"have no groups":         {Prior: two},
		"groups for 2 sensors":   {Prior: two, Groups: []int{0, 1}},
		"sensor 1 is in group 2": {Prior: two, Groups: []int{0, 2, 1}},
	} {
		if err := noise.Check(3); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestChainsCoverEveryKindOfPrior(t *testing.T) {
	space := spaceOf(t, spec.Normal, 26, 0, 1)
	for _, b := range []spec.Block{
		{Name: "angle", Prior: spec.Uniform, A: []float64{0}, B: []float64{2 * math.Pi}, Periodic: true},
		{Name: "table", Prior: spec.Quantiles, A: []float64{0, 0.8, 1}, B: []float64{0, 1, 3}},
	} {
		if err := space.Add(b); err != nil {
			t.Fatal(err)
		}
	}
	m := modelOf(space, 0, func(p []float64) []float64 { return []float64{math.Sin(p[26]), math.Cos(p[26])} })
	y := []float64{math.Sin(0.02), math.Cos(0.02)}
	fit := sample(t, m, y, Noise{Values: []float64{0.05}}, Plan{Options: Options{EffectiveDraws: 600}}).Posterior()
	mean, std := momentsOf(fit.Parameters)
	expectMoments(t, "the angle", mean[26], std[26], 0.02, 0.05)
	expectMoments(t, "the table", mean[27], std[27], 0.8, math.Sqrt(0.8/3+0.2*13/3-0.64))
	if d := fit.Diagnose(fit.Parameters, 0); !(d.Effective[26] > 400 && d.RHat[26] < 1.05) {
		t.Errorf("the angle has %.0f effective draws, and an R-hat of %.3f", d.Effective[26], d.RHat[26])
	}
}
