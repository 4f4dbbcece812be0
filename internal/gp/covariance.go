package gp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

const (
	constantVariance = 1     // of the trend's constant, beside the correlation's 1
	leastNugget      = 2e-15 // of the diagonal: about the rounding error of its entries
)

// hyper holds the hyperparameters of one covariance function of the warped inputs z,
//
//	correlation((z-z')' M (z-z') / 2) + constantVariance + linear z.z',   M = diag(1/length^2) + ridges' ridges.
//
// The ridges let a function vary fast along oblique directions. Values is what the optimiser moves.
type hyper struct {
	Order  order
	Inputs int
	Values []float64
}

// The first of a hyper's values are these logarithms.
const (
	logLinear = iota
	logNugget
	logSlopeNugget
	scalars
)

func (h hyper) logLengths() []float64 { return h.Values[scalars:][:h.Inputs] }
func (h hyper) bends() []float64      { return h.Values[scalars+h.Inputs:][:h.Inputs] }

func (h hyper) ridges() Batch {
	values := h.Values[scalars+2*h.Inputs:]
	return kernel.View(values, len(values)/h.Inputs, h.Inputs)
}

func (h hyper) suits(d int) bool {
	ridgeValues := len(h.Values) - scalars - 2*d
	return h.Inputs == d && ridgeValues >= 0 && ridgeValues%d == 0 && 0 <= h.Order && h.Order <= highestOrder
}

func (h hyper) clone() hyper {
	h.Values = slices.Clone(h.Values)
	return h
}

func (h hyper) metric() Batch {
	m := kernel.New[float64](h.Inputs, h.Inputs)
	ridges := h.ridges()
	for a, logLength := range h.logLengths() {
		m.Row(a)[a] = math.Exp(-2 * logLength)
		for r := range ridges.Rows {
			floats.AddScaled(m.Row(a), ridges.Row(r)[a], ridges.Row(r))
		}
	}
	return m
}

// covariance is a covariance function at some cases.
type covariance struct {
	layout
	hyper
	warps  []warp
	m      Batch // the metric
	linear float64
	z      Batch // the warped inputs
	dz     Batch // their slopes by x
	mz     Batch // z M
}

func newCovariance(h hyper, t table) covariance {
	x := t.x
	c := covariance{
		layout: t.layout,
		hyper:  h,
		m:      h.metric(),
		linear: math.Exp(h.Values[logLinear]),
		z:      kernel.New[float64](x.Rows, x.Cols),
		dz:     kernel.New[float64](x.Rows, x.Cols),
	}
	for a, in := range t.inputs {
		w := newWarp(in, h.bends()[a])
		c.warps = append(c.warps, w)
		for i := range x.Rows {
			c.z.Row(i)[a], c.dz.Row(i)[a] = w.at(x.Row(i)[a])
		}
	}
	c.mz = kernel.Product(c.z, c.m)
	return c
}

// separation sets delta = z[i] - z[j] and g = M delta, and returns delta.g / 2 and z[i].z[j].
func (c *covariance) separation(delta, g []float64, i, j int) (s, inner float64) {
	d := len(delta)
	zi, zj := c.z.Data[i*d:][:d], c.z.Data[j*d:][:d]
	mi, mj := c.mz.Data[i*d:][:d], c.mz.Data[j*d:][:d]
	g = g[:d]
	for a := range delta {
		delta[a] = zi[a] - zj[a]
		g[a] = mi[a] - mj[a]
		s += delta[a] * g[a]
		inner += zi[a] * zj[a]
	}
	return max(s/2, 0), inner
}

// matrix returns the covariances of the equations, without a nugget. Only the upper triangle is complete.
func (c *covariance) matrix() Batch {
	k := kernel.New[float64](c.equations(), c.equations())
	delta, g := make([]float64, c.d), make([]float64, c.d)
	for i := range c.cases {
		values := k.Row(c.first(i))
		for j := i; j < c.cases; j++ {
			s, inner := c.separation(delta, g, i, j)
			f0, f1, f2, _ := c.Order.at(s)
			column := c.first(j)
			values[column] = f0 + constantVariance + c.linear*inner
			if i >= c.sloped {
				continue
			}
			zi, zj, dzi, dzj := c.z.Row(i), c.z.Row(j), c.dz.Row(i), c.dz.Row(j)
			for a := range c.d {
				slopes := k.Row(c.first(i) + 1 + a)[column:]
				slopes[0] = dzi[a] * (f1*g[a] + c.linear*zj[a])
				if j >= c.sloped {
					continue
				}
				values[column+1+a] = dzj[a] * (c.linear*zi[a] - f1*g[a])
				for b, m := range c.m.Row(a) {
					slopes[1+b] = -dzi[a] * dzj[b] * (f2*g[a]*g[b] + f1*m)
				}
				slopes[1+a] += c.linear * dzi[a] * dzj[a]
			}
		}
	}
	return k
}

// factor returns the Cholesky factor of the matrix with its nuggets, which it raises as far as rounding demands.
// It fails only if the matrix is not finite.
func (c *covariance) factor() (l Batch, ok bool) {
	valueNugget, slopeNugget := math.Exp(c.Values[logNugget]), math.Exp(c.Values[logSlopeNugget])
	for share := leastNugget * math.Sqrt(float64(c.equations())); share < 1; share *= 10 {
		l = c.matrix()
		for i := range c.cases {
			nugget := valueNugget
			for e := c.first(i); e < c.first(i+1); e++ {
				l.Row(e)[e] += nugget + share*l.Row(e)[e]
				nugget = slopeNugget
			}
		}
		if cholesky(l) {
			return l, true
		}
	}
	return l, false
}
