package host_test

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

var vector = kernel.Vector[float64]

// equations sets the residual at one state and one parameter.
type equations func(r, u []float64, p float64)

// hostOf gives a residual alone, with a uniform parameter.
func hostOf(dofs int, low, high float64, f equations) *host.Problem {
	problem := &host.Problem{Dofs: dofs, Initial: make([]float64, dofs)}
	if err := problem.Space.Add(spec.Block{
		Name: "p", Prior: spec.Uniform, A: []float64{low}, B: []float64{high},
	}); err != nil {
		panic(err)
	}
	problem.Residual = func(u, p, r host.Vectors) error {
		clear(r.Data)
		for i := range u.Rows {
			f(r.Row(i), u.Row(i), p.Row(i)[0])
		}
		return nil
	}
	return problem
}

// withJacobian adds a Jacobian from central differences, of which edit may change each entry.
func withJacobian(problem *host.Problem, edit func(i, j int, value float64) float64) *host.Problem {
	residual := problem.Residual
	problem.Jacobian = func(u, p []float64) (*sparse.Matrix, error) {
		const step = 1e-6
		var entries sparse.Triplets
		for j := range u {
			var r [2][]float64
			for side := range r {
				moved := slices.Clone(u)
				moved[j] += step * float64(1-2*side)
				r[side] = make([]float64, len(u))
				_ = residual(vector(moved), vector(p), vector(r[side]))
			}
			for i := range u {
				if value := edit(i, j, (r[0][i]-r[1][i])/(2*step)); value != 0 {
					entries.Add(i, j, value)
				}
			}
		}
		return entries.Matrix(len(u)), nil
	}
	return problem
}

func unedited(_, _ int, value float64) float64 { return value }

// rewritten multiplies each equation by a factor.
func rewritten(f equations, factor func(row int) float64) equations {
	return func(r, u []float64, p float64) {
		f(r, u, p)
		for i := range r {
			r[i] *= factor(i)
		}
	}
}

func negative(int) float64 { return -1 }
func uneven(i int) float64 { return []float64{1e-4, -1, 1e5}[i%3] }

// bar is held at its first node and pulled by p at its last. stress is that of a cell at a strain.
func bar(stress func(cell int, strain float64) float64) equations {
	return func(r, u []float64, p float64) {
		cells := len(u) - 1
		for cell := range cells {
			force := stress(cell, (u[cell+1]-u[cell])*float64(cells))
			r[cell] -= force
			r[cell+1] += force
		}
		r[0] = u[0]
		r[cells] -= p
	}
}

// displaced moves the last node by p, in place of pulling it.
func displaced(f equations) equations {
	return func(r, u []float64, p float64) {
		f(r, u, p)
		r[len(r)-1] = u[len(u)-1] - p
	}
}

func locking(_ int, e float64) float64    { return e / (1 - e*e) }
func rubber(_ int, e float64) float64     { return 1 + e - 1/(1+e) }
func neoHookean(_ int, e float64) float64 { return 1 + e - 1/((1+e)*(1+e)) }

// rubberStrain inverts rubber.
func rubberStrain(stress float64) float64 { return (stress+math.Sqrt(stress*stress+4))/2 - 1 }

// taut is -u_xx + source = 0 on (0, 1), with identity rows for u = ends.
func taut(ends float64, source func(u, p float64) float64) equations {
	return func(r, u []float64, p float64) {
		last := len(u) - 1
		for i := 1; i < last; i++ {
			r[i] = (2*u[i]-u[i-1]-u[i+1])*float64(last*last) + source(u[i], p)
		}
		r[0], r[last] = u[0]-ends, u[last]-ends
	}
}

var (
	bratu     = taut(0, func(u, p float64) float64 { return -p * math.Exp(u) })
	helmholtz = taut(0, func(u, p float64) float64 { return -p*p*u - 1 })
)

// onFloor is a string of weight p that sags from a height of 0.05.
func onFloor(penalty float64) equations {
	return taut(0.05, func(u, p float64) float64 { return p - penalty*max(0, -u) })
}

// column is a cantilever under the axial load p, whose critical one is 2.47. The unknowns are its angles.
func column(push float64) equations {
	return func(r, u []float64, p float64) {
		n := float64(len(u))
		for i, angle := range u {
			below, above := 0.0, u[min(i+1, len(u)-1)]
			if i > 0 {
				below = u[i-1]
			}
			r[i] = n*(2*angle-below-above) - (p*math.Sin(angle)+push*math.Cos(angle))/n
		}
	}
}

// arch is loaded through a spring. It snaps through at p = 4, and back at p = 0.
func arch(r, u []float64, p float64) {
	r[0] = archForce(u[0]) + 10*(u[0]-u[1])
	r[1] = 10*(u[1]-u[0]) - p
}

func archForce(sag float64) float64 { return sag * (sag - 3) * (sag - 3) }

// channel is a flow with a cubic drag, whose every pair of velocities is tied by a multiplier.
func channel(compliance float64) equations {
	return func(r, u []float64, p float64) {
		velocities := 2 * len(u) / 3
		taut(0, func(u, p float64) float64 { return u*u*u - p })(r[:velocities], u[:velocities], p)
		for pair := 1; pair < velocities/2-1; pair++ {
			i, pressure := 2*pair, velocities+pair
			r[i] += u[pressure]
			r[i+1] -= u[pressure]
			r[pressure] = u[i] - u[i+1] - compliance*u[pressure]
		}
		r[velocities], r[len(u)-1] = u[velocities], u[len(u)-1]
	}
}

// root bisects an increasing function.
func root(low, high float64, f func(float64) float64) float64 {
	for range 200 {
		if middle := (low + high) / 2; f(middle) < 0 {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// imbalance returns the largest entry of the residual.
func imbalance(problem *host.Problem, u []float64, p float64) float64 {
	r := make([]float64, len(u))
	_ = problem.Residual(vector(u), vector([]float64{p}), vector(r))
	return floats.Norm(r, math.Inf(1))
}

var twoFields = []spec.Declared{{Name: "a", Indices: []int{0}}, {Name: "b", Indices: []int{1}}}
