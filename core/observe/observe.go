// Package observe trains the paper's observation network, which answers one fixed set of sensors.
//
// It is part of pddlvm's implementation, not of its interface.
package observe

import (
	"cmp"
	"fmt"

	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/settings"
)

// Observations are readings y = g(u) + noise, of solutions that nobody knows.
type Observations struct {
	// View answers g(u) or, if there is a Function, what that takes.
	View *model.Model
	// Function sets each row of y to g of that row of u. It may be nil.
	Function func(u, y model.Batch) error
	Y        model.Batch
	Noise    infer.Noise
}

// options are those of Train.
type options struct {
	Seed   int64  `json:"seed"`
	Steps  int    `json:"steps" min:"1" max:"1e9"`
	Width  int    `json:"width" min:"1" max:"1024"`
	Depth  int    `json:"depth" min:"1" max:"16"`
	Plugin string `json:"plugin"`
}

// Train returns the model with the paper's network phi added. It maximises
// E[log N(y; g(u), Sigma_y) + log p(u) - log q(u | y)] over the observations. The paper's flat p(u)
// would leave most of a rich basis free, so p(u) is a normal fitted to the solutions across the prior.
func Train(data Observations, table settings.Table) (*model.Model, error) {
	o := options{Steps: 1500, Width: 100, Depth: 2}
	if err := settings.Assign(&o, table); err != nil {
		return nil, fmt.Errorf("options: %w", err)
	}
	if data.Function == nil {
		data.Noise = data.Noise.ByValue(data.View)
	}
	if err := cmp.Or(data.View.CheckSensors(), data.checkMemory(o), data.check()); err != nil {
		return nil, err
	}
	defer memory.Release()
	q, err := newPosterior(data, o.Seed)
	if err != nil {
		return nil, err
	}
	if q.phi.Network, err = q.train(o); err != nil {
		return nil, err
	}
	parts := data.View.Whole().Parts
	parts.Observer = q.phi
	return model.New(parts), nil
}

func (data Observations) check() error {
	if data.View.Saved != nil {
		return data.View.RequireWhole("given an observation network")
	}
	if data.View.ViewsOutputs() {
		return fault.Argument.Errorf("the observation network reads the solution, and not its outputs. " +
			"Give the output's function in their place, or infer with the sampler")
	}
	if data.Y.Rows == 0 || data.Y.Cols == 0 {
		return fault.Argument.Errorf("there are no observations. Give some rows of readings")
	}
	for i := range data.Y.Rows {
		if at := kernel.FirstNonFinite(data.Y.Row(i)); at >= 0 {
			return fault.Argument.Errorf("reading %d of observation %d is missing or not finite, "+
				"but the observation network needs every one. Leave that observation out, or infer with the sampler",
				at, i)
		}
	}
	if data.Function == nil {
		return cmp.Or(model.CheckWidth("the readings", data.Y.Cols, data.View.Dofs()), data.Noise.Check(data.Y.Cols))
	}
	return data.Noise.Check(data.Y.Cols)
}

// checkMemory refuses a job whose arrays cannot fit: the basis at the sensors and at the readings, the factor of a
// covariance, and the network with SOAP's matrices.
func (data Observations) checkMemory(o options) error {
	const basisCopies, noiseCopies, networkCopies = 4, 2, 12
	size, width := float64(1+data.View.Size()), float64(o.Width)
	basis := size * (float64(data.View.Dofs()) + float64(data.Y.Cols))
	network := float64(o.Depth)*width*width + 5*size*size
	need := 8 * (basisCopies*basis + noiseCopies*float64(len(data.Noise.Values)) + networkCopies*network)
	if !memory.Fits(need) {
		return fault.Argument.Errorf("the observation network may need %.1f GB, but this machine has %.1f GB. "+
			"Use fewer sensors and readings, or lower width", need/1e9, memory.Total()/1e9)
	}
	return nil
}
