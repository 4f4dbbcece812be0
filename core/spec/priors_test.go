package spec

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

func tableOf(t *testing.T, quantile func(float64) float64) Entry {
	b := Block{Name: "k", Prior: Quantiles}
	for z := -6.0; z <= 6; z += 1.0 / 32 {
		b.A = append(b.A, distuv.UnitNormal.CDF(z))
		b.B = append(b.B, quantile(distuv.UnitNormal.CDF(z)))
	}
	var s Space
	if err := s.Add(b); err != nil {
		t.Fatal(err)
	}
	return s.Entries[0]
}

func TestATableHasAnExactCoordinateWithShortTails(t *testing.T) {
	for name, quantile := range map[string]func(float64) float64{
		"cauchy":    func(q float64) float64 { return 3 + math.Tan(math.Pi*(q-0.5)) },
		"pareto":    func(q float64) float64 { return math.Pow(1-q, -1/1.5) },
		"lognormal": distuv.LogNormal{Mu: 20, Sigma: 2}.Quantile,
		"weibull":   distuv.Weibull{K: 4, Lambda: 1e-9}.Quantile,
	} {
		e := tableOf(t, quantile)
		c := e.Coordinate(true)
		for _, q := range []float64{1e-4, 0.2, 0.5, 1 - 1e-4} {
			value := e.Quantile(q)
			x := c.Of(value)
			slope := 2e-5 / (c.Value(x+1e-5) - c.Value(x-1e-5))
			if math.Abs(value/quantile(q)-1) > 5e-3 || math.Abs(x) > 9 || math.Abs(c.Value(x)/value-1) > 1e-13 ||
				math.Abs(slope/c.Slope(value)-1) > 1e-6 {
				t.Errorf("%s at %g: the value %g has the coordinate %g in %+v", name, q, value, x, c)
			}
		}
	}
}

func TestAShortTableGoesOnInNormalTails(t *testing.T) {
	var s Space
	shares := []float64{distuv.UnitNormal.CDF(-1), 0.5, distuv.UnitNormal.CDF(1)}
	if err := s.Add(Block{Name: "k", Prior: Quantiles, A: shares, B: []float64{9, 10, 13}}); err != nil {
		t.Fatal(err)
	}
	if low, high := s.Entries[0].TrainedRange(); math.Abs(low-6) > 1e-3 || math.Abs(high-22) > 1e-3 {
		t.Errorf("it is trained from %g to %g", low, high)
	}
}

func TestAFieldMakesRoomForLaterBlocks(t *testing.T) {
	points := kernel.New[float64](100, 1)
	for i := range points.Data {
		points.Data[i] = float64(i) / 100
	}
	field := func(modes int) Block {
		joint := &Joint{Points: points, Length: []float64{0.1}, Smoothness: 0.5, Modes: modes}
		return Block{Name: "k", Size: 100, Prior: Normal, A: []float64{0}, B: []float64{1}, Joint: joint}
	}
	later := Block{Name: "f", Size: 990, Prior: Uniform, A: []float64{0}, B: []float64{1}}
	var yielding, fixed Space
	if yielding.Add(field(0)) != nil || fixed.Add(field(20)) != nil || fixed.Add(later) == nil {
		t.Fatal("only the block after a field whose modes were given may be refused")
	}
	before := yielding
	if err := yielding.Add(later); err != nil || len(yielding.Entries) != 1000 || yielding.Width() != 1090 {
		t.Fatalf("%d entries: %v", len(yielding.Entries), err)
	}
	if before.Blocks[0].Joint.Modes != 100 || before.Digest() == fixed.Digest() {
		t.Error("a copy of the space has changed, or is taken for another")
	}
	p := yielding.Draw(StreamProbes.Rand(0, 0))
	if !slices.Equal(yielding.WholeValues(p)[100:], p[10:]) {
		t.Error("the later block's values are not its entries")
	}
}
