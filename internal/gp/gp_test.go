package gp

import (
	"math"
	"slices"
	"testing"

	"github.com/pddlvm/pddlvm/internal/archive"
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
	data.X = kernel.Convert[float64](kernel.Convert[float32](Design(data.Inputs, n, seed)))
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
	y := kernel.New[float32](x.Rows, len(p.zero))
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
		got := relativeError(fit(t, data, Tune(data, nil)).Process(), smooth, 2)
		t.Log(c, got)
		if !(got < c.bound) {
			t.Errorf("%d cases, %d with slopes: error %.2g, want below %g", c.n, c.sloped, got, c.bound)
		}
	}
}

func TestFileKeepsThePredictions(t *testing.T) {
	data := sample(smooth, 3, 30, 10, 1)
	p := fit(t, data, Tune(data, nil)).Process().Truncated(2)
	a := archive.New("test", 1)
	p.Put(a, "kernel")
	bytes, err := a.Encode()
	if err != nil {
		t.Fatal(err)
	}
	open := func(d, k int) (*Process, error) {
		a, err := archive.Decode(bytes, "test", 1)
		if err != nil {
			t.Fatal(err)
		}
		return Get(a, "kernel", d, k), a.Err()
	}
	loaded, err := open(3, 2)
	if err != nil {
		t.Fatal(err)
	}
	x := Design(data.Inputs, 20, 5)
	want, wantSizes := predict(p, x)
	got, sizes := predict(loaded, x)
	if !slices.Equal(got.Data, want.Data) || !slices.Equal(sizes, wantSizes) {
		t.Error("the loaded process predicts otherwise")
	}
	for _, shape := range [][2]int{{2, 2}, {3, 1}, {3, 3}} {
		if _, err := open(shape[0], shape[1]); err == nil {
			t.Errorf("a process of 3 inputs and 2 columns opened as %v", shape)
		}
	}
}
