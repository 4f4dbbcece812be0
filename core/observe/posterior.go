package observe

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// posterior works in coordinates a in which the prior is standard normal, c = mean + a prior, and
// in which the linearised readings tell each entry apart from the others.
type posterior struct {
	Observations
	phi    *model.Observer
	whiten func([]float64)
	prior  model.Batch
	// In the linearised problem, a_j has the mean gain_j t_j and the standard deviation spread_j.
	gain, spread []float64
}

func newPosterior(data Observations, seed int64) (*posterior, error) {
	const draws = 4096
	m, count := data.View, data.Y.Cols
	size, all := m.Size(), make([]int, count)
	for i := range all {
		all[i] = i
	}
	f := &posterior{Observations: data, phi: &model.Observer{Names: m.ReadingNames()}}
	f.whiten = data.Noise.Whitener(count, all, make([]float64, count))
	if data.Function != nil {
		f.phi.Names = spec.Numbered("y", count)
	}

	x, sequence := kernel.New[float32](draws, len(m.Varying)), m.Space.Sequence(spec.StreamObserver, seed)
	for i := range draws {
		m.Encode(x.Row(i), sequence.At(i))
	}
	mean, centred := kernel.Centred(model.Coefficients(m.ForwardMap, x))
	f.phi.Mean, f.prior = mean, kernel.Root(kernel.Covariance(centred))

	centre, slopes, err := f.linearize(make([]float64, size))
	if err != nil {
		return nil, err
	}
	information, axes, _ := kernel.PrincipalAxes(kernel.ProductT(slopes, slopes))
	f.phi.Centre = centre
	f.prior, slopes = kernel.Product(axes, f.prior), kernel.Product(axes, slopes)
	f.phi.Linear, f.phi.Modes = kernel.Convert[float64](f.prior), kernel.Convert[float64](f.prior)
	for j, lambda := range information {
		f.gain = append(f.gain, math.Sqrt(lambda/(1+lambda)))
		f.spread = append(f.spread, 1/math.Sqrt(1+lambda))
		floats.Scale(f.gain[j], f.phi.Linear.Row(j))
		floats.Scale(f.spread[j], f.phi.Modes.Row(j))
		floats.Scale(f.spread[j]/math.Sqrt(lambda+1e-9), slopes.Row(j))
	}
	f.phi.Input = f.afterWhitening(slopes)
	return f, nil
}

// afterWhitening returns the map that whitens readings, and then takes their product with each row.
func (f *posterior) afterWhitening(rows model.Batch) model.Batch {
	product := kernel.Convert[float64](rows)
	if !f.Noise.Covariance { // whitening is then diagonal, and its own transpose
		for j := range product.Rows {
			f.whiten(product.Row(j))
		}
		return product
	}
	column := make([]float64, rows.Cols)
	for i := range column {
		clear(column)
		column[i] = 1
		f.whiten(column)
		for j := range product.Rows {
			product.Row(j)[i] = floats.Dot(rows.Row(j), column)
		}
	}
	return product
}

// linearize returns g at a, and its whitened derivative by each entry of a, as rows.
func (f *posterior) linearize(a []float64) (y []float64, slopes model.Batch, err error) {
	h, view, size := 1.0, f.View, len(a)
	if f.Function != nil {
		h = 1e-3 // a difference of the user's function; a view is linear
	}
	c := kernel.New[float64](0, size)
	c.Append(floats.AddTo(make([]float64, size), f.phi.Mean, kernel.Product(kernel.Vector(a), f.prior).Data))
	for j := range size {
		c.Append(floats.AddScaledTo(make([]float64, size), c.Row(0), h, f.prior.Row(j)))
	}
	values := kernel.Product(c, kernel.Convert[float64](view.Vectors()))
	origin, scale := view.Decoder.Frame()
	for i := range values.Rows {
		floats.Mul(values.Row(i), scale)
		floats.Add(values.Row(i), origin)
	}
	if u := values; f.Function != nil {
		values = kernel.View(slices.Repeat([]float64{math.NaN()}, u.Rows*f.Y.Cols), u.Rows, f.Y.Cols)
		if err := f.Function(u, values); err != nil {
			return nil, slopes, err
		}
		if at := kernel.FirstNonFinite(values.Data); at >= 0 {
			return nil, slopes, fault.Host.Errorf("the observation function left reading %d unwritten or not finite. "+
				"It must answer any solution near the prior's", at%values.Cols)
		}
	}
	slopes = values.Slice(1, values.Rows)
	for j := range size {
		floats.Sub(slopes.Row(j), values.Row(0))
		floats.Scale(1/h, slopes.Row(j))
		f.whiten(slopes.Row(j))
	}
	return values.Row(0), slopes, nil
}

// gradient returns that of -log N(y; g, Sigma_y) - log p by the network's draw, shift + std e, and
// the curvature along each axis.
func (f *posterior) gradient(y, t []float64, draw []float32) (gradient, curvature []float64, err error) {
	a := make([]float64, len(t))
	for j := range a {
		a[j] = f.gain[j]*t[j] + f.spread[j]*float64(draw[j])
	}
	miss, slopes, err := f.linearize(a)
	if err != nil {
		return nil, nil, err
	}
	floats.Sub(miss, y)
	f.whiten(miss)
	floats.Add(a, kernel.ProductT(kernel.Vector(miss), slopes).Data)
	floats.Mul(a, f.spread)
	for j, spread := range f.spread {
		curvature = append(curvature, spread*spread*(1+floats.Dot(slopes.Row(j), slopes.Row(j))))
	}
	return a, curvature, nil
}

// shiftScales returns how far the posterior's mode typically lies from the linearised one's, in units
// of spread, and at least 1. A nonlinear g can put it hundreds away.
func (f *posterior) shiftScales() ([]float32, error) {
	const iterations = 8
	size, count := len(f.gain), min(f.Y.Rows, 32)
	squares := slices.Repeat([]float64{1}, size)
	for i := 0; i < count && f.Function != nil; i++ {
		t, shift := f.phi.Features(f.Y.Row(i)).Data, make([]float32, size)
		for range iterations { // of Gauss and Newton, along each axis alone
			gradient, curvature, err := f.gradient(f.Y.Row(i), t, shift)
			if err != nil {
				return nil, err
			}
			for j := range shift {
				shift[j] -= float32(0.5 * gradient[j] / max(curvature[j], 1))
			}
		}
		for j, s := range shift {
			squares[j] += min(float64(s*s), 1/f.spread[j]/f.spread[j]) / float64(count)
		}
	}
	scales := make([]float32, size)
	for j, squared := range squares {
		scales[j] = float32(math.Sqrt(squared))
	}
	return scales, nil
}
