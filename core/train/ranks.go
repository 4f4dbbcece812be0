package train

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Between rounds, all ranks hold the same state, and decide alike by the first one's clock. Within a
// round, a rank may have a learner and some of the host's work to itself.

// agreeOnOptions leaves out those that describe a rank's own machine.
func agreeOnOptions(team *ranks.Group, o spec.Options) error {
	for field, value := range reflect.ValueOf(o).Fields() {
		if slices.Contains([]string{"Threads", "Device", "Plugin", "CUDAPlugin"}, field.Name) {
			continue
		}
		if err := team.Agree("the option "+field.Tag.Get("json"), fmt.Sprintf("%#v", value)); err != nil {
			return err
		}
	}
	return nil
}

// assign leaves a learner to one rank.
func (l *loop) assign(each *learner, rank int) *learner {
	each.owner = rank % l.team.Size()
	each.elsewhere = each.owner != l.team.Rank()
	return each
}

// ownLearners returns those whose steps this rank takes.
func (l *loop) ownLearners() []*learner {
	return slices.DeleteFunc(l.learners(), func(each *learner) bool { return each.elsewhere })
}

// shareLearners gives every rank the owner's state of each.
func (l *loop) shareLearners() {
	if l.team == nil {
		return
	}
	for _, each := range l.learners() {
		steps, s := []float64{float64(each.current.steps)}, each.current
		s.state, s.axes = slices.Clone(s.state), slices.Clone(s.axes)
		ranks.Broadcast(l.team, each.owner, steps)
		ranks.Broadcast(l.team, each.owner, s.state)
		ranks.Broadcast(l.team, each.owner, s.axes)
		each.current = snapshot{int(steps[0]), s.state, s.axes}
	}
}

// accompany goes through the steps that another rank takes, for a source that needs every rank.
func (l *learner) accompany(end int, fill source) error {
	for cases := kernel.New[float32](l.batch, l.width); l.current.steps < end; l.current.steps++ {
		if err := fill(l.current.steps, cases, device.Vector{}); err != nil {
			return err
		}
	}
	return nil
}

// givenGradient returns the objective whose one case is its own gradient, laid out like the weights.
// A learner of it takes steps along a gradient that the ranks have summed.
func givenGradient(of objective) objective {
	o := objective{name: of.name, networks: of.networks}
	for _, a := range of.networks {
		for _, shape := range a.shapes() {
			o.width += shape[0] * shape[1]
		}
	}
	o.loss = func(networks []device.Network, batch *graph.Node) *graph.Node {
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
	return o
}
