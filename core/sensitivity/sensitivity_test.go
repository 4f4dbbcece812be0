package sensitivity

import (
	"math"
	"testing"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// formula is a forward map of two coefficients, whose inputs are the entries themselves.
type formula struct {
	model.ForwardMap
	of func(x []float64) [2]float64
}

func (f *formula) Apply(x model.Floats, _ model.Batch, _ *model.Workspace) model.Floats {
	c, wide := kernel.New[float32](x.Rows, 2), kernel.Convert[float64](x)
	for i := range x.Rows {
		values := f.of(wide.Row(i))
		kernel.Copy(c.Row(i), values[:])
	}
	return c
}

// modelOf returns one whose solution is the two coefficients, times 1 and 10.
func modelOf(t *testing.T, of func([]float64) [2]float64, blocks ...spec.Block) *model.Model {
	parts := model.Parts{ForwardMap: &formula{&model.Kernel{}, of}}
	for _, b := range blocks {
		if err := parts.Space.Add(b); err != nil {
			t.Fatal(err)
		}
	}
	identity := kernel.View([]float32{1, 0, 0, 1}, 2, 2)
	parts.Fields, _ = spec.DeclareFields(2, nil, ranks.Rows{})
	parts.Priors = model.NewPriors(&parts.Space, false)
	parts.Decoder = &model.Basis{Origin: []float64{0, 0}, Scale: []float64{1, 10}, V: identity}
	parts.ErrorModel = &model.Modal{Factor: identity, Variance: []float32{0, 0}}
	return model.New(parts)
}

func square(x float64) float64 { return x * x }

func uniform(name string, size int, low, high float64) spec.Block {
	return spec.Block{Name: name, Size: size, Prior: spec.Uniform, A: []float64{low}, B: []float64{high}}
}

func TestIshigamiIsWithinItsSamplingErrors(t *testing.T) {
	const a, b, seeds = 7, 0.1, 20
	m := modelOf(t, func(x []float64) [2]float64 {
		return [2]float64{1000 + math.Sin(x[0])*(1+b*math.Pow(x[2], 4)) + a*square(math.Sin(x[1]))}
	}, uniform("x", 3, -math.Pi, math.Pi))
	v1, v2, v13 := square(1+b*math.Pow(math.Pi, 4)/5)/2, a*a/8.0, 8*b*b*math.Pow(math.Pi, 8)/225
	first, total := []float64{v1, v2, 0}, []float64{v1 + v13, v2, v13}
	var squares float64
	for seed := range seeds {
		s, err := Of(m, Options{Seed: int64(seed), Draws: 4096})
		if err != nil {
			t.Fatal(err)
		}
		for j := range 3 {
			misses := [2]float64{s.First.Data[j] - first[j]/(v1+v2+v13), s.Total.Data[j] - total[j]/(v1+v2+v13)}
			if !(max(math.Abs(misses[0]), math.Abs(misses[1])) < 0.04) {
				t.Errorf("x_%d misses by %g", j, misses)
			}
			squares += square(misses[0]/s.FirstError.Data[j]) + square(misses[1]/s.TotalError.Data[j])
		}
	}
	if ratio := math.Sqrt(squares / (6 * seeds)); !(ratio > 0.75 && ratio < 1.35) {
		t.Errorf("the misses are %g times their standard errors", ratio)
	}
}

func TestValuesAreWeighedAndABlockIsOneFactor(t *testing.T) {
	joint := &spec.Joint{Covariance: kernel.View([]float64{1, 0.5, 0.5, 1}, 2, 2)}
	m := modelOf(t, func(x []float64) [2]float64 { return [2]float64{x[0] + x[1], x[2] * math.Sqrt(24)} },
		spec.Block{Name: "k", Size: 2, Prior: spec.Normal, A: []float64{0}, Joint: joint},
		uniform("constant", 0, 1, 1), uniform("f", 0, 0, 1))
	view, err := m.Select([]int{0, 1})
	if err != nil {
		t.Fatal(err)
	}
	for name, test := range map[string]struct {
		model *model.Model
		each  bool
		want  []float64
	}{
		"scaled":  {m, false, []float64{0.5, 0, 0.5}},
		"as read": {view, false, []float64{1.0 / 101, 0, 100.0 / 101}},
		"each":    {m, true, []float64{1, 0, 0, 0, 0, 1}},
	} {
		s, err := Of(test.model, Options{Each: test.each, Draws: 8192})
		if err != nil || len(s.Factors) != 3 || s.Factors[0].Name != "k" {
			t.Fatal(s.Factors, err)
		}
		for at, want := range test.want {
			if !(math.Abs(s.First.Data[at]-want) < 0.02 && math.Abs(s.Total.Data[at]-want) < 0.02) {
				t.Errorf("%s: the indices are %g and %g, want %g", name, s.First.Data, s.Total.Data, test.want)
			}
		}
	}
}
