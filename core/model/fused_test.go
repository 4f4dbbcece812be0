package model

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// randomNetwork returns a model of a uniform, a constant and a log-uniform parameter.
func randomNetwork(t *testing.T, rereads, anchored bool, size, dofs int) *Model {
	rng := rand.New(rand.NewPCG(1, 2))
	random := func(rows, cols int) Floats {
		m := kernel.New[float32](rows, cols)
		for at := range m.Data {
			m.Data[at] = float32(rng.NormFloat64() / math.Sqrt(float64(rows)))
		}
		return m
	}
	doubles := func() []float64 { return kernel.Convert[float64](random(1, dofs)).Data }
	parts := Parts{
		Fields:     spec.Fields{Of: make([]int32, dofs)},
		Decoder:    &Basis{Origin: doubles(), Scale: doubles(), V: random(size, dofs)},
		ErrorModel: &Modal{Factor: random(size, size), Variance: make([]float32, dofs)},
	}
	for _, block := range []spec.Block{
		{Name: "a", Prior: spec.Uniform, A: []float64{-1}, B: []float64{1}},
		{Name: "b", Prior: spec.Uniform, A: []float64{2}, B: []float64{2}},
		{Name: "c", Prior: spec.LogUniform, A: []float64{1}, B: []float64{100}},
	} {
		if err := parts.Space.Add(block); err != nil {
			t.Fatal(err)
		}
	}
	n, again, outputs := Network{LogVariance: [2]float64{-9, 1}}, 0, size+1
	if rereads {
		again = 2
	}
	if anchored {
		n.Anchor, outputs = random(1, size).Data, size+2
	}
	n.Layers = []Floats{random(3, 19), random(20+again, 40), random(41+again, 19), random(20, outputs)}
	parts.Priors, parts.ForwardMap = NewPriors(&parts.Space, true), &Alpha{Network: n, Size: size}
	return New(parts)
}

func TestAFusedQueryAnswersAsTheGeneralOneDoes(t *testing.T) {
	if kernel.Instructions() == "no AVX2" {
		t.Skip("this processor has no fused kernel")
	}
	const cases = 500
	p := kernel.New[float64](cases, 3)
	for i := range cases {
		copy(p.Row(i), []float64{math.Sin(float64(i)), 2, 1 + float64(i%99)})
	}
	p.Row(0)[0], p.Row(17)[1], p.Row(18)[2], p.Row(40)[0], p.Row(cases - 1)[2] = 3, 2.5, -1, math.NaN(), math.Inf(1)
	for _, m := range []*Model{
		randomNetwork(t, true, true, 7, 61),
		randomNetwork(t, false, true, 8, 3),
		randomNetwork(t, true, false, 1, 5000),
	} {
		got, want := NewAnswer(cases, m.Dofs()), NewAnswer(cases, m.Dofs())
		if m.fused() == nil || m.Forward(p, got) != nil || m.forward(asEntries, p, want, chunkCases) != nil {
			t.Fatal("the query is not fused, or fails")
		}
		for at, mean := range want.Mean.Data {
			i, std := at/m.Dofs(), want.Std.Data[at]
			near := math.Abs(got.Mean.Data[at]-mean) <= 1e-6*(1+math.Abs(mean)) &&
				math.Abs(got.Std.Data[at]-std) <= 1e-6*math.Abs(std)
			if got.Status[i] != want.Status[i] || near == (want.Status[i] == Invalid) {
				t.Fatalf("case %d is %v, %g +- %g; want %v, %g +- %g", i, got.Status[i], got.Mean.Data[at],
					got.Std.Data[at], want.Status[i], mean, std)
			}
		}
	}
}
