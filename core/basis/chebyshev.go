package basis

import (
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// The largest Chebyshev basis, in vectors and in values.
const (
	maxPolynomials      = 4096
	maxPolynomialValues = 1 << 28
)

// Chebyshev returns, for each component of the solution, the tensor products of the first terms
// Chebyshev polynomials on the bounding box, orthonormalised. Each has a mean square of 1 on its
// component, like T_0, and the origin is zero.
func Chebyshev(problem *host.Problem, fields spec.Fields, terms int) (*Basis, error) {
	n := problem.Dofs
	if problem.Coordinates.Rows == 0 {
		return nil, fault.Argument.Errorf(`basis = "chebyshev" needs a point for each unknown. Give the coordinates, or leave the option out`)
	}
	axes, groups := unitAxes(problem.Coordinates), components(problem, fields)
	products := math.Pow(float64(terms), float64(len(axes)))
	if size := products * float64(len(groups)); size > maxPolynomials || size*float64(n) > maxPolynomialValues {
		return nil, fault.Argument.Errorf("chebyshev_terms = %d gives %.0f polynomials on %d unknowns, beyond the limits of %d polynomials and %d values. Lower it, or use the grown basis",
			terms, size, n, maxPolynomials, maxPolynomialValues)
	}
	b := &Basis{Origin: make([]float64, n), Scale: make([]float64, n), Vectors: kernel.New[float64](0, n)}
	for _, members := range groups {
		values := kernel.New[float64](int(products), len(members))
		for product := range values.Rows {
			for at, i := range members {
				value, degrees := 1.0, product
				for _, x := range axes {
					value *= polynomial(degrees%terms, x[i])
					degrees /= terms
				}
				values.Row(product)[at] = value
			}
		}
		values = kernel.Orthonormalize(values, 1e-9)
		for j := range values.Rows {
			vector := make([]float64, n)
			for at, i := range members {
				vector[i], b.Scale[i] = values.Row(j)[at], math.Sqrt(float64(len(members)))
			}
			b.Vectors.Append(vector)
		}
	}
	return b, nil
}

// unitAxes maps each coordinate to [-1, 1], and leaves out those that do not vary.
func unitAxes(coordinates host.Vectors) (axes [][]float64) {
	columns := coordinates.Transposed()
	for d := range columns.Rows {
		x := columns.Row(d)
		low, high := slices.Min(x), slices.Max(x)
		if low == high {
			continue
		}
		for i := range x {
			x[i] = 2*(x[i]-low)/(high-low) - 1
		}
		axes = append(axes, x)
	}
	return axes
}

// components groups the unknowns by field and by component. Where the host gave no components,
// the second unknown of a field at a point is taken for its second component, and so on.
func components(problem *host.Problem, fields spec.Fields) (groups [][]int) {
	type place struct {
		field int32
		point [3]float64
	}
	seen, number := map[place]int{}, map[[2]int]int{}
	for i, field := range fields.Of {
		at := place{field: field}
		copy(at.point[:], problem.Coordinates.Row(i))
		key := [2]int{int(field), seen[at]}
		seen[at]++
		if problem.Components != nil {
			key[1] = problem.Components[i]
		}
		if _, known := number[key]; !known {
			number[key], groups = len(groups), append(groups, nil)
		}
		groups[number[key]] = append(groups[number[key]], i)
	}
	return groups
}

// polynomial returns T_degree(x).
func polynomial(degree int, x float64) float64 {
	t, next := 1.0, x
	for range degree {
		t, next = next, 2*x*next-t
	}
	return t
}
