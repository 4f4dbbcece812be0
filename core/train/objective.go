package train

import (
	"cmp"
	"math"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
)

// Weights are the layers of some networks.
type Weights = [][]model.Floats

// Objective is a loss that needs no host.
type Objective struct {
	Name  string
	Start Weights
	// Fill sets the input of a step, which has Width values and depends on nothing but the step.
	Width int
	Fill  func(step int, input []float32)
	// Loss needs the right gradient, but not the right value.
	Loss func(networks []device.Network, input *graph.Node) *graph.Node
	// Error judges some weights on what is held out. It may be nil.
	Error func(Weights) float64
	// Rate is the default learning rate for SOAP, or 0.
	Rate float64
	// Large says that a step gains from several threads.
	Large bool
}

// single is the estimator of one Objective.
type single struct {
	*loop
	Objective
	learner     *learner
	stepSeconds float64 // in the last block
}

// pursue makes o what the loop minimises.
func (l *loop) pursue(o Objective) *single {
	const mostInputs = 1 << 21 // of one call to XLA
	inner := objective{name: o.Name, width: o.Width, loss: func(networks []device.Network, batch *graph.Node) *graph.Node {
		return o.Loss(networks, graph.Reshape(batch, o.Width))
	}}
	for _, layers := range o.Start {
		inner.networks = append(inner.networks, givenArchitecture(layers))
	}
	stride := min(max(mostInputs/o.Width, 1), blockSteps/4)
	if l.team != nil {
		inner, stride = givenGradient(inner), 1
	}
	s := &single{loop: l, Objective: o, learner: newLearner(inner, newOptimizer(l.options.Optimizer), 1, stride, nil)}
	s.learner.period = l.period()
	l.closeLearners()
	if l.estimator, l.watched, l.usualRate = s, o.Error != nil, 0; l.options.Optimizer == "soap" {
		l.usualRate = o.Rate
	}
	return s
}

func (s *single) learners() []*learner { return []*learner{s.learner} }

// weights returns those at the end of the last good round.
func (s *single) weights() Weights {
	return weightsOf(s.learner.networks, s.learner.layers(s.learner.kept))
}

func (s *single) compile() error {
	threads := 1
	if s.Large {
		threads = s.threads
	}
	task := func() error {
		if s.team == nil {
			return s.learner.compile(s.opener(threads))
		}
		return s.learner.compileSampler(s.opener(threads), s.Width, func(networks []device.Network, input *graph.Node) *graph.Node {
			return device.Pack(device.Gradients(s.Loss(networks, input), networks...)...)
		})
	}
	return s.await(launch([]func() error{task}, 1), func() {})
}

// source gives a step its input or, on several ranks, the mean of their gradients, each of its own input.
func (s *single) source() source {
	own := make([]float32, s.Width)
	return func(step int, input model.Floats, state device.Vector) error {
		if s.team == nil {
			s.Fill(step, input.Data)
			return s.poll()
		}
		s.Fill(step*s.team.Size()+s.team.Rank(), own)
		if err := cmp.Or(s.learner.sampler.Call(input.Data, own, state), s.poll()); err != nil {
			return err
		}
		for i := range input.Data {
			input.Data[i] /= float32(s.team.Size())
		}
		s.team.Sum32(input.Data)
		return nil
	}
}

func (s *single) round() error {
	lastStep, over, fill := s.lastStep(), s.roundOver(s.seconds), s.source()
	for s.learner.current.steps < lastStep {
		first, began, end := s.learner.current.steps, s.seconds(), lastStep
		if s.timed() { // a whole block of a large network would overrun the budget
			end = min(end, first+1+int(min(max(s.course.Plan.From+s.length()-began, 0)/max(s.stepSeconds, 1e-6), remoteBlockSteps)))
		}
		err := s.learner.block(end, s.rate(s.seconds), fill)
		if s.stepSeconds = (s.seconds() - began) / float64(max(s.learner.current.steps-first, 1)); err != nil || over() {
			return err
		}
	}
	return nil
}

func (s *single) review() (healthy bool) {
	const wild = 1e4
	if s.Error == nil {
		return true
	}
	now, before := s.Error(s.learner.weights()), s.course.ForwardError
	if healthy = !math.IsNaN(now) && (before == 0 || now < wild*max(1, before)); healthy {
		s.course.ForwardError = now
	}
	return healthy
}

// Minimize returns the weights that an objective reaches in the options' budget, and its steps.
func Minimize(o Objective, options spec.Options) (Weights, int, error) {
	l := newLoop(options, nil, new(course), nil)
	defer l.closeLearners()
	s := l.pursue(o)
	_, err := l.optimize()
	return s.weights(), l.steps(), err
}
