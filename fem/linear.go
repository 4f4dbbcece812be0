package fem

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// linearHost returns the problem A(p) u = b(p), for a pattern of A. assemble adds to an A and a b of
// zeros. Calls at one p share its result.
func linearHost(a *sparse.Matrix, assemble func(p []float64, a *sparse.Matrix, b []float64) error) *host.Problem {
	a.Value = make([]float64, len(a.Column))
	b := make([]float64, a.Size())
	var assembledAt []float64
	update := func(p []float64) error {
		if assembledAt != nil && slices.Equal(p, assembledAt) {
			return nil
		}
		assembledAt = nil
		clear(a.Value)
		clear(b)
		err := assemble(p, a, b)
		if err == nil {
			assembledAt = append([]float64{}, p...)
		}
		return err
	}
	return &host.Problem{
		Dofs: a.Size(), Linear: true,
		Residual: func(u, p, r host.Vectors) error {
			for i := range u.Rows {
				if err := update(p.Row(i)); err != nil {
					return err
				}
				a.MulVec(r.Row(i), u.Row(i))
				floats.Sub(r.Row(i), b)
			}
			return nil
		},
		Jacobian: func(_, p []float64) (*sparse.Matrix, error) { return a, update(p) },
	}
}
