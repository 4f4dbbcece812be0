package main

import (
	"math"
	"runtime"

	"github.com/gomlx/gomlx/pkg/core/graph"
	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

type node = *graph.Node

// design is a network that maps a batch, one case a row.
type design struct {
	start []model.Floats
	apply func(n device.Network, x node) node
	batch int
	rate  float64
}

// function is a trained network, for one input.
type function func(x []float64) []float64

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// freeze compiles a network with its weights. Its device lasts as long as the process.
func freeze(layers []model.Floats, inputs, outputs int, apply func(n device.Network, x node) node) function {
	var packed []float32
	for _, layer := range layers {
		packed = append(packed, layer.Data...)
	}
	d := must(device.Open(device.Target{}, runtime.GOMAXPROCS(0), 0))
	weights := must(d.Upload(packed))
	program := must(d.Compile("frozen", []int{len(packed), inputs}, func(in []node) []node {
		var nodes []node
		for all, i := device.Unpack(in[0]), 0; i < len(layers); i++ {
			nodes = append(nodes, all.Next(layers[i].Rows, layers[i].Cols))
		}
		return []node{apply(device.NewNetwork(nodes), graph.Reshape(in[1], 1, inputs))}
	}))
	return func(x []float64) []float64 {
		y := make([]float32, outputs)
		must(0, program.Call(y, kernel.Convert[float32](kernel.Vector(x)).Data, weights))
		return kernel.Convert[float64](kernel.Vector(y)).Data
	}
}

// standardised returns the cases less their mean, and in units of their spread.
func standardised(cases model.Batch) (values model.Floats, mean []float64, spread float64) {
	mean, centred := kernel.Centred(cases)
	spread = floats.Norm(centred.Data, 2) / math.Sqrt(float64(len(centred.Data)))
	floats.Scale(1/spread, centred.Data)
	return kernel.Convert[float32](centred), mean, spread
}

// supervise fits a design to pairs of rows by least squares, and also returns its steps.
func supervise(d design, from, to model.Batch, options spec.Options) (function, int) {
	x, xMean, xSpread := standardised(from)
	y, yMean, ySpread := standardised(to)
	width := x.Cols + y.Cols
	weights, steps, err := minimize(optim.Loss{
		Name: "supervised", Start: optim.Weights{d.start}, Width: d.batch * width, Large: true,
		Fill: func(step int, input []float32) {
			rng := spec.StreamBeta.Rand(0, step)
			for i := range d.batch {
				drawn := rng.IntN(x.Rows)
				copy(input[i*width:], x.Row(drawn))
				copy(input[i*width+x.Cols:], y.Row(drawn))
			}
		},
		Graph: func(networks []device.Network, input node) node {
			pairs := graph.Reshape(input, d.batch, width)
			answers := d.apply(networks[0], device.Columns(pairs, 0, x.Cols))
			return graph.ReduceAllMean(graph.Square(graph.Sub(answers, device.Columns(pairs, x.Cols, width))))
		},
	}, d.rate, options)
	trained := freeze(must(weights, err)[0], x.Cols, y.Cols, d.apply)
	return func(given []float64) []float64 {
		input := floats.SubTo(make([]float64, x.Cols), given, xMean)
		floats.Scale(1/xSpread, input)
		return floats.AddScaledTo(make([]float64, y.Cols), yMean, ySpread, trained(input))
	}, steps
}
