package gaussian

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

func scattered(count, dimension int, rng *rand.Rand) Batch {
	points := kernel.New[float64](count, dimension)
	for at := range points.Data {
		points.Data[at] = rng.Float64()
	}
	return points
}

func (f *Field) matrix() Batch {
	c := kernel.New[float64](len(f.points), len(f.points))
	for at := range c.Data {
		c.Data[at] = f.Correlation(at/c.Cols, at%c.Cols)
	}
	return c
}

func project(m Modes, g []float64) (weights []float64, squaredLength float64) {
	out := kernel.New[float64](1, m.Len())
	read := func(part []float32, _, from int) { kernel.Copy(part, g[from:from+len(part)]) }
	squares := m.Project(out, read, new(Scratch))
	return out.Data, squares[0]
}

func TestTheTableOfACorrelationAgreesWithKnownValues(t *testing.T) {
	for _, smoothness := range []float64{0.5, 1.5, 2.5} {
		table, exact := tabulated(smoothness), newMatern(smoothness)
		for _, distance := range []float64{0, 1e-7, 1e-3, 0.3, 1, 4, 30, 1e3} {
			if got, want := table(distance*distance), exact(distance*distance); math.Abs(got-want) > 1e-9 {
				t.Errorf("smoothness %g at %g: %.12f, not %.12f", smoothness, distance, got, want)
			}
		}
	}
	const besselK1At1 = 0.6019072301972346
	if got := newMatern(1)(0.5); math.Abs(got-besselK1At1) > 1e-9 {
		t.Errorf("smoothness 1 gives %.12f", got)
	}
}

func TestModesAreThoseOfTheWholeMatrix(t *testing.T) {
	f := NewField(scattered(600, 2, rand.New(rand.NewPCG(1, 1))), []float64{0.4, 0.8}, 2.5)
	m, err := f.Modes(1000, 1e-4)
	exact, errExact := diagonalize(f.matrix())
	if err != nil || errExact != nil {
		t.Fatal(err, errExact)
	}
	if fewer := floats.Sum(exact[m.Len()*9/10:]) / 600; m.Cut() > 1e-4 || fewer < 1e-4 {
		t.Errorf("%d modes cut %g, and nine tenths of them need cut only %g", m.Len(), m.Cut(), fewer)
	}
	weights := make([]float64, m.Len())
	for j, size := range m.Sizes {
		if weights[j] = math.Sin(float64(j)); math.Abs(size*size/exact[j]-1) > 0.1 {
			t.Errorf("mode %d has the variance %g, not %g", j, size*size, exact[j])
		}
	}
	g := make([]float64, 600)
	m.Add(g, weights)
	if back, _ := project(m, g); !floats.EqualApprox(back, weights, 1e-3) {
		t.Errorf("the weights come back as %v", back)
	}
}

func TestTheRestHasWhatTheModesLack(t *testing.T) {
	const count, draws = 200, 150
	rng := rand.New(rand.NewPCG(2, 2))
	for dimension, smoothness := range map[int]float64{1: 0.5, 2: 1.5, 3: math.Inf(1)} {
		f := NewField(scattered(count, dimension, rand.New(rand.NewPCG(3, 3))), []float64{0.5}, smoothness)
		m, _ := f.Modes(30, 0)
		var variance float64
		for range draws {
			g := make([]float64, count)
			f.AddRest(g, m, rng)
			variance += floats.Dot(g, g) / count / draws
		}
		if math.Abs(variance/m.Cut()-1) > 0.15 {
			t.Errorf("smoothness %g: the rest has the variance %g, not %g", smoothness, variance, m.Cut())
		}
	}
}

func TestTrueDrawsAreLikelyAndOthersAreNot(t *testing.T) {
	const count, draws = 700, 100
	rng := rand.New(rand.NewPCG(4, 4))
	for _, length := range []float64{0.02, 0.3} {
		f := NewField(scattered(count, 2, rng), []float64{length}, 0.5)
		m, _ := f.Modes(120, 0) // from fewer landmarks than points
		test := NewTest(m, 4)
		var cholesky mat.Cholesky
		cholesky.Factorize(mat.NewSymDense(count, f.matrix().Data))
		noise := mat.NewVecDense(count, nil)
		var g mat.VecDense
		for range draws {
			for i := range count {
				noise.SetVec(i, rng.NormFloat64())
			}
			g.MulVec(cholesky.RawU().T(), noise)
			if excess := test.Excess(project(m, g.RawVector().Data)); excess > 0 {
				t.Errorf("length %g: a true draw has the excess %g", length, excess)
			}
		}
		floats.AddConst(4, g.RawVector().Data)
		if test.Excess(project(m, g.RawVector().Data)) == 0 {
			t.Errorf("length %g: a draw that is shifted by four deviations is likely", length)
		}
	}
}
