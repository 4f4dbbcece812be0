package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"testing"
)

// random returns a matrix with a gap of NaN after each row, which no kernel may read or write.
func random[T Float](rng *rand.Rand, rows, cols int) Matrix[T] {
	m := New[T](rows, cols+3)
	for i := range m.Data {
		m.Data[i] = T(math.NaN())
		if i%m.Stride < cols {
			m.Data[i] = T(rng.NormFloat64())
		}
	}
	return m.Columns(0, cols)
}

func agree[T Float](t *testing.T, name string, got, want Matrix[T], tolerance float64) {
	t.Helper()
	for i, w := range want.Data {
		g := float64(got.Data[i])
		if math.IsNaN(g) != math.IsNaN(float64(w)) || math.Abs(g-float64(w)) > tolerance {
			t.Fatalf("%s: value %d is %g, but the plain twin gives %g", name, i, g, w)
		}
	}
}

func onEachLevel(t *testing.T, test func(t *testing.T)) {
	defer func(saved int) { level = saved }(level)
	for l := range bestLevel() + 1 {
		level = l
		t.Run(fmt.Sprint("level", l), test)
	}
}

func TestKernelsMatchTheirPlainTwins(t *testing.T) {
	onEachLevel(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		for _, m := range []int{1, 4, 7, 17} {
			for _, n := range []int{1, 2, 3, 7, 8, 17, 26, 33, 47, 55, 64, 101, 277} {
				for _, k := range []int{1, 5, 37, 2100} {
					compareKernels(t, rng, m, n, k)
				}
			}
		}
	})
}

func compareKernels(t *testing.T, rng *rand.Rand, m, n, k int) {
	name := fmt.Sprintf("%dx%dx%d", m, n, k)
	a, b := random[float64](rng, m, k), random[float64](rng, k, n)
	if m > 1 {
		a.Row(1)[0] = math.NaN() // must spoil its own row and no other
	}
	got, want := random[float64](rng, m, n), random[float64](rng, m, n)
	plainMul(want, a, b)
	Mul(got, a, b)
	agree(t, "Mul "+name, got, want, 1e-11)
	got = random[float64](rng, m, n)
	Dots(got, a, b.Transposed())
	agree(t, "Dots "+name, got, want, 1e-11)

	start, column, value := []int64{0}, []int32{}, []float64{}
	for i := range m {
		for p, v := range a.Row(i) {
			column, value = append(column, int32(p)), append(value, v)
		}
		start = append(start, int64(len(value)))
	}
	got = random[float64](rng, m, n)
	SparseMul(got, start, column, value, b)
	agree(t, "SparseMul "+name, got, want, 1e-11)

	a32, b32, bias := Convert[float32](a), Convert[float32](b), random[float32](rng, 1, n).Row(0)
	got32, want32 := random[float32](rng, m, n), random[float32](rng, m, n)
	tolerance := 1e-6 * float64(k+3)
	plainMul(want32, a32, b32)
	Dots32(got32, a32, b32.Transposed())
	agree(t, "Dots32 "+name, got32, want32, tolerance)
	for _, swish := range []bool{false, true} {
		plainDense(want32, a32, b32, bias, swish)
		Dense(got32, a32, b32, bias, swish)
		agree(t, "Dense "+name, got32, want32, tolerance)
	}

	ends := random[float64](rng, 3, n)
	f, sizes := Field{b32, ends.Row(0), ends.Row(1), ends.Row(2)}, random[float64](rng, 1, m).Row(0)
	gotStd, wantStd := random[float64](rng, m, n), random[float64](rng, m, n)
	plainExpand(f, want, wantStd, a32, sizes)
	f.Expand(got, gotStd, a32, sizes)
	agree(t, "Expand "+name, got, want, 5*tolerance)
	agree(t, "Expand's std "+name, gotStd, wantStd, 0)
	got = random[float64](rng, m, n)
	f.Expand(got, Matrix[float64]{}, a32, nil)
	agree(t, "Expand without std "+name, got, want, 5*tolerance)
}

func TestSwishIsAccurateOverItsWholeRange(t *testing.T) {
	onEachLevel(t, func(t *testing.T) {
		x := []float32{-1e30, 1e30}
		for v := float32(-120); v < 120; v += 0.013 {
			x = append(x, v)
		}
		got := New[float32](1, len(x))
		Dense(got, Vector([]float32{1}), Vector(x), nil, true)
		for i, v := range x[1:] {
			want := float64(v) / (1 + math.Exp(-float64(v)))
			if math.Abs(float64(got.Data[i+1])-want) > 5e-7*math.Abs(want)+1e-30 {
				t.Fatalf("swish(%g) = %g, want %g", v, got.Data[i+1], want)
			}
		}
		if !(math.Abs(float64(got.Data[0])) < 1e-4) {
			t.Errorf("swish(-1e30) = %g, want nearly 0", got.Data[0])
		}
	})
}

func TestWrongShapePanicsBeforeC(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("a 2x3 by 2x3 product was accepted")
		}
	}()
	Mul(New[float64](2, 3), New[float64](2, 3), New[float64](2, 3))
}

func BenchmarkMul(b *testing.B) {
	x, y, c := New[float64](64, 128), New[float64](128, 64), New[float64](64, 64)
	for b.Loop() {
		Mul(c, x, y)
	}
	b.ReportMetric(2*64*64*128*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
}

func BenchmarkDense(b *testing.B) {
	x, y, c := New[float32](64, 64), New[float32](64, 64), New[float32](64, 64)
	for b.Loop() {
		Dense(c, x, y, y.Row(0), true)
	}
	b.ReportMetric(2*64*64*64*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
}

func TestLongVectorsGiveTheSameBitsOnAnyNumberOfThreads(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	compareKernels(t, rng, 3, 3*piece+5, 2)
	a, b := random[float64](rng, 3, 5*piece+1), random[float64](rng, 2, 5*piece+1)
	want := New[float64](3, 2)
	plainDots(want, a, b)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	alone := ProductT(a, b)
	runtime.GOMAXPROCS(4)
	agree(t, "one thread", alone, want, 1e-10)
	agree(t, "four threads", ProductT(a, b), alone, 0)
}

func TestExpMatchesTheLibrarys(t *testing.T) {
	for x := -700.0; x < 700; x += 0.0371 {
		if got := Exp(x); !(math.Abs(got/math.Exp(x)-1) < 1e-9) {
			t.Fatalf("Exp(%g) = %g", x, got)
		}
	}
	if !math.IsNaN(Exp(math.NaN())) || Exp(0) != 1 || Exp(math.Inf(-1)) > 1e-300 || Exp(math.Inf(1)) < 1e300 {
		t.Error("wrong at NaN, 0 or an infinity")
	}
}

func TestALongFieldHasTheSameBitsAloneAndInABatch(t *testing.T) {
	onEachLevel(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		for _, k := range []int{1, 6, 7, 25} {
			compareKernels(t, rng, 3, 4099, k)
			ends, c := random[float64](rng, 2, 4099), random[float32](rng, 6, k)
			f := Field{Vectors: random[float32](rng, k, 4099), Origin: ends.Row(0), Scale: ends.Row(1)}
			batch, alone := New[float64](6, 4099), New[float64](1, 4099)
			f.Expand(batch, Matrix[float64]{}, c, nil)
			f.Expand(alone, Matrix[float64]{}, c.Slice(0, 1), nil)
			agree(t, "one case", alone, batch.Slice(0, 1), 0)
		}
	})
}
