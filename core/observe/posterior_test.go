package observe

import (
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// repeated has that many readings, which go round the unknowns of a small model.
func repeated(t *testing.T, readings int, noise infer.Noise) Observations {
	t.Helper()
	m, err := model.Load("../model/testdata/v1.pddlvm")
	if err != nil {
		t.Fatal(err)
	}
	read := func(u, y model.Batch) error {
		for i := range y.Rows {
			for j := range y.Cols {
				y.Row(i)[j] = u.Row(i)[j%u.Cols]
			}
		}
		return nil
	}
	return Observations{View: m, Function: read, Y: kernel.New[float64](1, readings), Noise: noise}
}

func TestMemoryGrowsWithTheReadingsAndNotTheirSquare(t *testing.T) {
	const readings = 10_000
	data := repeated(t, readings, infer.Noise{Values: []float64{0.1}})
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	if _, err := newPosterior(data, 0); err != nil {
		t.Fatal(err)
	}
	runtime.ReadMemStats(&after)
	if bytes := after.TotalAlloc - before.TotalAlloc; bytes > 8*readings*readings/20 {
		t.Errorf("it took %d bytes", bytes)
	}
}

func TestTheInputWhitensTheReadings(t *testing.T) {
	rows, y := kernel.View([]float64{1, 2, 3, -1, 0, 4}, 2, 3), []float64{0.5, -2, 1}
	for _, noise := range []infer.Noise{
		{Values: []float64{0.1, 0.2, 0.4}}, {Values: []float64{4, 1, 0.5, 1, 3, -1, 0.5, -1, 2}, Covariance: true},
	} {
		f, err := newPosterior(repeated(t, len(y), noise), 0)
		if err != nil {
			t.Fatal(err)
		}
		white := kernel.Convert[float64](kernel.Vector(y))
		f.whiten(white.Data)
		got := kernel.ProductT(kernel.Vector(y), f.afterWhitening(rows)).Data
		for j, want := range kernel.ProductT(white, rows).Data {
			if !(math.Abs(got[j]-want) < 1e-12) {
				t.Errorf("with the noise %v, feature %d is %g, want %g", noise, j, got[j], want)
			}
		}
	}
}

func TestAJobThatCannotFitIsRefused(t *testing.T) {
	data := repeated(t, 1, infer.Noise{Values: []float64{0.1}})
	data.Y.Cols = 1 << 40
	if err := data.checkMemory(options{Width: 1, Depth: 1}); err == nil || !strings.Contains(err.Error(), "GB") {
		t.Errorf("got %v", err)
	}
}
