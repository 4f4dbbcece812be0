package basis

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/chebyshev"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// independent is the least share of a polynomial that must be new on the points.
const independent = 1e-9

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
	if problem.Distributed {
		return nil, fault.Argument.Errorf(`basis = "chebyshev" needs all unknowns on every rank. Leave the option out`)
	}
	if problem.Coordinates.Rows == 0 {
		return nil, fault.Argument.Errorf(`basis = "chebyshev" needs a point for each unknown. ` +
			`Give the coordinates, or leave the option out`)
	}
	box := chebyshev.Around(problem.Coordinates, terms)
	groups := groupsOf(problem, fields)
	products := box.Count()
	size := products * float64(len(groups))
	if size > maxPolynomials || size*float64(n) > maxPolynomialValues {
		return nil, fault.Argument.Errorf("chebyshev_terms = %d gives %.0f polynomials on %d unknowns, beyond the "+
			"limits of %d polynomials and %d values. Lower it, or use the grown basis",
			terms, size, n, maxPolynomials, maxPolynomialValues)
	}
	b := &Basis{Origin: make([]float64, n), Scale: make([]float64, n), Vectors: kernel.New[float64](0, n)}
	for _, members := range groups {
		values := kernel.Orthonormalize(box.Values(pointsOf(problem, members)).Transposed(), independent)
		for j := range values.Rows {
			vector := make([]float64, n)
			for at, i := range members {
				vector[i] = values.Row(j)[at]
				b.Scale[i] = math.Sqrt(float64(len(members)))
			}
			b.Vectors.Append(vector)
		}
	}
	return b, nil
}

// ChebyshevCount returns the number of polynomials for one component, or 0 without coordinates.
func ChebyshevCount(problem *host.Problem, terms int) float64 {
	if problem.Coordinates.Rows == 0 {
		return 0
	}
	return chebyshev.Around(problem.Coordinates, terms).Count()
}

func pointsOf(problem *host.Problem, unknowns []int) host.Vectors {
	points := kernel.New[float64](0, problem.Coordinates.Cols)
	for _, i := range unknowns {
		points.Append(problem.Coordinates.Row(i / problem.Parts()))
	}
	return points
}

// Polynomials returns the origin and then the vectors of a basis that came from Chebyshev, each as
// its coefficients in the box, one component after another.
func (b *Basis) Polynomials(problem *host.Problem, fields spec.Fields, terms int) (chebyshev.Box, host.Vectors, error) {
	box := chebyshev.Around(problem.Coordinates, terms)
	groups := groupsOf(problem, fields)
	count := int(box.Count())
	all := kernel.New[float64](1+b.Size(), len(groups)*count)
	for g, members := range groups {
		values := box.Values(pointsOf(problem, members)).Transposed()
		own := kernel.New[float64](all.Rows, len(members))
		for at, i := range members {
			own.Data[at] = b.Origin[i]
			for j := range b.Size() {
				own.Row(1 + j)[at] = b.Vectors.Row(j)[i]
			}
		}
		// On an orthonormal span the system is small. Where the points do not tell all products apart,
		// its least-norm solution is taken.
		span := kernel.Orthonormalize(kernel.Convert[float64](values), independent)
		products := mat.NewDense(span.Rows, count, kernel.ProductT(span, values).Data)
		rows := mat.NewDense(span.Rows, all.Rows, kernel.ProductT(span, own).Data)
		var solution mat.Dense
		err := solution.Solve(products, rows)
		_, onlyInexact := errors.AsType[mat.Condition](err)
		if err != nil && (!onlyInexact || !kernel.Finite(solution.RawMatrix().Data)) {
			return box, all, fault.Numerics.Errorf("the points cannot tell the polynomials apart. " +
				"Lower chebyshev_terms")
		}
		for j := range all.Rows {
			mat.Col(all.Row(j)[g*count:(g+1)*count], j, &solution)
		}
	}
	return box, all, nil
}

// Components numbers each unknown's component, through all fields.
func Components(problem *host.Problem, fields spec.Fields) []int {
	numbers := make([]int, problem.Dofs)
	for number, members := range groupsOf(problem, fields) {
		for _, i := range members {
			numbers[i] = number
		}
	}
	return numbers
}

// groupsOf groups the unknowns by field and by component. Where the host gave no components,
// the second unknown of a field at a point is taken for its second component, and so on.
func groupsOf(problem *host.Problem, fields spec.Fields) (groups [][]int) {
	type place struct {
		field int32
		point [3]float64
	}
	seen := map[place]int{}
	number := map[[2]int]int{} // of the group, by field and component
	for i, field := range fields.Of {
		at := place{field: field}
		copy(at.point[:], problem.Coordinates.Row(i/problem.Parts()))
		key := [2]int{int(field), seen[at]}
		seen[at]++
		if problem.Components != nil {
			key[1] = problem.Parts()*problem.Components[i/problem.Parts()] + i%problem.Parts()
		}
		if _, known := number[key]; !known {
			number[key] = len(groups)
			groups = append(groups, nil)
		}
		groups[number[key]] = append(groups[number[key]], i)
	}
	return groups
}
