package calibrate

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// noisy returns the model's own answers, off by noise of a known size at the inner nodes.
func noisy(t *testing.T, m *model.Model, seed uint64, count int, size func(p []float64) float64) Cases {
	rng := rand.New(rand.NewPCG(seed, 1))
	cases := Cases{P: kernel.New[float64](0, 3), U: kernel.New[float64](count, m.Dofs())}
	for range count {
		cases.P.Append(m.Space.Draw(rng))
	}
	if err := m.Forward(cases.P, model.Answer{Mean: cases.U}); err != nil {
		t.Fatal(err)
	}
	for i := range count {
		u := cases.U.Row(i)
		for j := range u {
			u[j] += size(cases.P.Row(i)) * rng.NormFloat64()
		}
		u[0], u[len(u)-1] = 0, 0
	}
	return cases
}

func fixture(t *testing.T) *model.Model {
	m, err := model.Load("../model/testdata/v1.pddlvm")
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestScoreIsTheErrorOverTheVariance(t *testing.T) {
	m := fixture(t)
	cases := noisy(t, m, 1, 3000, func([]float64) float64 { return 0.01 })
	a, err := Score(m, cases)
	if want := 7 * 0.01 * 0.01 / cases.FieldVariances(m.Fields)[0]; err != nil ||
		math.Abs(float64(a.ForwardError)/want-1) > 0.1 || a.Cases != 3000 {
		t.Errorf("got %+v and %v, want a forward error of %g", a, err, want)
	}
}

func TestFitFindsTheSizeOfTheErrorAndItsCoverage(t *testing.T) {
	m, size := fixture(t), func(p []float64) float64 { return 1e-3 * p[2] * p[2] * p[2] }
	fitted, claimed, err := Fit(m, Pool{}, noisy(t, m, 1, 600, size))
	if err != nil {
		t.Fatal(err)
	}
	other := noisy(t, m, 2, 3000, size)
	a, err := Score(fitted, other)
	for _, coverage := range []model.Number{a.ForwardCoverage, a.InverseCoverage, claimed.ForwardCoverage} {
		if err != nil || !(coverage > 0.93 && coverage < 0.975) {
			t.Errorf("coverage %g, error %v", coverage, err)
		}
	}
	var stds, sizes []float64
	if err := other.each(fitted, func(o outcome) {
		stds, sizes = append(stds, o.std[4]),
			append(sizes, size(o.p))
	}); err != nil {
		t.Fatal(err)
	}
	if correlation := stat.Correlation(stds, sizes, nil); !(correlation > 0.9) {
		t.Errorf("the band follows the error's size with a correlation of %g", correlation)
	}
}
