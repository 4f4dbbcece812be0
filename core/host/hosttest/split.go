package hosttest

import (
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Rows deals out n rows unevenly and backwards. Of more than two ranks, the second gets none.
func Rows(n int, g *ranks.Group) []int {
	ids := []int{}
	for i := n - 1; i >= 0; i-- {
		owner := i * i * g.Size() / (n * n)
		if owner == 1 && g.Size() > 2 {
			owner = 0
		}
		if owner == g.Rank() {
			ids = append(ids, i)
		}
	}
	return ids
}

// Split returns a rank's Rows of a whole problem. Its callbacks exchange whole vectors through the group.
func Split(whole *host.Problem, g *ranks.Group) *host.Problem {
	ids := Rows(whole.Dofs, g)
	gathered := func(own host.Vectors) host.Vectors {
		all := kernel.New[float64](own.Rows, whole.Dofs)
		for i := range own.Rows {
			for at, id := range ids {
				all.Row(i)[id] = own.Row(i)[at]
			}
		}
		g.Sum(all.Data)
		return all
	}
	through := func(own host.Vectors, call func(all host.Vectors) error) error {
		all := kernel.New[float64](own.Rows, whole.Dofs)
		err := call(all)
		for i := range own.Rows {
			for at, id := range ids {
				own.Row(i)[at] = all.Row(i)[id]
			}
		}
		return err
	}
	action := func(f func(u, p []float64, v, out host.Vectors) error) func(u, p []float64, v, out host.Vectors) error {
		if f == nil {
			return nil
		}
		return func(u, p []float64, v, out host.Vectors) error {
			return through(out, func(all host.Vectors) error {
				return f(gathered(kernel.Vector(u)).Data, p, gathered(v), all)
			})
		}
	}
	p := &host.Problem{
		Name: whole.Name, Dofs: len(ids), Space: whole.Space, Linear: whole.Linear,
		Ranks: g, Distributed: true, IDs: ids,
		Tangent: action(whole.Tangent), Adjoint: action(whole.Adjoint), Transposable: whole.Transposable,
		Residual: func(u, p, r host.Vectors) error {
			return through(r, func(all host.Vectors) error { return whole.Residual(gathered(u), p, all) })
		},
	}
	for _, id := range ids {
		p.Initial = append(p.Initial, whole.Initial[id])
	}
	if whole.Preconditioner != nil {
		p.Preconditioner = func(transpose bool, r, out host.Vectors) error {
			return through(out, func(all host.Vectors) error {
				return whole.Preconditioner(transpose, gathered(r), all)
			})
		}
	}
	return p
}
