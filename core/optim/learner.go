// Package optim minimises losses on networks: Adam and SOAP, the learning rate, and a round of steps.
// It knows nothing of what a loss means, or of how long a run may take.
//
// It is part of pddlvm's implementation, not of its interface.
package optim

import (
	"errors"
	"slices"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// snapshot is a learner's whole state. It is never changed once taken.
type snapshot struct {
	steps       int
	state, axes []float32
}

// Learner minimises one objective on a device of its own. Close it after use.
type Learner struct {
	objective Objective
	optimizer optimizer
	machine   Machine
	owner     int // the rank that takes the steps, or everyRank

	device  *device.Device
	step    *device.Program
	probe   *device.Program
	table   device.Vector // the objective's
	running device.Vector // the state during a block
	inputs  []float32     // of a call: the number of its steps, and then each step's

	current   snapshot
	committed snapshot // at the end of the last good round
}

const everyRank = -1

// NewLearner starts at the objective's first weights. optimizerName is the value of that option.
func (m Machine) NewLearner(o Objective, optimizerName string) *Learner {
	l := &Learner{objective: o, optimizer: newOptimizer(optimizerName), machine: m, owner: everyRank}
	var stateSize, axesSize int
	counter := func(total *int) func(rows, cols int) int {
		return func(rows, cols int) int { *total += rows * cols; return 0 }
	}
	layOut(l.optimizer, o.Start, counter(&stateSize), counter(&axesSize))
	l.current.state = make([]float32, stateSize)
	l.current.axes = make([]float32, axesSize+1) // XLA takes no empty vector
	weights := slices.Concat(o.Start...)
	for i, layer := range l.layers(l.current) {
		copy(layer.weights.Data, weights[i].Data)
		for _, axes := range layer.axes {
			for j := range axes.Rows {
				axes.Row(j)[j] = 1
			}
		}
	}
	l.committed = l.current
	return l
}

// OnRank leaves the learner's steps to one rank, counted round the team, and returns it.
func (l *Learner) OnRank(rank int) *Learner {
	l.owner = rank % l.machine.Team.Size()
	return l
}

// Here reports whether this rank takes the learner's steps.
func (l *Learner) Here() bool { return l.owner == everyRank || l.owner == l.machine.Team.Rank() }

// Steps returns how many have been taken.
func (l *Learner) Steps() int { return l.current.steps }

// Weights returns the current layers, which must not be changed.
func (l *Learner) Weights() Weights { return weightsOf(l.objective.Start, l.layers(l.current)) }

// layers returns views into a snapshot.
func (l *Learner) layers(s snapshot) []layerState[model.Floats] {
	reader := func(values []float32) func(rows, cols int) model.Floats {
		return func(rows, cols int) model.Floats {
			m := kernel.View(values, rows, cols)
			values = values[rows*cols:]
			return m
		}
	}
	return layOut(l.optimizer, l.objective.Start, reader(s.state), reader(s.axes))
}

// weightsOf groups the layers' weights into networks as like has them.
func weightsOf[M any](like Weights, layers []layerState[M]) (weights [][]M) {
	for _, network := range like {
		own := make([]M, len(network))
		for i := range own {
			own[i] = layers[i].weights
		}
		weights, layers = append(weights, own), layers[len(own):]
	}
	return weights
}

// unpack is layers in a graph. axes may be nil.
func (l *Learner) unpack(state, axes *graph.Node) []layerState[*graph.Node] {
	reader := func(vector *graph.Node) func(rows, cols int) *graph.Node {
		u := device.Unpack(vector)
		return func(rows, cols int) *graph.Node {
			if vector == nil {
				return nil
			}
			return u.Next(rows, cols)
		}
	}
	return layOut(l.optimizer, l.objective.Start, reader(state), reader(axes))
}

func (l *Learner) networks(layers []layerState[*graph.Node]) (networks []device.Network) {
	for _, weights := range weightsOf(l.objective.Start, layers) {
		networks = append(networks, device.NewNetwork(weights))
	}
	return networks
}

// stepLength is the length of one step's input: its rate, and then its cases.
func (l *Learner) stepLength() int { return 1 + l.objective.Batch*l.objective.Width }

// compile opens the learner's device, and builds its programs.
func (l *Learner) compile(threads int) (err error) {
	o := l.objective
	if l.device, err = l.machine.Open(threads); err != nil {
		return err
	}
	l.inputs = make([]float32, 1+o.Stride*l.stepLength())
	lengths := []int{len(l.current.state), len(l.current.axes), len(l.inputs)}
	if o.LookUp != nil {
		lengths = append(lengths, o.TableLength)
	}
	if l.step, err = l.device.Compile(o.Name, lengths, l.buildSteps); err != nil || o.Probe == nil {
		return err
	}
	lengths = []int{len(l.current.state), o.ProbeLength}
	l.probe, err = l.device.Compile("probe", lengths, func(in []*graph.Node) []*graph.Node {
		return []*graph.Node{o.Probe(l.networks(l.unpack(in[0], nil)), in[1])}
	})
	return err
}

// buildSteps maps the state, the axes, the inputs and any table to the state after the inputs' steps.
func (l *Learner) buildSteps(in []*graph.Node) []*graph.Node {
	o, inputs := l.objective, device.Unpack(in[2])
	count, steps := inputs.Next(), inputs.Next(o.Stride, l.stepLength())
	state, axes := listArrays(l.unpack(in[0], in[1]))
	step := func(step *graph.Node, fixed, state []*graph.Node) []*graph.Node {
		layers := layOut(l.optimizer, o.Start, fromList(state), fromList(fixed))
		input, networks := device.Unpack(step), l.networks(layers)
		rate, cases := input.Next(), input.Next(o.Batch, o.Width)
		if o.LookUp != nil {
			cases = o.LookUp(fixed[len(fixed)-1], cases)
		}
		l.optimizer.update(layers, device.Gradients(o.Loss(networks, cases), networks...), rate)
		state, _ = listArrays(layers)
		return state
	}
	return []*graph.Node{device.Pack(device.Scan(steps, count, append(axes, in[3:]...), state, step)...)}
}

// SetTable replaces the table that the objective's LookUp reads.
func (l *Learner) SetTable(values []float32) (err error) {
	l.table.Free()
	l.table, err = l.device.Upload(values)
	return err
}

// Probe runs the objective's Probe on the weights before a step. Only that step's Fill may call it.
// Every rank gets the output.
func (l *Learner) Probe(output, input []float32) error {
	if l.Here() {
		if err := l.probe.Call(output, input, l.running); err != nil {
			return err
		}
	}
	if l.owner != everyRank {
		broadcast(l, output)
	}
	return nil
}

// Close frees the learner's device.
func (l *Learner) Close() {
	if l.device != nil {
		l.table.Free()
		l.probe.Free()
		l.step.Free()
		l.device.Close()
	}
}

// Block takes the steps up to the end of the machine's next block, but none from the round's last on.
// On a rank that leaves them to another, it only calls fill, which may need every rank.
func (l *Learner) Block(round Round, fill Fill) (err error) {
	o, period := l.objective, l.machine.BlockSteps()
	end := min((l.current.steps/period+1)*period, round.LastStep)
	if !l.Here() {
		for cases := kernel.New[float32](o.Batch, o.Width); l.current.steps < end && err == nil; l.current.steps++ {
			err = fill(l.current.steps, cases)
		}
		return err
	}
	l.running, err = l.device.Upload(l.current.state)
	defer l.running.Free()
	axes, axesErr := l.device.Upload(l.current.axes)
	defer axes.Free()
	if err := errors.Join(err, axesErr); err != nil {
		return err
	}
	for first := l.current.steps; first < end; first += o.Stride {
		steps := kernel.View(l.inputs[1:], min(o.Stride, end-first), l.stepLength())
		l.inputs[0] = float32(steps.Rows)
		for i := range steps.Rows {
			input, step := steps.Row(i), first+i
			input[0] = float32(l.optimizer.unbiased(round.rate(step), step))
			if err := fill(step, kernel.View(input[1:], o.Batch, o.Width)); err != nil {
				return err
			}
		}
		if err := l.call(axes); err != nil {
			return err
		}
	}

	next := snapshot{end, make([]float32, len(l.current.state)), slices.Clone(l.current.axes)}
	if err := l.running.Read(next.state); err != nil {
		return err
	}
	for _, layer := range l.layers(next) {
		turnAxes(layer)
	}
	l.current = next
	return nil
}

// call replaces the running state by that after the steps in l.inputs.
func (l *Learner) call(axes device.Vector) error {
	steps, err := l.device.Upload(l.inputs)
	if err != nil {
		return err
	}
	defer steps.Free()
	inputs := []device.Vector{l.running, axes, steps}
	if l.objective.LookUp != nil {
		inputs = append(inputs, l.table)
	}
	outputs, err := l.step.Run(inputs...)
	if err != nil {
		return err
	}
	l.running.Free()
	l.running = outputs[0]
	return nil
}
