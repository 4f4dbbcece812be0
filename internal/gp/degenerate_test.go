package gp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

func step(x []float64) []float64 {
	return []float64{math.Copysign(1, x[0]+x[1]/2), x[1], math.Abs(x[0])}
}

func constant(value float64) func([]float64) []float64 {
	return func([]float64) []float64 { return []float64{value, value, value} }
}

func scaled(factor float64) func([]float64) []float64 {
	return func(x []float64) []float64 {
		y := smooth(x)
		return []float64{factor * y[0], factor * y[1], factor * y[2]}
	}
}

// repeated puts every case at one of the first few points.
func repeated(data Data, points int) Data {
	for i := range data.X.Rows {
		copy(data.X.Row(i), data.X.Row(i%points))
		copy(data.Y.Row(i), data.Y.Row(i%points))
		if data.Slopes != nil {
			data.Slopes[i] = data.Slopes[i%points]
		}
	}
	return data
}

func noisy(data Data, inValues, inSlopes float64) Data {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range data.Y.Data {
		data.Y.Data[i] += inValues * random.NormFloat64()
	}
	for _, slopes := range data.Slopes {
		for i := range slopes.Data {
			slopes.Data[i] += inSlopes * random.NormFloat64()
		}
	}
	return data
}

func TestDegenerateDataGiveFiniteAnswers(t *testing.T) {
	noColumns := sample(smooth, 2, 8, 0, 1)
	noColumns.Y = kernel.New[float64](8, 0)
	noColumns.Zero = nil
	for name, data := range map[string]Data{
		"one case":              sample(smooth, 2, 1, 0, 1),
		"two cases":             sample(smooth, 1, 2, 0, 1),
		"two cases with slopes": sample(smooth, 3, 2, 2, 1),
		"three cases":           sample(smooth, 16, 3, 0, 1),
		"64 inputs":             sample(smooth, 64, 10, 1, 1),
		"one point":             repeated(sample(smooth, 2, 8, 0, 1), 1),
		"repeated points":       repeated(sample(smooth, 2, 12, 12, 1), 4),
		"contradictions":        noisy(repeated(sample(smooth, 2, 12, 0, 1), 4), 0.1, 0),
		"constant":              sample(constant(3), 2, 10, 5, 1),
		"zero":                  sample(constant(0), 2, 10, 0, 1),
		"huge":                  sample(scaled(1e25), 2, 10, 0, 1),
		"minute":                sample(scaled(1e-25), 2, 10, 0, 1),
		"step":                  sample(step, 2, 20, 20, 1),
		"no columns":            noColumns,
	} {
		t.Run(name, func(t *testing.T) {
			f := fit(t, data, throughJSON(t, Tune(data)))
			x := design(data.Inputs, 30, 7)
			x.Row(0)[0] = 1e6
			y, sizes := predict(f.Process(), x)
			misses, leftOutSizes := f.LeaveOneOut()
			_, slopes := f.Process().Linearize(kernel.Convert[float32](data.X).Row(0))
			sizes = append(sizes, leftOutSizes...)
			if !finite(y) || !finite(misses) || !kernel.Finite(slopes.Data) || !kernel.Finite(sizes) {
				t.Error("an answer is not finite")
			}
			if least := slices.Min(sizes); least <= 0 {
				t.Errorf("a size is %g", least)
			}
			chosen := f.Choose(x, data.X, 5)
			if slices.Sort(chosen); len(slices.Compact(chosen)) != 5 {
				t.Errorf("chose %v, want five different candidates", chosen)
			}
		})
	}
}

func TestRoughDataAreStillLearnt(t *testing.T) {
	for name, c := range map[string]struct {
		data  Data
		f     func([]float64) []float64
		bound float64
	}{
		"noisy values": {noisy(sample(smooth, 2, 40, 0, 1), 0.02, 0), smooth, 1e-3},
		"noisy slopes": {noisy(sample(smooth, 2, 25, 25, 1), 0, 0.1), smooth, 1e-4},
		"step":         {sample(step, 2, 40, 0, 1), step, 0.15},
	} {
		if got := relativeError(fit(t, c.data, Tune(c.data)).Process(), c.f, 2); !(got < c.bound) {
			t.Errorf("%s: error %.2g, want below %g", name, got, c.bound)
		}
	}
}

func TestFitRefusesBadData(t *testing.T) {
	for name, damage := range map[string]func(*Data){
		"no cases":     func(data *Data) { data.X.Rows = 0 },
		"short inputs": func(data *Data) { data.Inputs = data.Inputs[:1] },
		"NaN value":    func(data *Data) { data.Y.Data[3] = math.NaN() },
		"NaN slope":    func(data *Data) { data.Slopes[1].Data[0] = math.NaN() },
	} {
		data := sample(smooth, 2, 6, 6, 1)
		damage(&data)
		if _, err := Fit(data, Tune(data)); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}
