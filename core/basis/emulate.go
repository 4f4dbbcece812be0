package basis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Emulator stands in for a linear host whose reduced equations A(p) c = b(p) are polynomials in the
// parameters, as they are wherever a parameter multiplies a matrix or a load. They are far simpler
// than their solution, so a few hundred samples give them to rounding error.
type Emulator struct {
	Terms Terms
	// Weights has a row for each term: A, row by row, and then b.
	Weights host.Vectors
	// Turn takes a solution c, with a 1 after it, to the aligned basis.
	Turn host.Vectors
}

// Terms are the products of the parameters up to the degree Mixed, and then the further Chebyshev
// polynomials, up to the degree Alone, of each bounded one's coordinate.
type Terms struct{ Mixed, Alone int }

// candidates are tried in this order.
var candidates = []Terms{{1, 0}, {2, 0}, {1, 6}, {2, 6}, {3, 0}, {1, 12}, {2, 12}, {4, 0}, {6, 0}, {9, 0}, {12, 0}}

// at returns the terms at p, or nil if there are more than most.
func (t Terms) at(space *spec.Space, p []float64, most int) []float64 {
	values := []float64{1}
	degrees := []int{0}
	for i, e := range space.Entries {
		if e.Constant() {
			continue
		}
		low, high := e.TrainedRange()
		for known, degree := range degrees {
			for more, factor := range chebyshevs((2*p[i]-low-high)/(high-low), t.Mixed-degree) {
				values = append(values, values[known]*factor)
				degrees = append(degrees, degree+more+1)
			}
		}
		if e.Bounded() && t.Alone > 0 {
			c := e.Coordinate(true)
			value := p[i]
			if c.Log {
				value = math.Log(value)
			}
			for _, term := range chebyshevs((value-c.Centre)/c.Scale/math.Sqrt(3), t.Alone)[t.Mixed:] {
				values = append(values, term)
				degrees = append(degrees, t.Mixed)
			}
		}
		if len(values) > most {
			return nil
		}
	}
	return values
}

// chebyshevs returns T_1(x), ..., T_degree(x).
func chebyshevs(x float64, degree int) (values []float64) {
	for before, now := 1.0, x; len(values) < degree; before, now = now, 2*x*now-before {
		values = append(values, now)
	}
	return values
}

// Sample is the reduced equations at one draw, with their solution.
type Sample struct {
	P, C []float64
	A    host.Vectors
}

// Emulate returns the simplest emulator that, fitted to three quarters of the samples, gives each
// solution of the rest to within that distance; or nil. The samples are in the basis before aligned.
func Emulate(space *spec.Space, samples []Sample, aligned *Aligned, distance float64) *Emulator {
	const fewest = 16
	fitted, held := samples[:len(samples)*3/4], samples[len(samples)*3/4:]
	if len(samples) < fewest {
		return nil
	}
	equations := kernel.New[float64](len(fitted), len(samples[0].A.Data)+len(samples[0].C))
	for i, s := range fitted {
		copy(equations.Row(i), s.A.Data)
		copy(equations.Row(i)[len(s.A.Data):], kernel.ProductT(kernel.Vector(s.C), s.A).Data)
	}
	for _, terms := range candidates {
		e := &Emulator{Terms: terms, Turn: aligned.turn}
		good := e.fit(space, fitted, equations)
		for i := 0; good && i < len(held); i++ {
			c := e.Solve(space, held[i].P)
			good = c != nil && floats.Distance(c, e.turned(held[i].C), 2) < distance
		}
		if good {
			return e
		}
	}
	return nil
}

func (e *Emulator) fit(space *spec.Space, samples []Sample, equations host.Vectors) bool {
	most := 2 * len(samples) / 3
	count := len(e.Terms.at(space, samples[0].P, most))
	if count == 0 {
		return false
	}
	design := mat.NewDense(len(samples), count, nil)
	for i, s := range samples {
		design.SetRow(i, e.Terms.at(space, s.P, most))
	}
	var svd mat.SVD
	if !svd.Factorize(design, mat.SVDThin) {
		return false
	}
	identity := kernel.New[float64](len(samples), len(samples))
	for i := range identity.Rows {
		identity.Row(i)[i] = 1
	}
	inverse := kernel.New[float64](count, len(samples))
	const cutoff = 1e-11 // smaller singular values, relative to the largest, count as zero
	right := mat.NewDense(len(samples), len(samples), identity.Data)
	svd.SolveTo(mat.NewDense(count, len(samples), inverse.Data), right, svd.Rank(cutoff))
	e.Weights = kernel.Product(inverse, equations)
	return true
}

// Fits reports whether an emulator from a file has the shapes that Solve needs.
func (e *Emulator) Fits(space *spec.Space) bool {
	size := e.Turn.Rows - 1
	return slices.Contains(candidates, e.Terms) && size > 0 && e.Weights.Cols == size*size+size &&
		len(e.Terms.at(space, space.Centre(), e.Weights.Rows)) == e.Weights.Rows
}

// Solve returns the coefficients at p, in the aligned basis, or nil where A is singular.
func (e *Emulator) Solve(space *spec.Space, p []float64) []float64 {
	size := e.Turn.Rows - 1
	system := kernel.Product(kernel.Vector(e.Terms.at(space, p, e.Weights.Rows)), e.Weights).Data
	a := blas64.General{Rows: size, Cols: size, Stride: size, Data: system[:size*size]}
	c := system[size*size:]
	pivots := make([]int, size)
	if !kernel.Finite(system) || !lapack64.Getrf(a, pivots) {
		return nil
	}
	for i, pivot := range pivots {
		c[i], c[pivot] = c[pivot], c[i]
	}
	right := blas64.Vector{N: size, Inc: 1, Data: c}
	lower := blas64.Triangular{Uplo: blas.Lower, Diag: blas.Unit, N: size, Stride: size, Data: a.Data}
	blas64.Trsv(blas.NoTrans, lower, right)
	upper := blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: size, Stride: size, Data: a.Data}
	blas64.Trsv(blas.NoTrans, upper, right)
	if !kernel.Finite(c) {
		return nil
	}
	return e.turned(c)
}

func (e *Emulator) turned(c []float64) []float64 {
	return kernel.Product(kernel.Vector(append(slices.Clone(c), 1)), e.Turn).Data
}
