package mcmc

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// reading is a residual of two unknowns, with its derivatives.
type reading func(a, b float64) (r, byA, byB float64)

// pairs gives each of the first pairs of its unknowns a reading, so quadrature finds its posterior.
type pairs struct {
	unknowns int
	readings []reading
	bounded  []int
}

func (p pairs) Shape() Shape                   { return Shape{Unknowns: p.unknowns, Residuals: len(p.readings)} }
func (p pairs) Bounded() []int                 { return p.bounded }
func (p pairs) Penalty(_, _ []float64) float64 { return 0 }
func (p pairs) FitScales(_, _, _ []float64)    {}

func (p pairs) Linearize(z []float64) (r []float64, slopes Batch) {
	r, slopes = make([]float64, len(p.readings)), kernel.New[float64](len(z), len(p.readings))
	for k, read := range p.readings {
		r[k], slopes.Row(2 * k)[k], slopes.Row(2*k + 1)[k] = read(z[2*k], z[2*k+1])
	}
	return r, slopes
}

func (p pairs) Residuals(r, z Batch) {
	for i := range z.Rows {
		for k, read := range p.readings {
			r.Row(i)[k], _, _ = read(z.Row(i)[2*k], z.Row(i)[2*k+1])
		}
	}
}

func (p pairs) Pull(gradient, z Batch, weigh func(Batch)) {
	weights := kernel.New[float64](z.Rows, len(p.readings))
	p.Residuals(weights, z)
	weigh(weights)
	clear(gradient.Data)
	for i := range z.Rows {
		for k, read := range p.readings {
			_, byA, byB := read(z.Row(i)[2*k], z.Row(i)[2*k+1])
			gradient.Row(i)[2*k], gradient.Row(i)[2*k+1] = weights.Row(i)[k]*byA, weights.Row(i)[k]*byB
		}
	}
}

func (p pairs) run(t *testing.T, seed uint64, goal Goal, start Start) (*Sampler, Result) {
	s := New(8, func() Target { return p }, func(i int) *rand.Rand { return rand.New(rand.NewPCG(seed, uint64(i))) })
	if !s.FindModes(Batch{}) {
		t.Fatal("no mode was found")
	}
	return s, s.Run(goal, start)
}

// moments returns the mean and the standard deviation under a density on the line.
func moments(logDensity func(b float64) float64) (mean, std float64) {
	var points, weights []float64
	for b := -8.0; b < 8; b += 1e-3 {
		points, weights = append(points, b), append(weights, math.Exp(logDensity(b)-b*b/2))
	}
	return stat.PopMeanStdDev(points, weights)
}

// product reads a exp(b / 2) as 1, to within a noise. The factor of a makes the ridge's width vary along it.
func product(noise float64) (reading, func(b float64) float64) {
	read := func(a, b float64) (r, byA, byB float64) {
		factor := math.Exp(b/2) / noise
		return a*factor - 1/noise, factor, a * factor / 2
	}
	return read, func(b float64) float64 {
		variance := math.Exp(b) + noise*noise
		return -1/variance/2 - math.Log(variance)/2
	}
}

// sum reads Phi(a) + Phi(b), whose terms are uniform.
func sum(y, noise float64) (reading, func(b float64) float64) {
	normal := distuv.UnitNormal
	read := func(a, b float64) (r, byA, byB float64) {
		return (normal.CDF(a) + normal.CDF(b) - y) / noise, normal.Prob(a) / noise, normal.Prob(b) / noise
	}
	return read, func(b float64) float64 {
		rest := y - normal.CDF(b)
		return math.Log(normal.CDF((1-rest)/noise) - normal.CDF(-rest/noise))
	}
}

// ofOne reads a function of b alone.
func ofOne(f func(b float64) (r, slope float64)) (reading, func(b float64) float64) {
	read := func(_, b float64) (r, byA, byB float64) {
		r, byB = f(b)
		return r, 0, byB
	}
	return read, func(b float64) float64 {
		r, _ := f(b)
		return -r * r / 2
	}
}

func TestTheDrawsAgreeWithQuadrature(t *testing.T) {
	type posterior struct {
		unknowns, copies int
		read             reading
		logDensity       func(b float64) float64
		mostWork         float64
	}
	with := func(unknowns, copies int, mostWork float64) func(reading, func(float64) float64) posterior {
		return func(read reading, logDensity func(float64) float64) posterior {
			return posterior{unknowns, copies, read, logDensity, mostWork}
		}
	}
	for name, c := range map[string]posterior{
		"normal": with(200, 30, 2e4)(ofOne(func(b float64) (float64, float64) {
			return 50 * (b - 1), 50
		})),
		"a thin ridge":           with(8, 3, 6e4)(product(1e-5)),
		"many thin ridges":       with(40, 12, 1.5e5)(product(1e-3)),
		"ridges between bounds":  with(30, 12, 5e4)(sum(1.3, 1e-3)),
		"pressed against bounds": with(30, 12, 1e5)(sum(2.03, 1e-2)),
		"a wide ridge":           with(40, 12, 1e5)(product(0.5)),
		"walls on one side": with(40, 20, 1.5e5)(ofOne(func(b float64) (float64, float64) {
			return math.Exp(3 * b), 3 * math.Exp(3*b)
		})),
		"two unequal modes": with(50, 1, 3e4)(ofOne(func(b float64) (float64, float64) {
			return 30 * (b + 0.5) * (b - 1.5), 30 * (2*b - 1)
		})),
		"four modes": with(50, 2, 6e4)(ofOne(func(b float64) (float64, float64) {
			return 30 * (b + 0.5) * (b - 1), 30 * (2*b - 0.5)
		})),
	} {
		const effective = 1000
		target := pairs{c.unknowns, slices.Repeat([]reading{c.read}, c.copies), nil}
		for k := 0; k < c.copies && strings.Contains(name, "bound"); k++ {
			target.bounded = append(target.bounded, 2*k, 2*k+1)
		}
		s, result := target.run(t, 1, Goal{Effective: effective, Ample: math.Inf(1), Most: c.mostWork}, Start{})
		t.Logf("%s: %T, %d modes, work %.0f, %.0f effective",
			name, s.tuning.mover, len(s.modes), s.Work(), result.Effective)
		if !result.Converged() || result.Effective < effective {
			t.Errorf("%s: %.0f effective draws and an R-hat of %.3f", name, result.Effective, result.RHat)
		}
		wantMean, wantStd := moments(c.logDensity)
		var miss, ratio float64
		for k, columns := 0, result.Draws.Transposed(); k < c.copies; k++ {
			mean, std := stat.MeanStdDev(columns.Row(2*k+1), nil)
			miss += (mean - wantMean) / wantStd / float64(c.copies)
			ratio += std / wantStd / float64(c.copies)
		}
		scatter := 1 / math.Sqrt(float64(effective*c.copies))
		if !(math.Abs(miss) < 3.5*scatter && math.Abs(ratio-1) < 3.5*scatter) {
			t.Errorf("%s: the mean misses by %.3f deviations, which are %.3f times the true ones", name, miss, ratio)
		}
	}
}

func TestARunKeepsItsBudgetAndGoesOnFromAnother(t *testing.T) {
	read, _ := ofOne(func(b float64) (float64, float64) { return math.Exp(2 * b), 2 * math.Exp(2*b) })
	target, goal := pairs{20, slices.Repeat([]reading{read}, 10), nil}, Goal{Effective: math.Inf(1), Ample: math.Inf(1)}
	goal.Most = 2e4
	s, cold := target.run(t, 1, goal, Start{})
	if math.Abs(s.Work()/goal.Most-1) > 0.05 {
		t.Errorf("a budget of %g took %g", goal.Most, s.Work())
	}
	goal.Stop = func() bool { return true }
	first, _ := target.run(t, 2, goal, Start{})
	again, _ := target.run(t, 2, goal, Start{cold.Draws, cold.Tuning})
	if again.Work() > 0.8*first.Work() || first.Work() > goal.Most/2 {
		t.Errorf("the first round ends after %g gradients, and after %g from an earlier run",
			first.Work(), again.Work())
	}
}

func TestDiagnostics(t *testing.T) {
	const chains, length, correlation = 4, 4000, 0.8
	rng, draws := rand.New(rand.NewPCG(1, 2)), kernel.New[float64](chains*length, 5)
	var slow float64
	for i := range draws.Rows {
		slow = correlation*slow + math.Sqrt(1-correlation*correlation)*rng.NormFloat64()
		apart := float64(i / length / (chains - 1)) // 1 in the last chain
		cauchy := rng.NormFloat64() / rng.NormFloat64()
		copy(draws.Row(i), []float64{math.Exp(5 * slow), cauchy + 4*apart,
			rng.NormFloat64() * (1 + 4*apart), cauchy, 7})
	}
	effective, rHat := Diagnose(draws, chains)
	if want := chains * length * (1 - correlation) / (1 + correlation); math.Abs(effective[0]/want-1) > 0.15 {
		t.Errorf("correlated draws are worth %.0f, not %.0f", effective[0], want)
	}
	if !(rHat[0] < 1.01 && rHat[1] > 1.1 && rHat[2] > 1.1 && rHat[3] < 1.01) {
		t.Errorf("R-hat is %.3f, where only the second and the third have a chain that differs", rHat[:4])
	}
	if !math.IsNaN(effective[4]) || !math.IsNaN(rHat[4]) {
		t.Errorf("a constant has %g effective draws and an R-hat of %g", effective[4], rHat[4])
	}
}

func TestARoundIsNeverEmpty(t *testing.T) {
	s := &Sampler{teams: []*team{{worker: &worker{work: 2000}}}}
	if length := s.nextLength(Result{}, Goal{Most: 1000}, 10); length != 1 {
		t.Errorf("with all work spent, the next round has %d transitions", length)
	}
}
