package pinn

import (
	"crypto/sha256"
	"fmt"
	"math"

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
func (p *Problem) Train(name string, options spec.Options, monitor train.Monitor, peers *ranks.Group) (*model.Model, error) {
	options.Width, options.Depth = options.Hidden()
	width, dofs := float64(options.Width), float64(p.Dofs())
	step := float64(max(options.Points, 512)) * float64(len(p.jets)) * (width*float64(options.Depth) + 8*float64(len(p.Unknowns)*options.Batch))
	if need := 8*dofs*(4*width+200) + 64*step + 200*math.Pow(width*float64(len(p.Unknowns)), 2); !memory.Fits(need) {
		return nil, fault.Argument.Errorf("it may need %.1f GB, but this machine has %.1f GB. Lower the axes' points, or the options width, points or batch", need/1e9, memory.Total()/1e9)
	}
	return train.Collocate(&training{problem: p, name: name, options: options}, options, monitor, peers)
}

// training is a train.Collocation.
type training struct {
	problem *Problem
	name    string
	options spec.Options
	alpha
}

func (t *training) Outline() model.Parts { return t.problem.outline(t.name) }

func (t *training) Identity() string {
	p := t.problem
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%q %q %v", p.Unknowns, p.Equations, p.Conditions)))
}

func (t *training) Prepare(poll func() error, shares int) (o train.Objective, err error) {
	const fewest = 8
	options := t.options
	options.Points = max((t.problem.stepPoints(options)+shares-1)/shares, fewest)
	if t.Likelihood, err = t.problem.NewLikelihood(options, false, poll); err != nil {
		return o, err
	}
	return train.Objective{
		Name: "alpha", Start: t.start(), Width: t.Width() + t.noiseWidth(), Fill: t.fill, Loss: t.loss, Error: t.heldOutError, Rate: 5e-3,
	}, nil
}

func (t *training) Forward(w train.Weights) (model.Parts, []float64, error) {
	return t.forward(t.Outline(), w)
}
