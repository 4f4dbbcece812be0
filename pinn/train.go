package pinn

import (
	"cmp"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/train"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Check refuses a formula that is nowhere finite, or that says nothing. It calls poll often.
func (p *Problem) Check(poll func() error) error {
	_, err := p.findScales(poll)
	return err
}

// Train answers as train.Train does.
func (p *Problem) Train(
	name string, options spec.Options, monitor train.Monitor, peers *ranks.Group,
) (m *model.Model, err error) {
	options.Width, options.Depth = options.Hidden()
	if err := p.checkMemory(options); err != nil {
		return nil, err
	}
	err = peers.Call(func() error {
		r := &run{Conductor: train.NewConductor(options, monitor, peers), problem: p, outline: p.outline(name)}
		defer r.Close()
		if err := r.start(); err != nil {
			return err
		}
		m, err = r.Conduct(r)
		return err
	})
	return m, err
}

// checkMemory refuses a job whose arrays on the grid, in a step and in SOAP cannot fit.
func (p *Problem) checkMemory(o spec.Options) error {
	width, unknowns := float64(o.Width), float64(len(p.Unknowns))
	grid := 8 * float64(p.Dofs()) * (4*width + 200)
	values := float64(max(o.Points, 512) * len(p.jets))
	step := 64 * values * (width*float64(o.Depth) + 8*unknowns*float64(o.Batch))
	soap := 200 * width * unknowns * width * unknowns
	if need := grid + step + soap; !memory.Fits(need) {
		return fault.Argument.Errorf("it may need %.1f GB, but this machine has %.1f GB. "+
			"Lower the axes' points, or the options width, points or batch", need/1e9, memory.Total()/1e9)
	}
	return nil
}

// start refuses what it can, and then brings the run to its first step or to that of its checkpoint.
func (r *run) start() (err error) {
	space, peers := &r.outline.Space, r.Machine.Team
	if len(space.Select(spec.Varying)) == 0 {
		return train.ErrNothingVaries
	}
	r.state.Identity = r.problem.identity()
	if err := cmp.Or(peers.Agree("the equations", r.state.Identity), peers.Agree("the axes", r.outline.Grid),
		r.Options.Validate(true), r.Probe(peers.Size())); err != nil {
		return err
	}
	if r.given, r.givenWarnings, err = calibrate.ReadCases(r.Options, space, r.outline.Dofs(), false); err != nil {
		return err
	}
	if resumed, err := r.Resume(&r.outline, r.restore); resumed || err != nil {
		return err
	}
	return r.beginAlpha()
}
