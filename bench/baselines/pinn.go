package main

import (
	"fmt"
	"math"
	"time"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/pinn"
)

// plainPINN trains the paper's 4 x 100 network of the coordinates and the parameters on squared residuals, with
// our scales and weights. Its convolutional inverse is then fitted to that network's solutions.
func plainPINN(p *pinn.Problem, scoring calibrate.Cases) error {
	const width, examples = 100, 500
	l, err := p.NewLikelihood(spec.DefaultOptions(), true, func() error { return nil })
	if err != nil {
		return err
	}
	rng, inputs := spec.StreamWeights.Rand(0, 0), len(l.Encode(p.Space.Centre()))
	start := []model.Floats{optim.Glorot(rng, p.Grid.InputCount()+inputs, width, 3)}
	for _, outputs := range []int{width, width, width, 1} {
		start = append(start, optim.Glorot(rng, width, outputs, 1))
	}
	weights, steps, err := minimize(optim.Loss{
		Name: "pinn", Start: optim.Weights{start}, Width: l.Width(), Fill: l.Fill,
		Graph: func(networks []device.Network, input node) node {
			step := l.Read(device.Unpack(input))
			return l.Deviance(step, [][]node{jets(p, networks[0], step.Inputs, step.Parameters)}, nil)
		},
	}, 5e-3, until(0.6))
	if err != nil {
		return err
	}

	// at returns the network on some points, given each jet of its inputs there.
	at := func(points []model.Batch) func(parameters []float64) [][]float64 {
		rows := points[0].Rows
		f := freeze(weights[0], inputs, rows*len(points), func(n device.Network, x node) node {
			var given []node
			for _, jet := range points {
				constant := graph.Const(x.Graph(), kernel.Convert[float32](jet).Data)
				given = append(given, graph.Reshape(constant, rows, jet.Cols))
			}
			return device.Pack(jets(p, n, given, graph.BroadcastToDims(x, rows, inputs))...)
		})
		return func(parameters []float64) (u [][]float64) {
			values := kernel.View(f(l.Encode(parameters)), len(points), rows)
			for j := range points {
				u = append(u, l.Restore(0, j, values.Row(j)))
			}
			return u
		}
	}
	onGrid := at([]model.Batch{gridInputs(p.Grid)})
	own := calibrate.Cases{P: kernel.New[float64](0, scoring.P.Cols), U: kernel.New[float64](0, p.Dofs())}
	for i, draws := 0, p.Space.Sequence(spec.StreamPool, 0); i < examples; i++ {
		own.P.Append(draws.At(i))
		own.U.Append(onGrid(draws.At(i))[0])
	}
	inverse, inverseSteps := supervise(convolutional(p.Grid, own.P.Cols), own.U, own.P, until(1))
	took := time.Since(began).Seconds()

	meanResidual := l.MeanResidual(func(points []model.Batch) func([]float64) [][][]float64 {
		f := at(points)
		return func(parameters []float64) [][][]float64 { return [][][]float64{f(parameters)} }
	})
	_, err = fmt.Printf("plain PINN: mean residual %.1e, forward MNSE %.1e, inverse MNSE %.1e; "+
		"%.0f s, %d and %d steps\n", meanResidual,
		mnse(scoring.U, func(i int) []float64 { return onGrid(scoring.P.Row(i))[0] }),
		mnse(scoring.P, func(i int) []float64 { return inverse(scoring.U.Row(i)) }), took, steps, inverseSteps)
	return err
}

// jets returns those of a swish network's output.
func jets(p *pinn.Problem, n device.Network, coordinates []node, parameters node) (h []node) {
	for _, jet := range coordinates {
		h, parameters = append(h, graph.Concatenate([]node{jet, parameters}, 1)), graph.ZerosLike(parameters)
	}
	for i := range n.Depth() - 1 {
		weights, bias := n.Layer(i)
		h = p.Carry(h, weights, bias, swish)
	}
	weights, bias := n.Layer(n.Depth() - 1)
	return p.Carry(h, weights, bias, nil)
}

func swish(z node) (f, slope, curvature node) {
	s := graph.Logistic(z)
	rise := graph.Mul(s, graph.OneMinus(s))
	bend := graph.Mul(rise, graph.AddScalar(graph.Mul(z, graph.OneMinus(graph.MulScalar(s, 2))), 2))
	return graph.Mul(z, s), graph.Add(s, graph.Mul(z, rise)), bend
}

// gridInputs returns what a network reads of each node.
func gridInputs(grid spec.Grid) model.Batch {
	inputs := kernel.New[float64](0, grid.InputCount())
	for i := range grid.Len() {
		point := []float64{grid[0].Node(i % grid[0].Points), grid[1].Node(i / grid[0].Points)}
		inputs.Append(grid.Inputs(nil, point, [3]int{}))
	}
	return inputs
}

// convolutional is the paper's inverse network.
func convolutional(grid spec.Grid, outputs int) design {
	const dense = 500
	rng, channels := spec.StreamWeights.Rand(0, 1), []int{8, 16, 32}
	rows, features := model.Convolved(grid, 1, channels)
	var start []model.Floats
	for i := range rows {
		start = append(start, optim.Glorot(rng, rows[i]-1, channels[i], math.Sqrt2))
	}
	return design{
		start: append(start, optim.Glorot(rng, features, dense, 1), optim.Glorot(rng, dense, outputs, 0.1)),
		batch: 16, rate: 3e-4,
		apply: func(n device.Network, u node) node {
			return n.From(len(rows)).Apply(n.Convolve(len(rows), u, grid.Sizes()))
		},
	}
}
