package optim

import (
	"cmp"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
)

// Loss is an objective that needs no host: each step has one input vector, which follows from its number.
type Loss struct {
	Name  string
	Start Weights
	// Fill sets the input of a step, which has Width values.
	Width int
	Fill  func(step int, input []float32)
	// Graph and Large are Objective.Loss and Objective.Large.
	Graph Graph
	Large bool
}

// Descent minimises a Loss. Ranks each draw an input of their own, and step along the mean gradient.
type Descent struct {
	*Learner
	loss        Loss
	own         []float32 // this rank's input
	stepSeconds float64   // in the last block
}

// NewDescent is NewLearner for a Loss.
func (m Machine) NewDescent(loss Loss, optimizerName string) *Descent {
	const mostInputs, mostSteps = 1 << 21, 8 // of one call to XLA
	o := Objective{
		Name: loss.Name, Start: loss.Start, Large: loss.Large,
		Batch: 1, Width: loss.Width, Stride: min(max(mostInputs/loss.Width, 1), mostSteps),
		Loss: func(networks []device.Network, batch *graph.Node) *graph.Node {
			return loss.Graph(networks, graph.Reshape(batch, loss.Width))
		},
	}
	if m.Team != nil {
		o.Width, o.Stride, o.Loss = 0, 1, alongGradient
		for _, layers := range loss.Start {
			for _, layer := range layers {
				o.Width += layer.Rows * layer.Cols
			}
		}
		o.ProbeLength = loss.Width
		o.Probe = func(networks []device.Network, input *graph.Node) *graph.Node {
			return device.Pack(device.Gradients(loss.Graph(networks, input), networks...)...)
		}
	}
	return &Descent{Learner: m.NewLearner(o, optimizerName), loss: loss, own: make([]float32, loss.Width)}
}

// alongGradient is the loss whose one case is its own gradient, laid out like the weights.
func alongGradient(networks []device.Network, batch *graph.Node) *graph.Node {
	gradient, loss := device.Unpack(device.Pack(batch)), graph.ScalarZero(batch.Graph(), batch.DType())
	for _, n := range networks {
		for i := range n.Depth() {
			weights, bias := n.Layer(i)
			for _, leaf := range []*graph.Node{weights, bias} {
				loss = graph.Add(loss, graph.ReduceAllSum(graph.Mul(leaf, gradient.Next(leaf.Shape().Dimensions...))))
			}
		}
	}
	return loss
}

func (d *Descent) fill(step int, input model.Floats) error {
	team, poll := d.machine.Team, d.machine.Poll
	if team == nil {
		d.loss.Fill(step, input.Data)
		return poll()
	}
	d.loss.Fill(step*team.Size()+team.Rank(), d.own)
	if err := cmp.Or(d.Probe(input.Data, d.own), poll()); err != nil {
		return err
	}
	for i := range input.Data {
		input.Data[i] /= float32(team.Size())
	}
	team.Sum32(input.Data)
	return nil
}

// Learners returns its one.
func (d *Descent) Learners() Learners { return Learners{d.Learner} }

// Round takes a round's steps. It cuts the last block short, since a whole one of a large network
// would overrun the budget.
func (d *Descent) Round(round Round) error {
	const fastestStep = 1e-6
	deadline := round.Deadline()
	for d.Steps() < round.LastStep {
		first, began, block := d.Steps(), round.Clock.Seconds(), round
		affordable := max(round.end().Left(), 0) / max(d.stepSeconds, fastestStep)
		block.LastStep = min(round.LastStep, first+1+int(min(affordable, remoteBlockSteps)))
		err := d.Block(block, d.fill)
		d.stepSeconds = (round.Clock.Seconds() - began) / float64(max(d.Steps()-first, 1))
		if err != nil || deadline.Passed() {
			return err
		}
	}
	return nil
}
