package infer

import (
	"math"
	"slices"
	"testing"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// even is swish(4a) + swish(-4a), a rounded |4a|.
func even(a float64) float64 { return 4 * a * math.Tanh(2*a) }

func readings(a, b float64) []float64 { return []float64{a, b, even(a), b - even(a)/4} }

// exactModel answers readings(a, b) for a and b in U(-1, 1), with an error of the given size in each.
func exactModel(t *testing.T, errorSize float64) *model.Model {
	identity := kernel.New[float32](4, 4)
	for i := range 4 {
		identity.Row(i)[i] = 1
	}
	parts := model.Parts{
		Fields:     spec.Fields{Of: make([]int32, 4)},
		Decoder:    &model.Basis{Origin: make([]float64, 4), Scale: []float64{1, 1, 1, 1}, V: identity},
		ErrorModel: &model.Modal{Factor: identity, Variance: make([]float32, 4)},
	}
	if err := parts.Space.Add(spec.Block{Name: "z", Size: 2, Prior: spec.Uniform, A: []float64{-1},
		B: []float64{1}}); err != nil {
		t.Fatal(err)
	}
	variance := 2 * math.Log(errorSize)
	alpha := model.Network{LogVariance: [2]float64{variance, variance}, Layers: []model.Floats{
		kernel.View([]float32{4, -4, 0, 0, 0, 0, 1, -1, 0, 0, 0, 0}, 3, 4),
		kernel.View([]float32{0.25, 0, 1, -0.25, 0, -0.25, 0, 1, -0.25, 0, 0, 1, 0, 1, 0, 0, -1, 0, -1, 0, 0, 0, 0, 0,
			0}, 5, 5),
	}}
	parts.Priors, parts.ForwardMap = model.NewPriors(&parts.Space, false), &model.Alpha{Network: alpha, Size: 4}
	return model.New(parts)
}

func posterior(t *testing.T, m *model.Model, y []float64, noise float64, particles int) model.Distribution {
	result, err := Infer(m, kernel.Vector(y), kernel.New[float64](1, 0), Noise{Values: []float64{noise}},
		Options{Particles: particles})
	if err != nil {
		t.Fatal(err)
	}
	return result.Parameters.Cases[0]
}

// quadrature returns the true posterior's means and standard deviations.
func quadrature(y []float64, noise float64) (mean, std [2]float64) {
	const n = 800
	var total float64
	for at := range n * n {
		z := [2]float64{(float64(at/n)+0.5)*2/n - 1, (float64(at%n)+0.5)*2/n - 1}
		var misfit float64
		for i, reading := range readings(z[0], z[1]) {
			if !math.IsNaN(y[i]) {
				misfit += (reading - y[i]) * (reading - y[i]) / noise / noise
			}
		}
		weight := math.Exp(-misfit / 2)
		total += weight
		for j, v := range z {
			mean[j], std[j] = mean[j]+weight*v, std[j]+weight*v*v
		}
	}
	for j := range mean {
		mean[j] /= total
		std[j] = math.Sqrt(std[j]/total - mean[j]*mean[j])
	}
	return mean, std
}

func TestThePosteriorAgreesWithQuadrature(t *testing.T) {
	nan := math.NaN()
	for name, c := range map[string]struct {
		y                []float64
		noise, errorSize float64
	}{
		"normal":                 {[]float64{0.3, -0.2, nan, nan}, 0.02, 1e-6},
		"against a bound":        {[]float64{1.02, -1.01, nan, nan}, 0.02, 1e-6},
		"two modes":              {[]float64{nan, 0.5, 2, nan}, 0.02, 1e-6},
		"two unequal modes":      {[]float64{0.006, 0.5, 0.07, nan}, 0.03, 1e-6},
		"a curved ridge":         {[]float64{nan, nan, nan, -0.3}, 0.01, 1e-6},
		"no readings":            {[]float64{nan, nan, nan, nan}, 0.02, 1e-6},
		"the model's own error":  {[]float64{0.3, -0.2, nan, nan}, 1e-4, 0.03},
		"readings that say less": {[]float64{0.3, -0.2, nan, nan}, 50, 1e-6},
	} {
		z, mean, std := posterior(t, exactModel(t, c.errorSize), c.y, c.noise, 2000), make([]float64, 2),
			make([]float64, 2)
		z.Moments(mean, std)
		wantMean, wantStd := quadrature(c.y, math.Hypot(c.noise, c.errorSize))
		for j := range 2 {
			if !(math.Abs(mean[j]-wantMean[j]) < 0.15*wantStd[j] && math.Abs(std[j]/wantStd[j]-1) < 0.08) ||
				z.Status() != model.OK {
				t.Errorf("%s: z_%d = %.4g +- %.4g, %v; want %.4g +- %.4g", name, j, mean[j], std[j], z.Status(),
					wantMean[j], wantStd[j])
			}
		}
		if _, points := z.Points(); slices.Min(points.Data) < -1 || slices.Max(points.Data) > 1 {
			t.Errorf("%s: a draw left the bounds", name)
		}
	}
}

func TestStatuses(t *testing.T) {
	m, nan := exactModel(t, 1e-9), math.NaN()
	if got := posterior(t, m, []float64{0.3, -0.2, 3, nan}, 0.01, 0).Status(); got != model.Unexplained {
		t.Errorf("a broken gauge is %v", got)
	}
	if got := posterior(t, m, []float64{nan, nan, nan, -0.3}, 2e-6, 50).Status(); got != model.Unconverged {
		t.Errorf("a ridge too thin to follow is %v", got)
	}
	if got := posterior(t, m, []float64{math.Inf(1), 0, 0, 0}, 0.01, 0); got != nil {
		t.Errorf("an infinite reading is %v", got.Status())
	}
}

func TestOnlyASingleModeIsSampledDirectly(t *testing.T) {
	m, nan := exactModel(t, 1e-6), math.NaN()
	for single, y := range map[bool][]float64{true: {0.3, -0.2, nan, nan}, false: {nan, 0.5, 2, nan}} {
		for seed := range int64(20) {
			s := sampler{model: m, known: make([]float32, 2), prior: prior{newMarginal(m, 0), newMarginal(m, 1)},
				rng: spec.StreamInfer.Rand(seed, 0)}
			sets := gaugeSets{view: m, noise: Noise{Values: []float64{0.02}}}
			s.likelihood = newLikelihood(sets.of(y, s.prior), y, []float64{1e-6}, 1)
			if s.draws(320); (s.power == 0) != single {
				t.Errorf("readings %v, seed %d: the likelihood was tempered up to %g", y, seed, s.power)
			}
		}
	}
}
