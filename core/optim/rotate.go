package optim

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// turnAxes brings SOAP's axes nearer to the eigenvectors of the covariances, by one step of
// orthogonal iteration, and carries the moments over to them. XLA has no eigensolver, so this runs in Go.
func turnAxes(l layerState[model.Floats]) {
	for side, rotated := range l.rotated {
		if !rotated {
			continue
		}
		old := kernel.Convert[float64](l.axes[side])
		axes, order, ok := iterateAxes(old, kernel.Convert[float64](l.covariance[side]))
		if !ok {
			continue
		}
		kernel.Copy(l.axes[side].Data, axes.Data)

		first, second := kernel.Convert[float64](l.first), kernel.Convert[float32](l.second)
		if side == 0 {
			first = kernel.Product(kernel.ProductT(axes, old), first)
			for i, from := range order {
				copy(l.second.Row(i), second.Row(from))
			}
		} else {
			first = kernel.Product(first, kernel.ProductT(old, axes))
			for i := range second.Rows {
				for j, from := range order {
					l.second.Row(i)[j] = second.Row(i)[from]
				}
			}
		}
		kernel.Copy(l.first.Data, first.Data)
	}
}

// iterateAxes returns the new axes, largest eigenvalue first, and the old axis that each came from.
func iterateAxes(old, covariance model.Batch) (axes model.Batch, order []int, ok bool) {
	images := kernel.Product(old, covariance)
	values := make([]float64, old.Rows)
	for i := range values {
		values[i] = floats.Dot(images.Row(i), old.Row(i))
		order = append(order, i)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(values[b], values[a]) })
	// The shift keeps axes with no gradient where they are, in place of rounding error.
	const relativeShift, independent = 1e-7, 1e-14
	shift := relativeShift * floats.Sum(values)
	axes = kernel.New[float64](old.Rows, old.Cols)
	for i, from := range order {
		floats.AddScaledTo(axes.Row(i), images.Row(from), shift, old.Row(from))
	}
	axes = kernel.Orthonormalize(axes, independent)
	return axes, order, axes.Rows == old.Rows
}
