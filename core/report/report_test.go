package report

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

func load(t *testing.T, name string) *model.Model {
	m, err := model.Load("../model/testdata/" + name + ".pddlvm")
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func written(t *testing.T, m *model.Model, cases ...calibrate.Cases) string {
	t.Helper()
	var text strings.Builder
	page, err := New(m)
	for i := 0; i < len(cases) && err == nil; i++ {
		err = page.Add(cases[i])
	}
	if err == nil {
		err = page.Write(&text)
	}
	if err != nil || strings.Contains(text.String(), "NaN%") || strings.Contains(text.String(), "NaN,") {
		t.Fatalf("%v: %.3000s", err, text.String())
	}
	return text.String()
}

func TestTheVerdictFollowsTheMeasures(t *testing.T) {
	m := load(t, "v1-recorded")
	for want, change := range map[string]func(*model.Summary){
		"can be trusted":        func(*model.Summary) {},
		"misses by 0.1% ":       func(s *model.Summary) { s.ForwardError = 1e-6 },
		"Do not rely":           func(s *model.Summary) { s.ForwardError = 0.01 },
		"too narrow":            func(s *model.Summary) { s.InverseCoverage = 0.6 },
		"no solved case has":    func(s *model.Summary) { s.MeasuredOn = model.OnPool },
		"is not known":          func(s *model.Summary) { s.Cases = 0 },
		"read the warnings":     func(s *model.Summary) { s.Warnings.Add(true, warning.FailedDraws{}) },
		"after about 30 querie": func(s *model.Summary) { s.Seconds, s.SolveSeconds = 300, 10 },
		"saves no time":         func(s *model.Summary) { s.SolveSeconds = 1e-12 },
		"k_1 can be told only roughly. k_0 cannot": func(s *model.Summary) {
			s.InverseError = map[string]model.Number{"k_0": 0.9, "k_1": 0.2}
			s.Warnings.Add(true, warning.PoorInverse{Unfound: []string{"k_0", "k_1"}})
		},
		"network is far off in k_0": func(s *model.Summary) { s.InverseError = map[string]model.Number{"k_0": 0.9} },
		"too few cases":             func(s *model.Summary) { s.Cases = 8 },
		"too few cases have":        func(s *model.Summary) { s.ForwardCoverage = model.Missing },
		"bars are too narrow":       func(s *model.Summary) { s.Cases, s.ForwardCoverage = 1000, 0.9 },
		"are too narrow":            func(s *model.Summary) { s.OutputCoverage = map[string]model.Number{"peak": 0.7} },
		"too wide": func(s *model.Summary) {
			s.Record = m.NewRecord()
			floats.AddConst(1, s.Record.Within.Data)
		},
	} {
		parts := m.Parts
		if change(&parts.Summary); !strings.Contains(Verdict(model.New(parts)), want) {
			t.Errorf("%q is not in %s", want, Verdict(model.New(parts)))
		}
	}
}

// Cases that miss by a known multiple of the error bars give a known record.
func TestSolvedCasesReplaceWhatTrainingMeasured(t *testing.T) {
	m, cases := load(t, "v1-recorded"), calibrate.Cases{}
	for i := range 300 {
		p, u := kernel.Vector(m.Space.Draw(spec.StreamScoring.Rand(0, i))), model.NewAnswer(1, m.Dofs())
		if err := m.Forward(p, u); err != nil {
			t.Fatal(err)
		}
		for j, std := range u.Std.Data {
			u.Mean.Data[j] += []float64{0.6, 2.6}[i%2] * std
		}
		cases.Append(calibrate.Cases{P: p, U: u.Mean})
	}
	accuracy, err := calibrate.Score(m, cases)
	r := accuracy.Record
	if err != nil || r.P.Rows != 256 || math.Abs(r.Errors.Row(1)[0]/r.Errors.Row(1)[1]-2.6*2.6) > 1e-3 {
		t.Fatal(err, r.P.Rows, r.Errors.Row(1))
	}
	for band, want := range []float64{0, 0, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 1, 1} {
		if got := accuracy.Record.Within.Row(0)[band]; math.Abs(got-want) > 1e-9 {
			t.Errorf("band %d holds %g, want %g", band, got, want)
		}
	}
	if page := written(t, m, cases); !strings.Contains(page, "too narrow") || !strings.Contains(page, "hold 50.0%") {
		t.Errorf("%.4000s", page)
	}
}

func TestSharesOfALinearModel(t *testing.T) {
	parts := load(t, "v1-recorded").Parts
	layer := kernel.New[float32](4, parts.Size()+1)
	layer.Row(0)[0], layer.Row(1)[1] = 3, 4 // k_0 and k_1 have one prior
	parts.ForwardMap = &model.Alpha{Network: model.Network{Layers: []model.Floats{layer}}, Size: parts.Size()}
	linear := model.New(parts)
	shares := varianceShares(linear, sobolIndices(linear))
	if math.Abs(shares[0]-0.36) > 0.02 || math.Abs(shares[1]-0.64) > 0.02 || shares[2] != 0 {
		t.Errorf("got %v, want 0.36, 0.64 and 0", shares)
	}
}

func TestEveryGeometryIsDrawn(t *testing.T) {
	plane := []float64{0, 0, 1, 0, 2, 0, 0, 1, 1, 1, 2, 1, 0, 2, 1, 2, 2, 2}
	cube := []float64{0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0, 0, 0, 1, 1, 0, 1, 1, 1, 1, 0, 1, 1, 2, 2, 2}
	for _, test := range []struct {
		points, cell []float64
		want         string
	}{
		{nil, nil, "number of the unknown"}, {make([]float64, 9), nil, "the bands alone"},
		{make([]float64, 18), nil, "image/png"},
		{plane, nil, "x runs across from 0 to 2"},
		{plane, []float64{0, 2, 8}, "image/png"}, {plane, []float64{0, 1}, "image/png"},
		{cube, nil, "from one side"}, {cube, []float64{0, 1, 6, 7}, "from one side"},
		{cube, []float64{0, 1, 2, 3, 4, 5, 6, 7}, "cut away"},
	} {
		parts := load(t, "v1").Parts // it has no record
		parts.Geometry = model.Geometry{}
		if test.points != nil {
			parts.Points, parts.Components = kernel.View(test.points, 9, len(test.points)/9), make([]int, 9)
		}
		if test.cell != nil {
			parts.Cells = kernel.Vector(test.cell)
		}
		page := written(t, model.New(parts))
		if !strings.Contains(page, test.want) || !strings.Contains(page, "keeps none") {
			t.Errorf("%v lacks %q", test, test.want)
		}
	}
}

func TestAMapHasItsValuesInTheRightPlaces(t *testing.T) {
	points := kernel.View([]float64{0, 0, 4, 0, 4, 1, 0, 1}, 4, 2)
	s := newScene(model.Nodal{Points: points, Cells: [][]int64{{0, 1, 2, 3}}}, false)
	at := func(across, down float64, values []float64) (value float64) {
		p := s.pixels[int(down*float64(s.height))*s.width+int(across*float64(s.width))]
		for i, node := range p.nodes {
			value += p.weights[i] * values[node]
		}
		return value
	}
	x, y := at(0.75, 0.2, []float64{0, 4, 4, 0}), at(0.75, 0.2, []float64{0, 0, 1, 1})
	if math.Abs(x-3) > 0.05 || math.Abs(y-0.8) > 0.05 {
		t.Errorf("the pixel shows (%g, %g), want (3, 0.8)", x, y)
	}
}
