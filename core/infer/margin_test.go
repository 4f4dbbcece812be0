package infer

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

const nodes, errorSize = 300, 1e-3

// bumpyTruth is linear in two parameters, but for a small bump that moves and changes its sign with them.
func bumpyTruth(p []float64) (u []float64) {
	for i := range nodes {
		x := float64(i) / nodes
		distance := (x - 0.5 - 0.45*p[1]) / 0.05
		bump := math.Sin(9*p[0]+5*p[1]) * math.Exp(-distance*distance)
		u = append(u, p[0]*math.Sin(math.Pi*x)+p[1]*math.Sin(2*math.Pi*x)+5*errorSize*bump)
	}
	return u
}

// linearModel knows nothing of the bump. It is calibrated on solved cases, and returned with more of them.
func linearModel(t *testing.T) (*model.Model, calibrate.Cases) {
	parts := exactModel(t, errorSize).Parts
	norm := math.Sqrt(nodes / 2)
	basis := &model.Basis{Origin: make([]float64, nodes), V: kernel.New[float32](2, nodes)}
	for i := range nodes {
		basis.Scale = append(basis.Scale, norm)
		for j := range 2 {
			basis.V.Row(j)[i] = float32(math.Sin(float64(j+1)*math.Pi*float64(i)/nodes) / norm)
		}
	}
	alpha := parts.ForwardMap.(*model.Alpha).Network
	alpha.Layers[1] = kernel.View([]float32{0.25, 0, 0, -0.25, 0, 0, 0, 1, 0, 0, -1, 0, 0, 0, 0}, 5, 3)
	parts.Fields, _ = spec.DeclareFields(nodes, nil, ranks.Rows{})
	parts.Decoder, parts.ForwardMap = basis, &model.Alpha{Network: alpha, Size: 2}
	parts.ErrorModel = &model.Modal{Factor: kernel.New[float32](2, 2), Variance: make([]float32, nodes)}
	draw := func(seed, count int) calibrate.Cases {
		cases := calibrate.NewCases(2, nodes)
		for i := range count {
			cases.P.Append(parts.Space.Draw(spec.StreamScoring.Rand(int64(seed), i)))
			cases.U.Append(bumpyTruth(cases.P.Row(i)))
		}
		return cases
	}
	for i := range parts.Space.Entries { // there is no inverse map to calibrate
		parts.Space.Entries[i].Known = true
	}
	parts.Space.Blocks[0].Known = true
	m, _, err := calibrate.Fit(model.New(parts), calibrate.Pool{}, draw(1, 128))
	if err != nil {
		t.Fatal(err)
	}
	for i := range parts.Space.Entries {
		parts.Space.Entries[i].Known = false
	}
	parts.Space.Blocks[0].Known = false
	return model.New(m.Parts), draw(2, 150)
}

func TestIntervalsHoldHoweverFineTheReadings(t *testing.T) {
	m, cases := linearModel(t)
	rng := rand.New(rand.NewPCG(1, 2))
	for _, count := range []int{3, nodes} {
		sensors := rng.Perm(nodes)[:count]
		view, _ := m.Select(sensors)
		for _, noise := range []float64{100 * errorSize, errorSize / 100} {
			y := kernel.New[float64](cases.Len(), count)
			for at := range y.Data {
				y.Data[at] = cases.U.Row(at / count)[sensors[at%count]] + noise*rng.NormFloat64()
			}
			fit, err := Infer(view, y, kernel.New[float64](y.Rows, 0), Noise{Values: []float64{noise}}, Options{})
			low, high := kernel.New[float64](y.Rows, 2), kernel.New[float64](y.Rows, 2)
			if err != nil || fit.Parameters.Intervals(0.95, low, high) != nil {
				t.Fatal(err)
			}
			var held float64
			for at, p := range cases.P.Data {
				if low.Data[at] <= p && p <= high.Data[at] {
					held += 1 / float64(len(low.Data))
				}
			}
			if held < 0.88 || held > 0.99 {
				t.Errorf("with %d readings and a noise of %g, 95%% intervals hold %.3f", count, noise, held)
			}
		}
	}
}

func TestADerivedValueCountsTheErrorOutsideTheBasis(t *testing.T) {
	m, cases := linearModel(t)
	curvature := func(u []float64) float64 { return u[140] - 2*u[150] + u[160] }
	answers, err := m.ForwardDistributions(cases.P)
	if err != nil {
		t.Fatal(err)
	}
	derived := model.NewAnswer(cases.Len(), 1)
	_ = answers.Transform(func(u, out model.Batch) error {
		for i := range u.Rows {
			out.Data[i] = curvature(u.Row(i))
		}
		return nil
	}, derived)
	weights, viewed := kernel.New[float64](1, nodes), model.NewAnswer(cases.Len(), 1)
	weights.Data[140], weights.Data[150], weights.Data[160] = 1, -2, 1
	if view, err := m.Combine(weights); err != nil || view.Forward(cases.P, viewed) != nil {
		t.Fatal(err)
	}
	for name, answer := range map[string]model.Answer{"a transform": derived, "a view": viewed} {
		var squares float64
		for i, mean := range answer.Mean.Data {
			squares += math.Pow((mean-curvature(cases.U.Row(i)))/answer.Std.Data[i], 2) / float64(cases.Len())
		}
		if !(squares > 0.3 && squares < 2) {
			t.Errorf("%s misses by %.2g standard deviations", name, math.Sqrt(squares))
		}
	}
}
