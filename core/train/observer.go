package train

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/gomlx/gomlx/pkg/core/graph"
	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/settings"
)

// Observations are readings y = g(u) + noise, of solutions that nobody knows.
type Observations struct {
	// View answers g(u) or, if there is a Function, what that takes.
	View *model.Model
	// Function sets each row of y to g of that row of u. It may be nil.
	Function func(u, y model.Batch) error
	Y        model.Batch
	Noise    infer.Noise
}

// ObserverOptions are those of TrainObserver.
type ObserverOptions struct {
	Seed   int64  `json:"seed"`
	Steps  int    `json:"steps" min:"1" max:"1e9"`
	Width  int    `json:"width" min:"1" max:"1024"`
	Depth  int    `json:"depth" min:"1" max:"16"`
	Plugin string `json:"plugin"`
}

// TrainObserver returns the model with the paper's network phi added. It maximises
// E[log N(y; g(u), Sigma_y) + log p(u) - log q(u | y)] over the observations. The paper's flat p(u)
// would leave most of a rich basis free, so p(u) is a normal fitted to the solutions across the prior.
func TrainObserver(data Observations, table settings.Table) (*model.Model, error) {
	o := ObserverOptions{Steps: 1500, Width: 100, Depth: 2}
	if err := settings.Assign(&o, table); err != nil {
		return nil, fmt.Errorf("options: %w", err)
	}
	if err := cmp.Or(data.View.CheckSensors(), data.check()); err != nil {
		return nil, err
	}
	defer memory.Release()
	fit, err := newObserverFit(data, o.Seed)
	if err != nil {
		return nil, err
	}
	if fit.phi.Network, err = fit.train(o); err != nil {
		return nil, err
	}
	parts := data.View.Whole().Parts
	parts.Observer = fit.phi
	return model.New(parts), nil
}

func (data Observations) check() error {
	if data.Y.Rows == 0 || data.Y.Cols == 0 {
		return fault.Argument.Errorf("there are no observations. Give some rows of readings")
	}
	for i := range data.Y.Rows {
		if at := kernel.FirstNonFinite(data.Y.Row(i)); at >= 0 {
			return fault.Argument.Errorf("reading %d of observation %d is missing or not finite, but the observation network needs every one. "+
				"Leave that observation out, or infer with the sampler", at, i)
		}
	}
	if data.Function == nil {
		return cmp.Or(model.CheckWidth("the readings", data.Y.Cols, data.View.Dofs()), data.Noise.Check(data.Y.Cols))
	}
	return data.Noise.Check(data.Y.Cols)
}

// observerFit works in coordinates a in which the prior is standard normal, c = mean + a prior, and
// in which the linearised readings tell each entry apart from the others.
type observerFit struct {
	Observations
	phi    *model.Observer
	whiten func([]float64)
	prior  model.Batch
	// In the linearised problem, a_j has the mean gain_j t_j and the standard deviation spread_j.
	gain, spread []float64
}

func newObserverFit(data Observations, seed int64) (*observerFit, error) {
	const draws = 4096
	m, count := data.View, data.Y.Cols
	size, all := m.Vectors.Rows, make([]int, count)
	for i := range all {
		all[i] = i
	}
	f := &observerFit{Observations: data, phi: &model.Observer{Names: m.ReadingNames()}, whiten: data.Noise.Whitener(count, all, make([]float64, count))}
	if data.Function != nil {
		f.phi.Names = spec.Numbered("y", count)
	}

	x, sequence := kernel.New[float32](draws, len(m.Varying)), m.Space.Sequence(spec.StreamObserver, seed)
	for i := range draws {
		m.Encode(x.Row(i), sequence.At(i))
	}
	outputs, _ := m.Alpha.Apply(x, new(model.Workspace))
	mean, centred := kernel.Centred(outputs.Columns(0, size))
	f.phi.Mean, f.prior = mean, kernel.Root(kernel.Covariance(centred))

	centre, slopes, err := f.linearize(make([]float64, size))
	if err != nil {
		return nil, err
	}
	information, axes, _ := kernel.PrincipalAxes(kernel.ProductT(slopes, slopes))
	f.phi.Centre, f.prior, slopes = centre, kernel.Product(axes, f.prior), kernel.Product(axes, slopes)
	f.phi.Linear, f.phi.Modes = kernel.Convert[float64](f.prior), kernel.Convert[float64](f.prior)
	for j, lambda := range information {
		f.gain, f.spread = append(f.gain, math.Sqrt(lambda/(1+lambda))), append(f.spread, 1/math.Sqrt(1+lambda))
		floats.Scale(f.gain[j], f.phi.Linear.Row(j))
		floats.Scale(f.spread[j], f.phi.Modes.Row(j))
		floats.Scale(f.spread[j]/math.Sqrt(lambda+1e-9), slopes.Row(j))
	}
	whitening := kernel.New[float64](count, count) // a row for each reading
	for i := range count {
		whitening.Row(i)[i] = 1
		f.whiten(whitening.Row(i))
	}
	f.phi.Input = kernel.ProductT(slopes, whitening)
	return f, nil
}

// linearize returns g at a, and its whitened derivative by each entry of a, as rows.
func (f *observerFit) linearize(a []float64) (y []float64, slopes model.Batch, err error) {
	h, view, size := 1.0, f.View, len(a)
	if f.Function != nil {
		h = 1e-3
	}
	c := kernel.New[float64](0, size)
	c.Append(floats.AddTo(make([]float64, size), f.phi.Mean, kernel.Product(kernel.Vector(a), f.prior).Data))
	for j := range size {
		c.Append(floats.AddScaledTo(make([]float64, size), c.Row(0), h, f.prior.Row(j)))
	}
	values := kernel.Product(c, kernel.Convert[float64](view.Vectors))
	for i := range values.Rows {
		floats.Mul(values.Row(i), view.Scale)
		floats.Add(values.Row(i), view.Origin)
	}
	if u := values; f.Function != nil {
		values = kernel.View(slices.Repeat([]float64{math.NaN()}, u.Rows*f.Y.Cols), u.Rows, f.Y.Cols)
		if err := f.Function(u, values); err != nil {
			return nil, slopes, err
		}
		if at := kernel.FirstNonFinite(values.Data); at >= 0 {
			return nil, slopes, fault.Host.Errorf("the observation function left reading %d unwritten or not finite. It must answer any solution near the prior's", at%values.Cols)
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
func (f *observerFit) gradient(y, t []float64, draw []float32) (gradient, curvature []float64, err error) {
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
func (f *observerFit) shiftScales() ([]float32, error) {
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

// train fits the network. A case is t, the noise e, and the gradient at the draw that they give.
func (f *observerFit) train(o ObserverOptions) (model.Network, error) {
	const batch, rate = 16, 2e-3
	scales, err := f.shiftScales()
	if err != nil {
		return model.Network{}, err
	}
	size := len(f.gain)
	shape := architecture{
		widths: slices.Concat([]int{size}, slices.Repeat([]int{o.Width}, o.Depth), []int{2 * size}),
		means:  size, variances: size, logVariance: [2]float64{-10, 4}, startVariance: 1,
	}
	draw := func(phi device.Network, cases *graph.Node) (value, logVariance *graph.Node) {
		shift, noise, logVariance := shape.draw(phi, device.Columns(cases, 0, size), device.Columns(cases, size, 2*size))
		return graph.Add(graph.Mul(shift, row(cases, scales)), noise), logVariance
	}
	l := newLearner(objective{name: "phi", networks: []architecture{shape}, width: 3 * size, loss: func(networks []device.Network, cases *graph.Node) *graph.Node {
		value, logVariance := draw(networks[0], cases)
		return halfMean(sumRows(graph.Sub(graph.MulScalar(graph.Mul(value, device.Columns(cases, 2*size, 3*size)), 2), logVariance)))
	}}, newOptimizer("soap"), batch, 1, spec.StreamWeights.Rand(o.Seed, 1))
	defer l.close()
	if err := l.compileDrawing(func() (*device.Device, error) { return device.Open(device.Target{Plugin: o.Plugin}, 1, 0) }, draw); err != nil {
		return model.Network{}, err
	}

	fill := func(step int, cases model.Floats, state device.Vector) error {
		rng, chosen := spec.StreamObserver.Rand(o.Seed, 1+step), make([]int, batch)
		for i := 0; i < batch; i += 2 { // mirrored pairs, in which most of the gradient's noise cancels
			chosen[i] = rng.IntN(f.Y.Rows)
			chosen[i+1] = chosen[i]
			for j, t := range f.phi.Features(f.Y.Row(chosen[i])).Data {
				e := float32(rng.NormFloat64())
				cases.Row(i)[j], cases.Row(i + 1)[j], cases.Row(i)[size+j], cases.Row(i + 1)[size+j] = float32(t), float32(t), e, -e
			}
		}
		draws := kernel.New[float32](batch, size)
		err := l.sampler.Call(draws.Data, cases.Data, state)
		for i := 0; i < batch && err == nil; i++ {
			var gradient []float64
			y := f.Y.Row(chosen[i])
			gradient, _, err = f.gradient(y, f.phi.Features(y).Data, draws.Row(i))
			kernel.Copy(cases.Row(i)[2*size:], gradient)
		}
		return err
	}
	for l.current.steps < o.Steps {
		if err := l.block(o.Steps, func(step int) float64 { return rate * (1 - float64(step)/float64(o.Steps)) }, fill); err != nil {
			return model.Network{}, err
		}
	}
	if !kernel.Finite(l.current.state) {
		return model.Network{}, fault.Numerics.Errorf("the observation network diverged. Check that the readings and the noise are in the solution's units")
	}
	return shape.network(l.weights()[0], scales), nil
}
