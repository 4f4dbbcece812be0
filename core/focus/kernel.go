package focus

import (
	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// localKernel fits a Gaussian process to the solves near the region alone, in coordinates of the region's own size.
// So its lengths, its basis and its errors are those of the region.
type localKernel struct {
	Setting
	sloped bool // the cases may have slopes
	cases  int  // that it has last learnt from
	// stepping is nil for a steady host. With it, the process that guides the solves sees their sketches.
	stepping *Stepping
}

// NewKernel returns the learner that suits any steady host. sloped says that it has a residual.
func NewKernel(s Setting, sloped bool) Learner { return &localKernel{Setting: s, sloped: sloped} }

// Stepping is what a learner needs of a host with times.
type Stepping struct {
	Trajectories *sample.Trajectories
	Limits       basis.Limits
}

// NewSteppedKernel returns the learner for a host with times.
func NewSteppedKernel(s Setting, stepping Stepping) Learner {
	return &localKernel{Setting: s, stepping: &stepping}
}

// limits returns the fewest and the most cases to learn from.
func (k *localKernel) limits() (fewest, most int) {
	const (
		eachInput, mostValues   = 5, 600
		fewestSloped, equations = 10, 1500
	)
	if k.sloped {
		return fewestSloped, max(equations/(len(k.Outline.Space.Select(spec.Varying))+1), fewestSloped)
	}
	return min(eachInput*(k.Sampled+1), mostValues), mostValues
}

func (k *localKernel) Wave(first bool, affordable int) (count int, slopes bool) {
	const share, ample, growth = 4, 8, 4 // of the budget; for each input; and cases for each new one
	count = max(k.Sampled+1, k.cases/growth)
	if first {
		count = min(max(affordable/share, 2*k.Sampled+4), ample*(k.Sampled+1))
	}
	if _, most := k.limits(); first {
		count = min(count, most)
	} else {
		count = min(count, most/growth)
	}
	return count, k.sloped
}

func (k *localKernel) Patience() int { return 6 }

func (k *localKernel) Learn(e Evidence) (*Surrogate, error) {
	fewest, most := k.limits()
	near := e.Region.nearest(e.Cases, fewest, most)
	coordinates := e.Region.coordinates(near)
	outline := k.Outline
	outline.Space, outline.Priors = outline.Space.DrawingFrom(e.Points), e.Region.priors(coordinates)
	process := fit.NewKernel(outline, k.Noise, k.Vectors, k.Host.Options.Seed)
	if err := process.Add(e.Region.inCoordinates(near, coordinates)); err != nil {
		return nil, err
	}
	if err := process.Avoid(e.Region.Near(e.Failed)); err != nil {
		return nil, err
	}
	if err := process.Learn(); err != nil {
		return nil, err
	}
	var calibrated calibration
	var err error
	if k.stepping == nil {
		calibrated, err = k.steady(process)
	} else {
		calibrated, err = k.stepped(process.Error(), outline, near, e.Region.Near(e.Failed))
	}
	if err != nil {
		return nil, err
	}
	k.cases = len(near)
	s, err := k.newSurrogate(calibrated, near)
	if err != nil {
		return nil, err
	}
	s.Guide, s.Complete = process, func(model.Batch) (*model.Model, error) { return calibrated(outline.Space) }
	return s, nil
}

func (k *localKernel) steady(process *fit.Kernel) (calibration, error) {
	regression, err := process.Regress(false)
	if err != nil {
		return nil, err
	}
	if !regression.Varies && k.cases == 0 {
		return nil, basis.ErrConstant
	}
	return func(space spec.Space) (*model.Model, error) { return k.crossValidate(*regression, space) }, nil
}

// stepped compresses the trajectories as far as the expected error allows, and fits another process to them.
func (k *localKernel) stepped(
	expected float64, outline model.Parts, near []sample.Case, failed [][]float64,
) (calibration, error) {
	t, limits, session := k.stepping.Trajectories, k.stepping.Limits, k.Host.Session
	limits.Error = min(expected, calibrate.PoorForward)
	compressed, err := t.Space.Compress(t.Places(near), limits)
	if err != nil {
		return nil, err
	}
	outline.Fields = session.Fields
	seed := k.Host.Options.Seed
	fitted, err := fit.RegressTrajectories(outline, session.Problem.Times, near, failed, compressed, seed)
	if err != nil {
		return nil, err
	}
	return func(space spec.Space) (*model.Model, error) {
		maps, err := k.crossValidate(*fitted.Regression, space)
		if err != nil {
			return nil, err
		}
		m, accuracy := fitted.Whole(maps.Parts, maps.Summary.Accuracy)
		m.Summary = model.Summary{Accuracy: accuracy, CrossValidated: true, BasisError: model.Number(fitted.Lost)}
		return m, nil
	}, nil
}

func (k *localKernel) crossValidate(r fit.Regression, space spec.Space) (*model.Model, error) {
	r.Parts.Space = space
	m, accuracy, err := fit.NewKeptKernel(&r, k.Host.Options).Calibrate()
	if err == nil {
		m.Summary = model.Summary{Accuracy: accuracy, CrossValidated: true, BasisError: model.Number(r.BasisError)}
	}
	return m, err
}

// inCoordinates returns the cases with their slopes by other coordinates than the prior's.
func (r Region) inCoordinates(cases []sample.Case, coordinates []spec.Coordinate) (changed []sample.Case) {
	for _, c := range cases {
		if c.Slopes.Rows > 0 {
			c.Slopes = kernel.Convert[float64](c.Slopes)
		}
		for input := range c.Slopes.Rows {
			floats.Scale(coordinates[input].Scale/r.sides[input].coordinate.Scale, c.Slopes.Row(input))
		}
		changed = append(changed, c)
	}
	return changed
}
