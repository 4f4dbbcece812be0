package gp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// deviance returns -2 log likelihood of a centred table, for each column, and sets its gradient by h.Values.
// The columns share one variance, which is profiled out.
func deviance(gradient []float64, h hyper, t table) float64 {
	c := newCovariance(h, t)
	l, ok := c.factor()
	if !ok {
		return math.Inf(1)
	}
	n := float64(l.Rows)
	root := inverseRoot(l)
	white := kernel.Convert[float64](t.y)
	solveLower(l, white)
	squares := sumOfSquares(white)
	value := n * math.Log(squares)
	for e := range l.Rows {
		value += 2 * math.Log(l.Row(e)[e])
	}
	weights := kernel.Product(root, white)
	byEntry := kernel.Product(root, root.Transposed())
	floats.AddScaled(byEntry.Data, -n/squares, kernel.Product(weights, weights.Transposed()).Data)
	c.pullBack(hyper{h.Order, h.Inputs, gradient}, byEntry, t.x)
	return value
}

// adjoint gathers the derivatives of a function of a covariance matrix by what the matrix is made of.
type adjoint struct {
	linear    float64
	m         Batch
	z, mz, dz Batch
}

// pullBack sets the gradient by the hyperparameters, given the symmetric one by the entries of the matrix.
func (c *covariance) pullBack(gradient hyper, byEntry, x Batch) {
	by := adjoint{
		m:  kernel.New[float64](c.d, c.d),
		z:  kernel.New[float64](c.cases, c.d),
		mz: kernel.New[float64](c.cases, c.d),
		dz: kernel.New[float64](c.cases, c.d),
	}
	c.pullBackPairs(&by, byEntry)
	floats.Add(by.z.Data, kernel.Product(by.mz, c.m).Data)
	floats.Add(by.m.Data, kernel.Product(c.z.Transposed(), by.mz).Data)

	clear(gradient.Values)
	gradient.Values[logLinear] = c.linear * by.linear
	for i := range c.cases {
		nugget := logNugget
		for e := c.first(i); e < c.first(i+1); e++ {
			gradient.Values[nugget] += byEntry.Row(e)[e]
			nugget = logSlopeNugget
		}
		for a, w := range c.warps {
			z, logSlope := w.byPower(x.Row(i)[a])
			gradient.bends()[a] += by.z.Row(i)[a]*z + by.dz.Row(i)[a]*c.dz.Row(i)[a]*logSlope
		}
	}
	gradient.Values[logNugget] *= math.Exp(c.Values[logNugget])
	gradient.Values[logSlopeNugget] *= math.Exp(c.Values[logSlopeNugget])
	for a, logLength := range c.logLengths() {
		gradient.logLengths()[a] = -2 * math.Exp(-2*logLength) * by.m.Row(a)[a]
	}
	floats.Add(by.m.Data, by.m.Transposed().Data)
	if ridges := c.ridges(); ridges.Rows > 0 {
		kernel.Mul(gradient.ridges(), ridges, by.m)
	}
}

// pullBackPairs goes through the statements of covariance.matrix, and differentiates each.
func (c *covariance) pullBackPairs(by *adjoint, byEntry Batch) {
	d := c.d
	delta, g, byG := make([]float64, d), make([]float64, d), make([]float64, d)
	for i := range c.cases {
		values := byEntry.Row(c.first(i))
		zi, dzi, byZi, byMZi, byDZi := c.z.Row(i), c.dz.Row(i), by.z.Row(i), by.mz.Row(i), by.dz.Row(i)
		for j := i; j < c.cases; j++ {
			copies := 2.0 // of this block in the whole matrix
			if j == i {
				copies = 1
			}
			s, inner := c.separation(delta, g, i, j)
			_, f1, f2, f3 := c.Order.at(s)
			column := c.first(j)
			zj, byZj, byMZj := c.z.Data[j*d:][:d], by.z.Data[j*d:][:d], by.mz.Data[j*d:][:d]
			byValue := copies * values[column]
			byS := byValue * f1
			by.linear += byValue * inner
			for a := 0; a < d && i < c.sloped; a++ {
				slopes := byEntry.Row(c.first(i) + 1 + a)[column:]
				w := copies * slopes[0]
				byDZi[a] += w * (f1*g[a] + c.linear*zj[a])
				w *= dzi[a]
				byS += w * f2 * g[a]
				byG[a] += w * f1
				byZj[a] += w * c.linear
				by.linear += w * zj[a]
				if j >= c.sloped {
					continue
				}
				dzj, byDZj, byM := c.dz.Row(j), by.dz.Row(j), by.m.Row(a)
				w = copies * values[column+1+a]
				byDZj[a] += w * (c.linear*zi[a] - f1*g[a])
				w *= dzj[a]
				byS -= w * f2 * g[a]
				byG[a] -= w * f1
				byZi[a] += w * c.linear
				by.linear += w * zi[a]
				for b, m := range c.m.Row(a) {
					w = copies * slopes[1+b]
					entry := -f2*g[a]*g[b] - f1*m
					if a == b {
						entry += c.linear
						by.linear += w * dzi[a] * dzj[a]
					}
					byDZi[a] += w * dzj[b] * entry
					byDZj[b] += w * dzi[a] * entry
					w *= dzi[a] * dzj[b]
					byS -= w * (f3*g[a]*g[b] + f2*m)
					byG[a] -= w * f2 * g[b]
					byG[b] -= w * f2 * g[a]
					byM[b] -= w * f1
				}
			}
			for a := range d {
				byDelta := byS * g[a] / 2
				byZi[a] += byValue*c.linear*zj[a] + byDelta
				byZj[a] += byValue*c.linear*zi[a] - byDelta
				total := byG[a] + byS*delta[a]/2
				byMZi[a] += total
				byMZj[a] -= total
				byG[a] = 0
			}
		}
	}
}
