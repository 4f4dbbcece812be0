package observe

import (
	"slices"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

const (
	batch    = 16
	peakRate = 2e-3
)

// train fits the network, on one thread of the processor.
func (f *posterior) train(o options) (model.Network, error) {
	scales, err := f.shiftScales()
	if err != nil {
		return model.Network{}, err
	}
	size := len(f.gain)
	phi := fit.Architecture{
		Widths: slices.Concat([]int{size}, slices.Repeat([]int{o.Width}, o.Depth), []int{2 * size}),
		Means:  size, Variances: size, LogVariance: [2]float64{-10, 4}, StartVariance: 1,
	}
	machine := optim.Machine{Target: device.Target{Plugin: o.Plugin}, Threads: 1, Poll: func() error { return nil }}
	learner := machine.NewLearner(objective(phi, scales, o.Seed), "soap")
	defer learner.Close()
	if err := machine.Compile(optim.Learners{learner}); err != nil {
		return model.Network{}, err
	}
	round := optim.Round{LastStep: o.Steps, Pace: optim.Pace{Steps: o.Steps}, Rate: optim.Rate{Peak: peakRate}}
	fill := func(step int, cases model.Floats) error { return f.fill(learner, o.Seed, step, cases) }
	if err := learner.Run(round, fill); err != nil {
		return model.Network{}, err
	}
	if finite := (optim.Learners{learner}).Share(); !finite {
		return model.Network{}, fault.Numerics.Errorf("the observation network diverged. " +
			"Check that the readings and the noise are in the solution's units")
	}
	return phi.Network(learner.Weights()[0], scales), nil
}

// objective has cases of t, the noise e, and the gradient at the draw that they give.
func objective(phi fit.Architecture, scales []float32, seed int64) optim.Objective {
	size := phi.Means
	draw := func(network device.Network, cases *graph.Node) (value, logVariance *graph.Node) {
		t, e := device.Columns(cases, 0, size), device.Columns(cases, size, 2*size)
		shift, noise, logVariance := phi.Draw(network, t, e)
		return graph.Add(graph.Mul(shift, device.Row(cases, scales)), noise), logVariance
	}
	return optim.Objective{
		Name: "phi", Start: optim.Weights{phi.Start(spec.StreamWeights.Rand(seed, 1))},
		Batch: batch, Width: 3 * size, Stride: 1,
		Loss: func(networks []device.Network, cases *graph.Node) *graph.Node {
			value, logVariance := draw(networks[0], cases)
			linear := graph.Mul(value, device.Columns(cases, 2*size, 3*size))
			return device.HalfMean(device.SumRows(graph.Sub(graph.MulScalar(linear, 2), logVariance)))
		},
		ProbeLength: batch * 3 * size,
		Probe: func(networks []device.Network, cases *graph.Node) *graph.Node {
			value, _ := draw(networks[0], graph.Reshape(cases, batch, 3*size))
			return device.Pack(value)
		},
	}
}

// fill draws the cases in mirrored pairs, in which most of the gradient's noise cancels.
func (f *posterior) fill(learner *optim.Learner, seed int64, step int, cases model.Floats) error {
	size, rng := len(f.gain), spec.StreamObserver.Rand(seed, 1+step)
	var readings [batch][]float64
	for i := 0; i < batch; i += 2 {
		y := f.Y.Row(rng.IntN(f.Y.Rows))
		readings[i], readings[i+1] = y, y
		first, second := cases.Row(i), cases.Row(i+1)
		for j, t := range f.phi.Features(y).Data {
			e := float32(rng.NormFloat64())
			first[j], first[size+j] = float32(t), e
			second[j], second[size+j] = float32(t), -e
		}
	}
	draws := kernel.New[float32](batch, size)
	if err := learner.Probe(draws.Data, cases.Data); err != nil {
		return err
	}
	for i, y := range readings {
		gradient, _, err := f.gradient(y, f.phi.Features(y).Data, draws.Row(i))
		if err != nil {
			return err
		}
		kernel.Copy(cases.Row(i)[2*size:], gradient)
	}
	return nil
}
