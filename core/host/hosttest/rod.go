// Package hosttest has a small host for tests, which can be written in many ways.
//
// It is part of pddlvm's implementation, not of its interface.
package hosttest

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// Rod is -(k w')' + Wind w' + Reaction w^3 = 8 f on (0, 1), with w = 0 at both ends and a
// conductivity k_0, k_1 on each half. The host's unknown is u = Offset + Unit w.
type Rod struct {
	Nodes          int
	Wind, Reaction float64
	Offset, Unit   float64
	RowScale       func(row int) float64
	Penalty        float64 // if not 0, the ends are held by a penalty and not by identity rows
	Single         bool    // the residual is computed in float32
}

// Rungs are the combinations of callbacks that Problem can give.
var Rungs = []string{"residual", "sparsity", "jacobian", "tangent", "adjoint", "preconditioner", "transposable"}

// Default returns a rod that is nonlinear and unsymmetric.
func Default() Rod { return Rod{Nodes: 41, Wind: 3, Reaction: 5, Unit: 1} }

func (r Rod) conductivity(element int, p []float64) float64 { return p[2*element/(r.Nodes-1)] }

func (r Rod) rowScale(row int) float64 {
	if r.RowScale == nil {
		return 1
	}
	return r.RowScale(row)
}

func residual[T kernel.Float](r Rod, out, u, p []float64) {
	h := 1 / T(r.Nodes-1)
	last := r.Nodes - 1
	w := func(i int) T { return (T(u[i]) - T(r.Offset)) / T(r.Unit) }
	for i := range out {
		var sum T
		if i > 0 {
			sum += T(r.conductivity(i-1, p))*(w(i)-w(i-1))/h + T(r.Wind)*(w(i)-w(i-1))
		}
		if i < last {
			sum += T(r.conductivity(i, p)) * (w(i) - w(i+1)) / h
		}
		sum += h * (T(r.Reaction)*w(i)*w(i)*w(i) - 8*T(p[2]))
		if end := i == 0 || i == last; end && r.Penalty == 0 {
			sum = w(i)
		} else if end {
			sum += T(r.Penalty) * w(i)
		}
		out[i] = r.rowScale(i) * float64(sum)
	}
}

// Jacobian returns the exact derivative, with repeated and unsorted entries.
func (r Rod) Jacobian(u, p []float64) *sparse.Matrix {
	h := 1 / float64(r.Nodes-1)
	last := r.Nodes - 1
	var t sparse.Triplets
	for i := range u {
		add := func(j int, value float64) { t.Add(i, j, value*r.rowScale(i)/r.Unit) }
		if end := i == 0 || i == last; end && r.Penalty == 0 {
			add(i, 1)
			continue
		} else if end {
			add(i, r.Penalty)
		}
		w := (u[i] - r.Offset) / r.Unit
		add(i, 3*h*r.Reaction*w*w)
		if i > 0 {
			add(i, r.conductivity(i-1, p)/h+r.Wind)
			add(i-1, -r.conductivity(i-1, p)/h-r.Wind)
		}
		if i < last {
			add(i+1, -r.conductivity(i, p)/h)
			add(i, r.conductivity(i, p)/h)
		}
	}
	return t.Matrix(r.Nodes)
}

// Problem returns the host with the callbacks of one of the Rungs.
func (r Rod) Problem(rung string) *host.Problem {
	problem := &host.Problem{
		Name: "rod", Dofs: r.Nodes, Linear: r.Reaction == 0,
		Initial: slices.Repeat([]float64{r.Offset}, r.Nodes), Coordinates: kernel.New[float64](r.Nodes, 1),
	}
	for i := range r.Nodes {
		problem.Coordinates.Data[i] = float64(i)
	}
	must(problem.Space.Add(spec.Block{Name: "k", Size: 2, Prior: spec.LogUniform, A: []float64{0.5}, B: []float64{2}}))
	must(problem.Space.Add(spec.Block{Name: "f", Prior: spec.Uniform, A: []float64{1}, B: []float64{2}, Known: true}))
	problem.Residual = func(u, p, out host.Vectors) error {
		for i := range u.Rows {
			if r.Single {
				residual[float32](r, out.Row(i), u.Row(i), p.Row(i))
			} else {
				residual[float64](r, out.Row(i), u.Row(i), p.Row(i))
			}
		}
		return nil
	}
	centre := r.Jacobian(problem.Initial, problem.Space.Centre())
	switch rung {
	case "sparsity":
		problem.Sparsity = centre
	case "jacobian":
		problem.Jacobian = func(u, p []float64) (*sparse.Matrix, error) { return r.Jacobian(u, p), nil }
	case "tangent":
		problem.Tangent = r.action((*sparse.Matrix).MulVec)
	case "adjoint":
		problem.Adjoint = r.action((*sparse.Matrix).MulVecT)
	case "transposable":
		problem.Tangent, problem.Adjoint = r.action((*sparse.Matrix).MulVec), r.action((*sparse.Matrix).MulVecT)
		problem.Transposable = true
		fallthrough
	case "preconditioner":
		factor, err := centre.Factorize()
		must(err)
		problem.Preconditioner = func(transpose bool, in, out host.Vectors) error {
			copy(out.Data, in.Data)
			return factor.Solve(out, transpose)
		}
	}
	return problem
}

func (r Rod) action(multiply func(m *sparse.Matrix, dst, x []float64)) func(u, p []float64, v, out host.Vectors) error {
	return func(u, p []float64, v, out host.Vectors) error {
		j := r.Jacobian(u, p)
		for i := range v.Rows {
			multiply(j, out.Row(i), v.Row(i))
		}
		return nil
	}
}

// Rewritings returns the same physics, written in the ways that real hosts are.
func (r Rod) Rewritings() map[string]Rod {
	with := func(change func(*Rod)) Rod {
		other := r
		change(&other)
		return other
	}
	uneven := []float64{1e-6, 1, -1e5}
	return map[string]Rod{
		"plain":            r,
		"times 1e-9":       with(func(r *Rod) { r.RowScale = func(int) float64 { return 1e-9 } }),
		"times -1e12":      with(func(r *Rod) { r.RowScale = func(int) float64 { return -1e12 } }),
		"uneven rows":      with(func(r *Rod) { r.RowScale = func(i int) float64 { return uneven[i%3] } }),
		"penalty":          with(func(r *Rod) { r.Penalty = 1e30 }),
		"near 300":         with(func(r *Rod) { r.Offset, r.Penalty = 300, 1e20 }),
		"nanometres":       with(func(r *Rod) { r.Unit = 1e-9 }),
		"gigapascals":      with(func(r *Rod) { r.Unit = 1e9 }),
		"float32 near 300": with(func(r *Rod) { r.Single, r.Offset = true, 300 }),
		"float32":          with(func(r *Rod) { r.Single = true }),
	}
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}
