package sparse

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// grid returns a five-point operator with repeated entries, with each row scaled.
func grid(side int, wind, shift float64, scale func(int) float64) *Matrix {
	var t Triplets
	for i := side*side - 1; i >= 0; i-- {
		t.Add(i, i, shift*scale(i))
		for _, j := range []int{i + side, i - 1, i + 1, i - side} {
			if j >= 0 && j < side*side && (j/side == i/side || j%side == i%side) {
				weight := 1 + float64((i+j)%3)
				if j == i-1 {
					weight += wind
				}
				t.Add(i, j, -weight*scale(i))
				t.Add(i, i, weight*scale(i))
			}
		}
	}
	return t.Matrix(side * side)
}

func even(int) float64     { return 1 }
func uneven(i int) float64 { return []float64{1e-8, -3, 1e9}[i%3] }

func randomVector(n int) []float64 {
	rng, x := rand.New(rand.NewPCG(1, uint64(n))), make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

func TestFactorSolvesBothWays(t *testing.T) {
	for name, m := range map[string]*Matrix{
		"definite": grid(9, 0, 0.1, even), "negative": grid(9, 0, 0.1, func(int) float64 { return -2 }),
		"indefinite": grid(9, 0, -1.234, even), "unsymmetric": grid(9, 5, 0.1, even),
	} {
		f, err := m.Factorize()
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		for transpose, multiply := range map[bool]func(dst, x []float64){false: m.MulVec, true: m.MulVecT} {
			x, b := randomVector(m.Size()), make([]float64, m.Size())
			multiply(b, x)
			if err := f.Solve(kernel.Vector(b), transpose); err != nil || !floats.EqualApprox(b, x, 1e-9) {
				t.Errorf("%s, transpose %v: error %v, off by %g", name, transpose, err, floats.Distance(b, x, 2))
			}
		}
		f.Free()
	}
}

func TestSingularMatricesAreNamed(t *testing.T) {
	var twice Triplets
	for i := range 4 {
		twice.Add(i/2, i%2, 1)
	}
	zeroRow := grid(4, 0, 1, func(i int) float64 { return math.Abs(float64(i - 5)) })
	for want, m := range map[string]*Matrix{
		"row 5": zeroRow, "changes no equation": grid(12, 0, 0, uneven), "largest at u_": twice.Matrix(2),
	} {
		_, err := m.Factorize()
		if _, ok := errors.AsType[*SingularError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestColoursNeverShareARow(t *testing.T) {
	m := grid(20, 0, 1, even).Canonical()
	colour, count := m.Colour()
	if count > 8 {
		t.Errorf("%d colours for a five-point stencil", count)
	}
	for i := range m.Size() {
		seen := map[int]bool{}
		for _, j := range m.Columns(i) {
			if seen[colour[j]] {
				t.Fatalf("row %d has the colour %d twice", i, colour[j])
			}
			seen[colour[j]] = true
		}
	}
}

func TestBalanceUndoesRowScaling(t *testing.T) {
	m := grid(7, 0, 0.1, uneven)
	weight := m.Balance()
	for i := range weight {
		if got := weight[i] * uneven(i) / (weight[0] * uneven(0)); math.Abs(got-1) > 1e-9 || weight[i]*uneven(i) < 0 {
			t.Fatalf("row %d is left scaled by %g", i, got)
		}
	}
}

func TestProjectMatchesProducts(t *testing.T) {
	m := grid(19, 2, 1, even)
	left := kernel.View(randomVector(3*m.Size()), 3, m.Size())
	right := kernel.View(randomVector(11*m.Size()), 11, m.Size())
	products := kernel.New[float64](11, m.Size())
	for i := range right.Rows {
		m.MulVec(products.Row(i), right.Row(i))
	}
	got, want := m.Project(left, right.Transposed()), kernel.ProductT(left, products)
	if !floats.EqualApprox(got.Data, want.Data, 1e-10) {
		t.Errorf("got %v, want %v", got.Data, want.Data)
	}
}

func TestFactorsThatCannotFitAreRefused(t *testing.T) {
	m := grid(100, 0, 1, func(int) float64 { return 1 }).Canonical() // its factor has about 200,000 entries
	_, small := m.plan(8, 1e6)
	if _, ample := m.plan(8, 1e7); !errors.Is(small, errNoMemory) || ample != nil {
		t.Errorf("1 MB gives %v, and 10 MB %v", small, ample)
	}
}

func TestLongProductsAreSharedAmongThreads(t *testing.T) {
	m := grid(200, 1, 1, func(int) float64 { return 1 })
	x, direct := kernel.New[float64](1, m.Size()), make([]float64, m.Size())
	for i := range x.Data {
		x.Data[i] = math.Sin(float64(i))
	}
	m.MulVecT(direct, x.Data)
	want := floats.Dot(direct, x.Data)
	m.MulVec(direct, x.Data)
	got := []float64{floats.Dot(direct, x.Data), m.Project(x, x.Transposed()).Data[0]}
	if !floats.EqualApprox(got, []float64{want, want}, 1e-12) {
		t.Errorf("x'Ax is %v, want %g", got, want)
	}
}

func TestCholeskySolvesWithPanelsOfEverySize(t *testing.T) {
	for _, side := range []int{1, 2, 9, 170} {
		m, want := grid(side, 0, 0.01, func(int) float64 { return 1 }), make([]float64, side*side)
		for i := range want {
			want[i] = math.Cos(float64(i))
		}
		got := make([]float64, len(want))
		m.MulVec(got, want)
		f, err := m.Factorize()
		if err != nil || f.cholesky == nil {
			t.Fatalf("side %d was not factorised by Cholesky; error %v", side, err)
		}
		if err := f.Solve(kernel.Vector(got), false); err != nil || !floats.EqualApprox(got, want, 1e-10) {
			t.Errorf("side %d is off by %g; error %v", side, floats.Distance(got, want, 2), err)
		}
	}
}

func TestIndexCountsTheNegativeEigenvalues(t *testing.T) {
	const side = 14
	for _, shift := range []float64{0.1, -0.05, -0.5, -1.234} {
		m, dense := grid(side, 0, shift, even).Canonical(), mat.NewSymDense(side*side, nil)
		for i := range m.Size() {
			for e, j := range m.Columns(i) {
				dense.SetSym(i, int(j), m.Values(i)[e])
			}
		}
		var eigen mat.EigenSym
		eigen.Factorize(dense, false)
		want := floats.Count(func(v float64) bool { return v < 0 }, eigen.Values(nil))
		for _, scale := range []func(int) float64{even, uneven, func(int) float64 { return -2 }} {
			if got, err := grid(side, 0, shift, scale).Stiffness(nil, 1e-6).Index(); got != want || err != nil {
				t.Errorf("shift %g: got %d, want %d; error %v", shift, got, want, err)
			}
		}
	}
	if grid(side, 5, 0.1, even).Stiffness(nil, 1e-6) != nil {
		t.Error("an unsymmetric matrix has a stiffness")
	}
}

func TestASymmetricProjectionIsTheWholeOne(t *testing.T) {
	const size, vectors = 300, 53
	var entries Triplets
	for i := range size - 1 {
		entries.Add(i, i, 2)
		entries.Add(i, i+1, math.Sin(float64(i)))
		entries.Add(i+1, i, math.Sin(float64(i)))
	}
	m, left := entries.Matrix(size), kernel.New[float64](vectors, size)
	for at := range left.Data {
		left.Data[at] = math.Cos(float64(at * at))
	}
	got, want := m.ProjectSymmetric(left, left.Transposed()), m.Project(left, left.Transposed())
	if !floats.EqualApprox(got.Data, want.Data, 1e-12) {
		t.Errorf("they differ by %g", floats.Distance(got.Data, want.Data, 2))
	}
}
