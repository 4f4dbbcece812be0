package pinn

import (
	"math"
	"math/rand/v2"

	"github.com/gomlx/gomlx/pkg/core/graph"
	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// alpha is q(u(x) | z, f) as two networks. The trunk reads the coordinates and gives features h(x);
// the branch reads the parameters and gives coefficients b and a size s. For each unknown,
//
//	mean = b(z, f) . h(x)    std = s(z, f) |w . h(x)|.
//
// So derivatives pass through the trunk alone, once for all the draws of a step; and on the grid the
// features are a basis, which makes the result an ordinary model. Only the direct estimator learns w.
type alpha struct {
	*Likelihood
	ranks int // that each fill an input for one step
}

// The two networks, in optim.Weights.
const (
	trunk = iota
	branch
)

// coefficientGain keeps one step of the optimiser from moving the sum over all features too far.
const coefficientGain = 0.125

var logVariance = [2]float64{math.Log(1e-14), math.Log(10)}

func (a alpha) featureCount() int { return a.options.Width + 1 }

func (a alpha) start() optim.Weights {
	rng, o := spec.StreamWeights.Rand(a.options.Seed, 0), a.options
	weights := optim.Weights{{a.firstLayer(rng)}, {optim.Glorot(rng, len(a.encoder.Varying), o.Width, 1)}}
	for range o.Depth - 1 {
		weights[trunk] = append(weights[trunk], optim.Glorot(rng, o.Width, o.Width, 1))
		weights[branch] = append(weights[branch], optim.Glorot(rng, o.Width, o.Width, 1))
	}
	last := optim.Glorot(rng, o.Width, len(a.Unknowns)*a.featureCount()+1, 0.1)
	last.Data[len(last.Data)-1] = float32(model.Network{LogVariance: logVariance}.OutputFor(2 * math.Log(relativeEps)))
	if weights[branch] = append(weights[branch], last); o.Direct() {
		shape := kernel.New[float32](a.featureCount(), len(a.Unknowns))
		for k := range a.Unknowns {
			shape.Row(o.Width)[k] = 1
		}
		weights[trunk] = append(weights[trunk], shape)
	}
	if a.seeds != nil {
		a.startAtSeeds(weights)
	}
	return weights
}

// firstLayer has waves up to a few times as fast as the solution's, at any phase.
func (a alpha) firstLayer(rng *rand.Rand) model.Floats {
	layer := kernel.New[float32](0, a.options.Width)
	uniform := func(limit float64) {
		row := make([]float32, layer.Cols)
		for i := range row {
			row[i] = float32(limit * (2*rng.Float64() - 1))
		}
		layer.Append(row)
	}
	for d, axis := range a.Grid {
		if fastest := 2.5 * a.wavenumber(d); axis.Periodic {
			uniform(fastest / math.Pi)
			uniform(fastest / math.Pi)
		} else {
			uniform(fastest)
		}
	}
	for _, k := range a.kinks {
		uniform(2.5 / math.Sqrt(float64(len(a.kinksAlong(k.Axis)))))
	}
	uniform(math.Pi)
	return layer
}

// sines returns how many of the trunk's layers give the features.
func (a alpha) sines(layers int) int {
	if a.options.Direct() {
		return layers - 1
	}
	return layers
}

func (a alpha) noiseWidth() int {
	if a.options.Direct() {
		return len(a.Unknowns) * a.layout.Rows * a.options.Batch
	}
	return 0
}

func (a alpha) fill(step int, input []float32) {
	a.Fill(step, input)
	noise := a.Width() + a.tetherWidth()
	a.fillTether(step, kernel.View(input, a.options.Batch, len(a.encoder.Varying)), input[a.Width():noise])
	rng := spec.StreamDirect.Rand(a.options.Seed, step)
	for i := noise; i < len(input); i++ {
		input[i] = float32(rng.NormFloat64())
	}
}

// loss has the gradient of -2 times alpha's terms of the ELBO. The direct estimator draws u at each
// point. The default takes the expectation in closed form: a block's unit is such that an error in u
// makes a residual of its own size, so that the variance adds (s / eps)^2.
func (a alpha) loss(networks []device.Network, values *graph.Node) *graph.Node {
	input, width, sines := device.Unpack(values), a.options.Width, a.sines(networks[trunk].Depth())
	step := a.Read(input)
	h := step.Inputs
	for i := range sines {
		weights, bias := networks[trunk].Layer(i)
		h = a.Carry(h, weights, bias, sine)
	}
	outputs := graph.Transpose(networks[branch].Apply(step.Parameters), 0, 1)
	u := make([][]node, len(a.Unknowns))
	for k := range u {
		b := graph.MulScalar(device.Rows(outputs, k*(width+1), (k+1)*(width+1)), coefficientGain)
		u[k] = a.Carry(h, device.Rows(b, 0, width), device.Rows(b, width, width+1), nil)
	}
	last := outputs.Shape().Dim(0)
	logSize := graph.AddScalar(graph.MulScalar(graph.Logistic(device.Rows(outputs, last-1, last)),
		logVariance[1]-logVariance[0]), logVariance[0])
	tethered := func(loss node) node { return loss }
	if a.tetherWidth() > 0 {
		tether := a.tether(input, u)
		tethered = func(loss node) node { return graph.Add(loss, tether) }
	}
	if !a.options.Direct() {
		const spreadWeight = 1e-4 // has the same optimum, and does not drown the mean's gradient in the shared layers
		spread := graph.Sub(graph.MulScalar(graph.Exp(logSize), 1/relativeEps/relativeEps), logSize)
		deviance := tethered(a.Deviance(step, u, a.emphasis(u)))
		return graph.Add(deviance, graph.MulScalar(graph.ReduceAllMean(spread), spreadWeight))
	}

	weights, bias := networks[trunk].Layer(sines)
	shapes, size := a.Carry(h, weights, bias, nil), graph.Exp(graph.MulScalar(logSize, 0.5))
	for k := range u {
		noise := graph.Mul(input.Next(a.layout.Rows, a.options.Batch), size)
		for j, shape := range shapes {
			u[k][j] = graph.Add(u[k][j], graph.Mul(noise, device.Columns(shape, k, k+1)))
		}
	}
	entropy := graph.Add(graph.ReduceAllMean(logSize),
		graph.ReduceAllMean(graph.Log(graph.AddScalar(graph.Square(shapes[0]), 1e-6))))
	return graph.Sub(tethered(a.Deviance(step, u, nil)), graph.MulScalar(entropy, len(u)))
}

// emphasis makes eps relative to each draw's solution, in part, so that a small one is not neglected.
func (a alpha) emphasis(u [][]node) node {
	const heaviest = 30
	usual, size := 0.0, graph.ScalarZero(u[0][0].Graph(), u[0][0].DType())
	for k := range u {
		offset := a.offset[k] / a.sizes[k][0]
		squares := graph.Square(graph.AddScalar(u[k][0], offset))
		usual, size = usual+1+offset*offset, graph.Add(size, graph.ReduceAndKeep(squares, graph.ReduceMean, 0))
	}
	return graph.MulScalar(graph.AddScalar(graph.MinScalar(graph.MulScalar(graph.Reciprocal(size), usual), heaviest),
		1), 0.5)
}

// coefficients returns alpha's at some parameters, in the user's units: a row for each unknown.
func (a alpha) coefficients(w optim.Weights, p []float64) model.Batch {
	x := kernel.New[float32](1, len(a.encoder.Varying))
	a.encoder.Encode(x.Data, p)
	outputs, _ := model.Network{Layers: w[branch]}.Apply(x, new(model.Workspace))
	b := kernel.Convert[float64](kernel.View(outputs.Data, len(a.Unknowns), a.featureCount()))
	for k := range b.Rows {
		floats.Scale(coefficientGain*a.sizes[k][0], b.Row(k))
		b.Row(k)[a.options.Width] += a.offset[k]
	}
	return b
}

func (a alpha) trunkAt(w optim.Weights, at points) functions {
	return a.features(w[trunk][:a.sines(len(w[trunk]))], at)
}
