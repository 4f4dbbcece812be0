// Package fem holds the built-in hosts, written against the same interface as a user's.
//
// It is part of pddlvm's implementation, not of its interface.
package fem

import (
	"math"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/internal/formula"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// Input picks numbers from the parameter vector, or ignores it and gives fixed ones.
type Input func(p []float64) []float64

// Poisson is -(eta u')' = f on (-1, 1), on equal linear elements, with u given at both ends.
// The solution vector is u at the nodes, left to right.
type Poisson struct {
	Elements int
	// Conductivity gives the Chebyshev coefficients of s(x) in kappa = Floor + softplus(s).
	Conductivity Input
	Floor        float64
	// Nonlinear makes eta = (sigmoid(|u'|) + 5 kappa) / 10. Otherwise eta = kappa.
	Nonlinear bool
	// Forcing gives the Chebyshev coefficients of f(x).
	Forcing     Input
	Left, Right Input
}

// Host returns the discrete problem, without parameters. Its first and last equations are
// u - Left and u - Right; the others are the weak form.
func (m Poisson) Host() *host.Problem {
	nodes := kernel.New[float64](m.Elements+1, 1)
	for i := range nodes.Data {
		nodes.Data[i] = -1 + float64(i)*m.width()
	}
	return &host.Problem{
		Dofs: nodes.Rows, Linear: !m.Nonlinear, Coordinates: nodes,
		Residual: func(u, p, r host.Vectors) error {
			for i := range u.Rows {
				m.residual(r.Row(i), u.Row(i), p.Row(i))
			}
			return nil
		},
		Jacobian: func(u, p []float64) (*sparse.Matrix, error) { return m.jacobian(u, p), nil },
	}
}

// Kappa returns the conductivity at x.
func (m Poisson) Kappa(x float64, p []float64) float64 {
	return m.Floor + formula.Softplus(chebyshev(m.Conductivity(p), x))
}

func (m Poisson) width() float64 { return 2 / float64(m.Elements) }

func (m Poisson) midpoint(element int) float64 { return -1 + (float64(element)+0.5)*m.width() }

// flux returns eta u' in an element, and its derivative by u'.
func (m Poisson) flux(element int, u, p []float64) (flux, slope float64) {
	gradient, kappa := (u[element+1]-u[element])/m.width(), m.Kappa(m.midpoint(element), p)
	if !m.Nonlinear {
		return kappa * gradient, kappa
	}
	sigmoid := 1 / (1 + math.Exp(-math.Abs(gradient)))
	eta := (sigmoid + 5*kappa) / 10
	return eta * gradient, eta + math.Abs(gradient)*sigmoid*(1-sigmoid)/10
}

func (m Poisson) residual(r, u, p []float64) {
	clear(r)
	forcing := m.Forcing(p)
	for e := range m.Elements {
		flux, _ := m.flux(e, u, p)
		load := chebyshev(forcing, m.midpoint(e)) * m.width() / 2
		r[e] -= flux + load
		r[e+1] += flux - load
	}
	r[0], r[m.Elements] = u[0]-m.Left(p)[0], u[m.Elements]-m.Right(p)[0]
}

func (m Poisson) jacobian(u, p []float64) *sparse.Matrix {
	n := m.Elements + 1
	j := &sparse.Matrix{Start: make([]int64, 0, n+1), Column: make([]int32, 0, 3*n), Value: make([]float64, 0, 3*n)}
	row := func(first int, values ...float64) {
		j.Start, j.Value = append(j.Start, int64(len(j.Value))), append(j.Value, values...)
		for i := range values {
			j.Column = append(j.Column, int32(first+i))
		}
	}
	row(0, 1)
	_, left := m.flux(0, u, p)
	for node := 1; node < m.Elements; node++ {
		_, right := m.flux(node, u, p)
		row(node-1, -left/m.width(), (left+right)/m.width(), -right/m.width())
		left = right
	}
	row(m.Elements, 1)
	j.Start = append(j.Start, int64(len(j.Value)))
	return j
}

// chebyshev sums coefficients[i] T_i(x) by Clenshaw's recurrence.
func chebyshev(coefficients []float64, x float64) float64 {
	var next, afterNext float64
	for i := len(coefficients) - 1; i > 0; i-- {
		next, afterNext = coefficients[i]+2*x*next-afterNext, next
	}
	return coefficients[0] + x*next - afterNext
}
