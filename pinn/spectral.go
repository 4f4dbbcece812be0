package pinn

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/stat"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// spectral is a small space of smooth functions, in which a Gauss-Newton step turns a residual into
// the error that it stands for. It sets the scales, estimates errors, and finds other solutions.
type spectral struct {
	*Problem
	degree    int
	terms     []jet // the degree of each function along each axis
	at        points
	weights   []float64 // of each point in the mean over its region
	functions functions
	// gram returns the mean product of each two functions over the box.
	gram func() model.Batch
}

// newSpectral takes the products whose degrees lie in a ball, with at most that many for each unknown.
func (p *Problem) newSpectral(most int) *spectral {
	s := &spectral{Problem: p}
	highest := []int{1: 64, 2: 40, 3: 16}[len(p.Grid)] + 16*len(p.kinks)
	for s.degree < highest && len(p.ball(s.degree+1)) <= most {
		s.degree++
	}
	count := s.degree*5/4 + 3
	if len(p.Grid) == 1 {
		count *= 3
	}
	var nodes, weights [3][]float64
	for d := range p.Grid {
		nodes[d], weights[d] = p.quadrature(d, count)
	}
	s.terms, s.at = p.ball(s.degree), p.product(func(d int) []float64 { return nodes[d] })
	s.weights = slices.Repeat([]float64{1}, s.at.Rows)
	for region, r := range p.regions {
		from, to := s.at.rows(region)
		for i := from; i < to; i++ {
			for d, x := range s.at.Row(i) {
				if at, _ := slices.BinarySearch(nodes[d], x); d != r.axis {
					s.weights[i] *= weights[d][at]
				}
			}
		}
		floats.Scale(1/floats.Sum(s.weights[from:to]), s.weights[from:to])
	}
	for _, j := range p.jets {
		s.functions = append(s.functions, s.values(s.at.Batch, j))
	}
	s.gram = sync.OnceValue(func() model.Batch {
		return kernel.Product(s.weighted().Transposed(), s.inside())
	})
	return s
}

// inside returns the functions' values at the points inside the box.
func (s *spectral) inside() model.Batch { return s.functions[0].Slice(s.at.rows(0)) }

// weighted is inside, times the points' weights.
func (s *spectral) weighted() model.Batch {
	values := kernel.Convert[float64](s.inside())
	for i := range values.Rows {
		floats.Scale(s.weights[i], values.Row(i))
	}
	return values
}

// moments returns the mean and the standard deviation of one function over the box.
func (s *spectral) moments(coefficients []float64) (mean, spread float64) {
	values := kernel.ProductT(kernel.Vector(coefficients), s.inside()).Data
	return meanAndSpread(values, s.weights[:len(values)])
}

// meanAndSpread allows for a variance that rounding has made negative.
func meanAndSpread(values, weights []float64) (mean, spread float64) {
	mean, variance := stat.PopMeanVariance(values, weights)
	return mean, math.Sqrt(max(variance, 0))
}

// project returns the coefficients that come nearest to a state.
func (s *spectral) project(u state) (coefficients model.Batch, ok bool) {
	weighted := s.weighted()
	solve, ok := cholesky(kernel.Convert[float64](s.gram()))
	coefficients = kernel.New[float64](0, len(s.terms))
	for k := 0; k < len(u) && ok; k++ {
		coefficients.Append(kernel.Product(kernel.Vector(u[k][0][:weighted.Rows]), weighted).Data)
		solve(coefficients.Row(k))
	}
	return coefficients, ok && kernel.Finite(coefficients.Data)
}

// cholesky factorises the square part of a matrix in place. solve multiplies a vector by its inverse, in place.
func cholesky(a model.Batch) (solve func([]float64), ok bool) {
	factor, ok := lapack64.Potrf(blas64.Symmetric{N: a.Rows, Stride: a.Stride, Data: a.Data, Uplo: blas.Upper})
	return func(b []float64) { lapack64.Potrs(factor, blas64.General{Rows: a.Rows, Cols: 1, Stride: 1, Data: b}) }, ok
}

func (p *Problem) ball(degree int) (terms []jet) {
	count := int(math.Pow(float64(degree+1), float64(len(p.Grid))))
	for i := range count {
		term := jet{i % (degree + 1), i / (degree + 1) % (degree + 1), i / (degree + 1) / (degree + 1)}
		if term[0]*term[0]+term[1]*term[1]+term[2]*term[2] <= degree*(degree+1) {
			terms = append(terms, term)
		}
	}
	return terms
}

// values returns one derivative of every function, at some unit coordinates.
func (s *spectral) values(unit model.Batch, j jet) model.Batch {
	values := kernel.New[float64](unit.Rows, len(s.terms))
	for i := range unit.Rows {
		var factors [3][]float64
		for d := range s.Grid {
			factors[d] = s.functionsAlong(d, unit.Row(i)[d], s.degree, j[d])
		}
		for c, term := range s.terms {
			product := 1.0
			for d := range s.Grid {
				product *= factors[d][term[d]]
			}
			values.Row(i)[c] = product
		}
	}
	return values
}

// onGrid returns the solution vector with a row of coefficients for each unknown. It sums one axis at a time.
func (s *spectral) onGrid(coefficients model.Batch) (u []float64) {
	side := s.degree + 1
	for k := range coefficients.Rows {
		values := make([]float64, int(math.Pow(float64(side), float64(len(s.Grid)))))
		for c, term := range s.terms {
			values[term[0]+side*(term[1]+side*term[2])] = coefficients.Row(k)[c]
		}
		for d, axis := range s.Grid { // the fastest index is summed, and its nodes become the slowest
			table := kernel.New[float64](0, side)
			for i := range axis.Points {
				table.Append(s.functionsAlong(d, axis.Node(i), s.degree, 0))
			}
			values = kernel.ProductT(table, kernel.View(values, len(values)/side, side)).Data
		}
		u = append(u, values...)
	}
	return u
}

// misfit returns the weighted sum of squared residuals, and the number that are not finite.
func (s *spectral) misfit(p []float64, u state, units []float64) (sum float64, broken int) {
	for i, b := range s.blocks {
		s.each(b, p, s.at, u, func(point int, residual float64, _ []float64) {
			if !finite(residual) {
				broken++
			} else if units[i] > 0 {
				sum += s.weights[point] * b.weight() * (residual / units[i]) * (residual / units[i])
			}
		})
	}
	return sum, broken
}

// step returns the coefficients of the change to u that minimises the linearised misfit, with each
// block measured in its unit. It leaves out what is not finite.
func (s *spectral) step(p []float64, u state, units []float64) (change model.Batch, ok bool) {
	normal := s.normal(p, u, units)
	change = kernel.View(slices.Clone(normal.Row(normal.Rows - 1)[:normal.Rows-1]), len(s.Unknowns), len(s.terms))
	solve, ok := s.factor(normal)
	if ok {
		solve(change.Data)
	}
	return change, ok && kernel.Finite(change.Data)
}

// normal returns the matrix of a step's normal equations, with their right side as one more row and column.
func (s *spectral) normal(p []float64, u state, units []float64) model.Batch {
	const together = 256 // rows
	terms := len(s.terms)
	size := terms * len(s.Unknowns)
	rows, normal := kernel.Reserve[float64](together, size+1), kernel.New[float64](size+1, size+1)
	part, row := kernel.New[float64](size+1, size+1), make([]float64, size+1)
	flush := func() {
		kernel.Mul(part, rows.Transposed(), rows)
		floats.Add(normal.Data, part.Data)
		rows.Rows, rows.Data = 0, rows.Data[:0]
	}
	for i, b := range s.blocks {
		s.each(b, p, s.at, u, func(point int, residual float64, slopes []float64) {
			weight := math.Sqrt(s.weights[point]*b.weight()) / units[i]
			clear(row)
			for at, r := range b.reads {
				if slope := weight * slopes[at] * s.unitFactor(s.jets[r.jet]); finite(slope) {
					floats.AddScaled(row[r.unknown*terms:(r.unknown+1)*terms], slope, s.functions[r.jet].Row(point))
				}
			}
			if row[size] = -weight * residual; finite(row[size]) {
				rows.Append(row)
			}
			if rows.Rows == together {
				flush()
			}
		})
	}
	flush()
	return normal
}

// factor is cholesky for normal's result. Its ridge leaves at zero what the equations do not tell.
func (s *spectral) factor(normal model.Batch) (solve func([]float64), ok bool) {
	size, terms := normal.Rows-1, len(s.terms)
	for i := range size {
		first := i / terms * terms
		least := min(normal.Row(first + 1)[first+1], normal.Row(first + terms - 1)[first+terms-1])
		normal.Row(i)[i] += 1e-11*normal.Row(i)[i] + 1e-9*least + 1e-290
	}
	return cholesky(normal.Slice(0, size))
}
