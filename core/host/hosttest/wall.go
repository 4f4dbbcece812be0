package hosttest

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// WallNodes is the number of a Wall's unknowns.
const WallNodes = 13

// Wall conducts heat between two Dirichlet values. Its one parameter is known, and sets those and the conductivity.
type Wall struct {
	Cleared []int   // the Dirichlet values whose columns the Jacobian lacks
	Lifted  bool    // the residual subtracts those columns times what the values miss, as FEniCSx does
	Cubic   float64 // the share of u cubed in the flux's potential
	Times   []float64
	// Hot is the value at the last node; by default, the parameter squared plus the time.
	Hot func(p, t float64) float64
}

// Problem returns the wall as a host with a Jacobian.
func (w Wall) Problem() *host.Problem {
	problem := &host.Problem{Dofs: WallNodes, Linear: w.Cubic == 0, Times: w.Times}
	block := spec.Block{Name: "p", Prior: spec.Uniform, A: []float64{0.5}, B: []float64{1.5}, Known: true}
	if err := problem.Space.Add(block); err != nil {
		panic(err)
	}
	if w.Times != nil {
		problem.Steps = host.Steps{Residual: w.residual, Jacobian: w.jacobian}
		return problem
	}
	problem.Residual = func(u, p, r host.Vectors) error {
		for i := range u.Rows {
			if err := w.residual(u.Row(i), p.Row(i), host.Step{}, r.Row(i)); err != nil {
				return err
			}
		}
		return nil
	}
	problem.Jacobian = func(u, p []float64) (*sparse.Matrix, error) { return w.jacobian(u, p, host.Step{}) }
	return problem
}

// conductance is that of the cell between two nodes.
func conductance(p float64, i, j int) float64 { return 100 * (1 + p*float64(min(i, j))/WallNodes) }

func (w Wall) potential(u float64) float64 { return u + w.Cubic*u*u*u }
func (w Wall) slope(u float64) float64     { return 1 + 3*w.Cubic*u*u }

func (w Wall) residual(u, p []float64, step host.Step, r []float64) error {
	const last = WallNodes - 1
	hot := p[0]*p[0] + step.T
	if w.Hot != nil {
		hot = w.Hot(p[0], step.T)
	}
	r[0], r[last] = u[0]+p[0], u[last]-hot
	for i := 1; i < last; i++ {
		r[i] = -1
		if w.Times != nil {
			r[i] += (u[i] - step.State[i]) / step.Dt
		}
		for _, j := range []int{i - 1, i + 1} {
			r[i] += conductance(p[0], i, j) * (w.potential(u[i]) - w.potential(u[j]))
			if w.Lifted && slices.Contains(w.Cleared, j) {
				r[i] += conductance(p[0], i, j) * w.slope(u[j]) * r[j]
			}
		}
	}
	return nil
}

func (w Wall) jacobian(u, p []float64, step host.Step) (*sparse.Matrix, error) {
	const last = WallNodes - 1
	var entries sparse.Triplets
	entries.Add(0, 0, 1)
	entries.Add(last, last, 1)
	for i := 1; i < last; i++ {
		if w.Times != nil {
			entries.Add(i, i, 1/step.Dt)
		}
		for _, j := range []int{i - 1, i + 1} {
			entries.Add(i, i, conductance(p[0], i, j)*w.slope(u[i]))
			if !slices.Contains(w.Cleared, j) {
				entries.Add(i, j, -conductance(p[0], i, j)*w.slope(u[j]))
			}
		}
	}
	return entries.Matrix(WallNodes), nil
}
