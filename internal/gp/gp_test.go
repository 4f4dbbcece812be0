package gp

import (
	"encoding/json"
	"math"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

const columns = 3

// smooth has an amplitude, an oblique direction and a pole outside the box.
func smooth(x []float64) []float64 {
	var sum float64
	for a, v := range x {
		sum += v / float64(2+a)
	}
	amplitude := math.Exp(x[0] / 2)
	return []float64{amplitude * (2 + math.Sin(sum)), amplitude * math.Cos(x[len(x)-1]), 1 / (4 + sum)}
}

func box(d int) []Input {
	return slices.Repeat([]Input{{Bounded: true, Centre: 3, Scale: 1, Low: -1, High: 1}}, d)
}

// sample returns n cases of f, of which the last `sloped` have slopes.
func sample(f func([]float64) []float64, d, n, sloped int, seed int64) Data {
	data := Data{Inputs: box(d), Y: kernel.Reserve[float64](n, columns), Zero: make([]float64, columns)}
	data.X = kernel.Convert[float64](kernel.Convert[float32](design(data.Inputs, n, seed)))
	if sloped > 0 {
		data.Slopes = make([]Batch, n)
	}
	for i := range n {
		data.Y.Append(f(data.X.Row(i)))
		if i >= n-sloped {
			data.Slopes[i] = differences(f, data.X.Row(i), 1e-5)
		}
	}
	return data
}

func differences(f func([]float64) []float64, x []float64, step float64) Batch {
	slopes := kernel.New[float64](len(x), len(f(x)))
	for a := range x {
		moved := slices.Clone(x)
		moved[a] = x[a] + step
		above := f(moved)
		moved[a] = x[a] - step
		for j, below := range f(moved) {
			slopes.Row(a)[j] = (above[j] - below) / (2 * step)
		}
	}
	return slopes
}

func fit(t *testing.T, data Data, s Settings) *Fitted {
	t.Helper()
	f, err := Fit(data, s)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func predict(p *Process, x Batch) (Batch, []float64) {
	y := kernel.New[float32](x.Rows, len(p.offset))
	sizes := make([]float64, x.Rows)
	p.Predict(y, sizes, kernel.Convert[float32](x), new(Workspace))
	return kernel.Convert[float64](y), sizes
}

// relativeError returns the mean squared error over the variance, on fresh cases of f.
func relativeError(p *Process, f func([]float64) []float64, d int) float64 {
	truth := sample(f, d, 200, 0, 99)
	y, _ := predict(p, truth.X)
	for i, v := range truth.Y.Data {
		y.Data[i] -= v
	}
	_, centred := kernel.Centred(truth.Y)
	return sumOfSquares(y) / sumOfSquares(centred)
}

func TestErrorFallsToRounding(t *testing.T) {
	for _, c := range []struct {
		n, sloped int
		bound     float64
	}{{15, 0, 1e-3}, {40, 0, 1e-7}, {15, 15, 1e-7}, {40, 20, 1e-10}, {300, 0, 1e-13}, {100, 100, 1e-10}} {
		data := sample(smooth, 2, c.n, c.sloped, 1)
		got := relativeError(fit(t, data, Tune(data)).Process(), smooth, 2)
		if !(got < c.bound) {
			t.Errorf("%d cases, %d with slopes: error %.2g, want below %g", c.n, c.sloped, got, c.bound)
		}
	}
}

// everyForm returns settings with an amplitude and without, with bends and with a ridge.
func everyForm() Settings {
	const d = 3
	h := defaultHyper(d)
	floats.AddConst(0.1, h.bends())
	floats.AddConst(-1, h.logLengths())
	oblique := h.clone()
	oblique.Order = squaredExponential
	oblique.Values = append(oblique.Values, slices.Repeat([]float64{0.3}, d)...)
	return Settings{Forms: []form{{Share: 0.75, Shape: oblique, Amplitude: &h}, {Share: 0.25, Shape: h}}}
}

func throughJSON(t *testing.T, s Settings) (read Settings) {
	t.Helper()
	text, err := json.Marshal(s)
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(text, &read); err != nil || !reflect.DeepEqual(read, s) {
		t.Fatalf("the settings %s came back as %v, with the error %v", text, read, err)
	}
	return read
}

func TestGradientOfTheDevianceMatchesDifferences(t *testing.T) {
	cases := tabulate(sample(smooth, 3, 10, 4, 1), 10, 100)
	for _, o := range orders[1:] {
		h := everyForm().Forms[0].Shape
		h.Order = o
		h.Values[logNugget] = -7
		h.Values[logSlopeNugget] = -5
		gradient := make([]float64, len(h.Values))
		want := differences(func(x []float64) []float64 {
			return []float64{deviance(gradient, hyper{o, 3, x}, cases)}
		}, h.Values, 1e-5)
		if deviance(gradient, h, cases); !floats.EqualApprox(gradient, want.Data, 1e-5) {
			t.Errorf("order %d: gradient %.5g, want %.5g", o, gradient, want.Data)
		}
	}
}

func TestLinearizeMatchesDifferences(t *testing.T) {
	p := fit(t, sample(smooth, 3, 20, 8, 1), everyForm()).Process()
	for _, x := range [][]float64{{0.25, -0.5, 0.75}, {1.5, 0, -1.25}} {
		want := differences(func(x []float64) []float64 {
			y, _ := predict(p, kernel.Vector(x))
			return y.Data
		}, x, 1.0/256)
		_, slopes := p.Linearize(kernel.Convert[float32](kernel.Vector(x)).Data)
		if got := kernel.Convert[float64](slopes); !floats.EqualApprox(got.Data, want.Data, 3e-4) {
			t.Errorf("at %v: slopes %.5g, want %.5g", x, got.Data, want.Data)
		}
	}
}

func TestChosenCasesGiveHonestErrorBars(t *testing.T) {
	const d, budget = 4, 40
	data := sample(smooth, d, 2*d+4, 0, 1)
	for data.X.Rows < budget {
		draws := sample(smooth, d, 200, 0, int64(data.X.Rows))
		for _, i := range fit(t, data, Tune(data)).Choose(draws.X, Batch{}, min(10, budget-data.X.Rows)) {
			data.X.Append(draws.X.Row(i))
			data.Y.Append(draws.Y.Row(i))
		}
	}
	f := fit(t, data, Tune(data))
	misses, sizes := f.LeaveOneOut()
	var squaredFactor float64
	for i, size := range sizes {
		squaredFactor += sumOfSquares(misses.Slice(i, i+1)) / (size * size * budget)
	}
	truth := sample(smooth, d, 200, 0, 99)
	y, sizes := predict(f.Process(), truth.X)
	floats.Sub(y.Data, truth.Y.Data)
	if ratio := squaredFactor * floats.Dot(sizes, sizes) / sumOfSquares(y); !(0.4 < ratio && ratio < 6) {
		t.Errorf("the claimed squared error is %.2g times the true one", ratio)
	}
}

func TestChooseFillsTheGapsThatAreNotPending(t *testing.T) {
	data := Data{Inputs: box(1), X: kernel.View([]float64{-1, -0.1, 0, 0.1, 1}, 5, 1), Y: kernel.New[float64](5, 1)}
	f := fit(t, data, Settings{})
	candidates := kernel.View([]float64{0.05, -0.7, 0.7, 1}, 4, 1)
	for pending, want := range map[int]int{1: 2, 2: 1} {
		if got := f.Choose(candidates, candidates.Slice(pending, pending+1), 1); got[0] != want {
			t.Errorf("chose %d while %d is pending, want %d", got[0], pending, want)
		}
	}
}

func TestThreadsDoNotChangeTheResult(t *testing.T) {
	data := sample(smooth, 3, 120, 120, 1)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	alone := fit(t, data, everyForm())
	runtime.GOMAXPROCS(4)
	if !reflect.DeepEqual(alone, fit(t, data, everyForm())) {
		t.Error("four threads fit another process than one")
	}
}

func TestPredictAllocatesOnlyOnce(t *testing.T) {
	p := fit(t, sample(smooth, 3, 20, 5, 1), everyForm()).Process()
	x, y, sizes := kernel.New[float32](1, 3), kernel.New[float32](1, columns), make([]float64, 1)
	var w Workspace
	if count := testing.AllocsPerRun(10, func() { p.Predict(y, sizes, x, &w) }); count > 0 {
		t.Errorf("%g allocations in a prediction", count)
	}
}

// A front is too fine for the first tuning to see beside a wave.
func TestManyCasesTuneTheFineDetail(t *testing.T) {
	const nodes = 40
	cases := func(n int, seed int64) Data {
		data := Data{Inputs: box(3), X: design(box(3), n, seed), Y: kernel.New[float64](n, nodes)}
		for at := range data.Y.Data {
			p, x := data.X.Row(at/nodes), float64(at%nodes)/(nodes-1)
			a, b, c := 0.7+p[0]/2, 0.7+p[1]/2, 0.7+p[2]/2
			data.Y.Data[at] = a*math.Tanh((x-0.3-0.2*a)/(0.01+0.1*b)) + math.Sin(9*x*b*c)
		}
		return data
	}
	data, others := cases(1500, 1), cases(300, 7)
	y, _ := predict(fit(t, data, Tune(data)).Process(), others.X)
	if squared := math.Pow(floats.Distance(y.Data, others.Y.Data, 2), 2) / float64(len(y.Data)); squared > 1e-6 {
		t.Errorf("the mean squared error is %.1e", squared)
	}
}
