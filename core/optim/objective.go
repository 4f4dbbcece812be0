package optim

import (
	"math"
	"math/rand/v2"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Weights are the layers of some networks.
type Weights = [][]model.Floats

// Graph computes something from networks and an input.
type Graph func(networks []device.Network, input *graph.Node) *graph.Node

// Objective is a loss on some networks.
type Objective struct {
	Name  string
	Start Weights
	// A step has Batch cases of Width values, one a row. One call to XLA takes up to Stride steps.
	Batch, Width, Stride int
	// Loss needs the right gradient, but not the right value.
	Loss Graph
	// Large says that a step gains from several threads.
	Large bool

	// Probe, unless it is nil, gives Fill what it needs of the weights, where part of the gradient is
	// found outside the graph. Its input is a vector of ProbeLength. The Stride must then be 1.
	Probe       Graph
	ProbeLength int

	// With LookUp, the cases only point into a table on the device, from which it makes the batch.
	LookUp      func(table, cases *graph.Node) *graph.Node
	TableLength int
}

// Fill sets the cases of one step. They must depend on nothing but the step and the round.
type Fill func(step int, cases model.Floats) error

// Glorot returns a layer of uniform weights with that gain, and with a last row of zero biases.
func Glorot(rng *rand.Rand, inputs, outputs int, gain float64) model.Floats {
	layer, limit := kernel.New[float32](inputs+1, outputs), gain*math.Sqrt(6/float64(inputs+outputs))
	for at := range layer.Slice(0, inputs).Data {
		layer.Data[at] = float32(limit * (2*rng.Float64() - 1))
	}
	return layer
}
