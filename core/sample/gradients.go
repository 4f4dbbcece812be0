package sample

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Gradients returns, for each draw and its row of c, the gradient of the ELBO's first term by the
// coefficients, or nil where the host failed. The paper's own algorithm learns from these, not from entries.
func (pool *Pool) Gradients(draws [][]float64, c model.Batch, eps float64) ([][]float64, error) {
	h := pool.host
	term := likelihood{h.Session, pool.Basis, eps, h.Options.Precondition, h.Options.Scale}
	results, err := ranks.Share(h.peers(), len(draws), func(i int) (result, error) {
		return resultOf(term.gradient(c.Row(i), draws[i]))
	})
	gradients := make([][]float64, len(draws))
	for i, r := range results {
		if err := h.record(draws[i], r.Outcome); err != nil {
			return nil, err
		}
		if r.ok() {
			gradients[i] = r.Values
		}
	}
	return gradients, err
}

// likelihood is the ELBO's first term with Sigma_r = eps^2 I, on the residual r or on P^-1 r.
type likelihood struct {
	session              *host.Session
	basis                *basis.Basis
	eps                  float64
	precondition, scaled bool
}

// measure overwrites residuals with their measured form, or applies the transpose of that map.
func (l likelihood) measure(r host.Vectors, transpose bool) (err error) {
	if !l.precondition {
		return nil
	}
	if !transpose {
		err = l.session.P.Apply(r, false)
	}
	for i := 0; i < r.Rows && l.scaled; i++ {
		floats.Div(r.Row(i), l.basis.Scale)
	}
	if transpose {
		err = l.session.P.Apply(r, true)
	}
	return err
}

// gradient returns the gradient of |measured residual|^2 / (2 eps^2) by c: through one transposed
// product if the host has one, and else through a product for each basis vector.
func (l likelihood) gradient(c, p []float64) ([]float64, error) {
	s, u := l.session, l.basis.Expand(c)
	r, err := s.Calls.Residual(u, p)
	if err != nil {
		return nil, err
	}
	measured := kernel.Vector(slices.Clone(r))
	if err := l.measure(measured, false); err != nil {
		return nil, err
	}
	floats.Scale(1/l.eps/l.eps, measured.Data)

	if s.Derivatives.HasTranspose() && (s.P.Transposable() || !l.precondition) {
		j, err := s.Derivatives.Linearize(u, p, r, 1)
		if err == nil {
			err = l.measure(measured, true)
		}
		back := make([]float64, len(u))
		if err == nil {
			err = j.ApplyTranspose(back, measured.Data)
		}
		floats.Mul(back, l.basis.Scale)
		return l.basis.Owners.ProductT(kernel.Vector(back), l.basis.Vectors).Data, err
	}
	j, err := s.Derivatives.Linearize(u, p, r, l.basis.Size())
	products := kernel.New[float64](l.basis.Size(), len(u))
	if err == nil {
		err = j.Apply(products, l.basis.Directions())
	}
	if err == nil {
		err = l.measure(products, false)
	}
	return l.basis.Owners.ProductT(measured, products).Data, err
}
