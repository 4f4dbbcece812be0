package report

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/gp"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

func TestTheFailingRegionIsDrawnOverWhatCausesIt(t *testing.T) {
	parts := load(t, "v1-recorded").Parts
	data := gp.Data{Inputs: make([]gp.Input, 3), X: kernel.New[float64](0, 3), Y: kernel.New[float64](0, 1)}
	failures := &model.Failures{X: kernel.New[float32](0, 3)}
	for i := range 60 {
		p, x, label := parts.Space.Draw(spec.StreamScoring.Rand(0, i)), make([]float32, 3), -1.0
		parts.Encode(x, p)
		if p[2] > 1.75 { // f is uniform from 1 to 2
			label, failures.Radii = 1, append(failures.Radii, 0)
			failures.X.Append(x)
		}
		data.X.Append(kernel.Convert[float64](kernel.Vector(x)).Data)
		data.Y.Append([]float64{label})
	}
	fitted, err := gp.Fit(data, gp.Tune(data))
	if err != nil {
		t.Fatal(err)
	}
	failures.Process, parts.Failures = fitted.Process(), failures
	m := model.New(parts)
	if share := stat.Mean(newRegion(m).failing, nil); math.Abs(share-0.25) > 0.05 {
		t.Errorf("%g of the prior is failing, want a quarter", share)
	}
	page := written(t, m)
	if !strings.Contains(page, "The failing region over f and") || !strings.Contains(page, "where its solver works") {
		t.Errorf("%.4000s", page)
	}
}
