package train

import (
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// blockSteps is how many steps pass between two visits of the state to Go's memory, where SOAP's
// axes are turned. The way from a GPU is longer, and its steps shorter.
const (
	blockSteps       = 32
	remoteBlockSteps = 128
)

// snapshot is a learner's whole state. It is never changed once taken.
type snapshot struct {
	steps       int
	state, axes []float32
}

// learner minimises one objective on its own device.
type learner struct {
	objective
	optimizer optimizer
	batch     int // cases in a step
	stride    int // the most steps in one call to XLA
	period    int // the steps of a block

	owner     int  // the rank whose state counts
	elsewhere bool // only that rank takes the steps

	device  *device.Device
	program *device.Program
	sampler *device.Program // gives what a step needs from the state, where its gradient is finished outside
	table   device.Vector   // the objective's
	inputs  []float32       // of a call: the number of its steps, and then each step's

	current snapshot
	kept    snapshot // the state at the end of the last good round
}

// source sets the cases of one step. state is the packed state on the device, before the call.
type source func(step int, cases model.Floats, state device.Vector) error

func newLearner(o objective, opt optimizer, batch, stride int, rng *rand.Rand) *learner {
	l := &learner{objective: o, optimizer: opt, batch: batch, stride: stride, period: max(stride, blockSteps)}
	var stateSize, axesSize int
	layOut(opt, o.networks, func(rows, cols int) int { stateSize += rows * cols; return 0 }, func(rows, cols int) int { axesSize += rows * cols; return 0 })
	l.current = snapshot{state: make([]float32, stateSize), axes: make([]float32, axesSize+1)} // XLA takes no empty vector
	var weights []model.Floats
	for _, a := range o.networks {
		weights = append(weights, a.initialLayers(rng)...)
	}
	for i, layer := range l.layers(l.current) {
		copy(layer.weights.Data, weights[i].Data)
		for _, axes := range layer.axes {
			for j := range axes.Rows {
				axes.Row(j)[j] = 1
			}
		}
	}
	l.kept = l.current
	return l
}

// layers returns views into a snapshot.
func (l *learner) layers(s snapshot) []layerState[model.Floats] {
	reader := func(values []float32) func(rows, cols int) model.Floats {
		return func(rows, cols int) model.Floats {
			m := kernel.View(values, rows, cols)
			values = values[rows*cols:]
			return m
		}
	}
	return layOut(l.optimizer, l.networks, reader(s.state), reader(s.axes))
}

// weights returns the current layers of each network.
func (l *learner) weights() [][]model.Floats { return weightsOf(l.networks, l.layers(l.current)) }

func weightsOf[M any](networks []architecture, layers []layerState[M]) (weights [][]M) {
	for _, a := range networks {
		var own []M
		for range a.shapes() {
			own, layers = append(own, layers[0].weights), layers[1:]
		}
		weights = append(weights, own)
	}
	return weights
}

// unpack is layers in a graph.
func (l *learner) unpack(state, axes *graph.Node) []layerState[*graph.Node] {
	reader := func(vector *graph.Node) func(rows, cols int) *graph.Node {
		u := device.Unpack(vector)
		return func(rows, cols int) *graph.Node {
			if vector == nil {
				return nil
			}
			return u.Next(rows, cols)
		}
	}
	return layOut(l.optimizer, l.networks, reader(state), reader(axes))
}

func (l *learner) graphNetworks(layers []layerState[*graph.Node]) (networks []device.Network) {
	for _, weights := range weightsOf(l.networks, layers) {
		networks = append(networks, device.NewNetwork(weights))
	}
	return networks
}

// stepLength is the length of one step's input: its rate, and then its cases.
func (l *learner) stepLength() int { return 1 + l.batch*l.width }

// compile opens the learner's device and builds its step.
func (l *learner) compile(open func() (*device.Device, error)) (err error) {
	if l.device, err = open(); err != nil {
		return err
	}
	lengths := []int{len(l.current.state), len(l.current.axes), 1 + l.stride*l.stepLength()}
	if l.lookUp != nil {
		lengths = append(lengths, l.tableLength)
	}
	l.program, err = l.device.Compile(l.name, lengths, func(in []*graph.Node) []*graph.Node {
		inputs := device.Unpack(in[2])
		count, steps := inputs.Next(), inputs.Next(l.stride, l.stepLength())
		state, axes := listArrays(l.unpack(in[0], in[1]))
		state = device.Scan(steps, count, append(axes, in[3:]...), state, func(step *graph.Node, fixed, state []*graph.Node) []*graph.Node {
			layers := layOut(l.optimizer, l.networks, fromList(state), fromList(fixed))
			input, networks := device.Unpack(step), l.graphNetworks(layers)
			rate, cases := input.Next(), input.Next(l.batch, l.width)
			if l.lookUp != nil {
				cases = l.lookUp(fixed[len(fixed)-1], cases)
			}
			l.optimizer.update(layers, device.Gradients(l.loss(networks, cases), networks...), rate)
			state, _ = listArrays(layers)
			return state
		})
		return []*graph.Node{device.Pack(state...)}
	})
	return err
}

// compileSampler is compile, with a sampler whose input has that length.
func (l *learner) compileSampler(open func() (*device.Device, error), length int, build func([]device.Network, *graph.Node) *graph.Node) (err error) {
	if err := l.compile(open); err != nil {
		return err
	}
	l.sampler, err = l.device.Compile("sampler", []int{len(l.current.state), length}, func(in []*graph.Node) []*graph.Node {
		return []*graph.Node{build(l.graphNetworks(l.unpack(in[0], nil)), in[1])}
	})
	return err
}

// compileDrawing is compile, with a sampler that draws from the first network.
func (l *learner) compileDrawing(open func() (*device.Device, error), draw func(device.Network, *graph.Node) (value, logVariance *graph.Node)) error {
	return l.compileSampler(open, l.batch*l.width, func(networks []device.Network, cases *graph.Node) *graph.Node {
		value, _ := draw(networks[0], graph.Reshape(cases, l.batch, l.width))
		return value
	})
}

func (l *learner) close() {
	if l.device != nil {
		l.table.Free()
		l.sampler.Free()
		l.program.Free()
		l.device.Close()
	}
}

// block takes the steps up to the next multiple of the period, but none from lastStep on.
func (l *learner) block(lastStep int, rate func(step int) float64, fill source) error {
	end := min((l.current.steps/l.period+1)*l.period, lastStep)
	if l.elsewhere {
		return l.accompany(end, fill)
	}
	state, errState := l.device.Upload(l.current.state)
	axes, errAxes := l.device.Upload(l.current.axes)
	defer state.Free()
	defer axes.Free()
	if err := errors.Join(errState, errAxes); err != nil {
		return err
	}
	if l.inputs == nil {
		l.inputs = make([]float32, 1+l.stride*l.stepLength())
	}
	for first := l.current.steps; first < end; first += l.stride {
		steps := kernel.View(l.inputs[1:], min(l.stride, end-first), l.stepLength())
		l.inputs[0] = float32(steps.Rows)
		for i := range steps.Rows {
			input, step := steps.Row(i), first+i
			input[0] = float32(l.optimizer.unbiased(rate(step), step))
			if err := fill(step, kernel.View(input[1:], l.batch, l.width), state); err != nil {
				return err
			}
		}
		if err := l.call(&state, axes); err != nil {
			return err
		}
	}

	next := snapshot{end, make([]float32, len(l.current.state)), slices.Clone(l.current.axes)}
	if err := state.Read(next.state); err != nil {
		return err
	}
	for _, layer := range l.layers(next) {
		turnAxes(layer)
	}
	l.current = next
	return nil
}

// call replaces state by the state after the steps in l.inputs.
func (l *learner) call(state *device.Vector, axes device.Vector) error {
	steps, err := l.device.Upload(l.inputs)
	if err != nil {
		return err
	}
	defer steps.Free()
	inputs := []device.Vector{*state, axes, steps}
	if l.lookUp != nil {
		inputs = append(inputs, l.table)
	}
	outputs, err := l.program.Run(inputs...)
	if err != nil {
		return err
	}
	state.Free()
	*state = outputs[0]
	return nil
}
