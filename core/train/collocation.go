package train

import (
	"cmp"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Collocation is a problem with no host, whose alpha has an objective of its own. Its run has two
// parts: alpha; and then beta, on the answers of an alpha whose error is known.
type Collocation interface {
	// Outline returns the parts that need no training: names, fields, coordinates and the grid.
	Outline() model.Parts
	// Identity differs between two problems that must not share a checkpoint.
	Identity() string
	// Prepare returns alpha's objective. It calls poll often. A step is one of so many shares of a batch.
	Prepare(poll func() error, shares int) (Objective, error)
	// Forward returns the parts without beta, and the spread of each coefficient across the prior.
	Forward(Weights) (parts model.Parts, spread []float64, err error)
	// Estimator returns a function, for any number of goroutines, that estimates alpha's error from its
	// residual: the true solution is near alpha's plus that. It gives nil where it fails.
	Estimator(Weights) func(p []float64) []float64
	// Inspect returns the mean residual, and warnings about the problem.
	Inspect(Weights) (float64, model.Warnings)
}

// collocationState is all of such a run that a checkpoint keeps as JSON.
type collocationState struct {
	course
	Identity string
	Steps    []int // of the learner

	// The rest is set once alpha is finished.
	AlphaStop                  string
	AlphaSteps, AlphaRollbacks int
	MeanResidual               model.Number
	Warnings                   model.Warnings
	Noise                      []float64
}

type collocationRun struct {
	loop
	problem Collocation
	asked   spec.Options // the loop has the budget of one part
	state   collocationState

	part             *single
	inverse          *inverseFit // nil until alpha is finished
	given, estimated calibrate.Cases
}

// Collocate is Train for a collocation problem.
func Collocate(problem Collocation, options spec.Options, monitor Monitor, peers *ranks.Group) (m *model.Model, err error) {
	err = peers.Call(func() error {
		m, err = collocate(problem, options, monitor, peers)
		return err
	})
	return m, err
}

func collocate(problem Collocation, options spec.Options, monitor Monitor, peers *ranks.Group) (_ *model.Model, err error) {
	r, outline := &collocationRun{problem: problem, asked: options}, problem.Outline()
	r.loop = newLoop(options, monitor, &r.state.course, peers)
	r.save, r.measure, r.firstGate = r.saveCheckpoint, r.measureForward, math.Inf(1)
	if len(outline.Coordinates) == 0 {
		return nil, errNothingVaries
	}
	if err := cmp.Or(peers.Agree("the equations", problem.Identity()), peers.Agree("the axes", outline.Grid), options.Validate(true), r.probe(peers.Size())); err != nil {
		return nil, err
	}
	if r.given, err = calibrate.ReadCases(options.Solved, &outline.Space, len(outline.Fields.Of)); err != nil {
		return nil, err
	}
	defer memory.Release()
	defer r.closeLearners()
	defer r.limitThreads()()
	if err := r.start(&outline); err != nil {
		return nil, err
	}

	var stop string
	err = peers.Call(func() (err error) {
		stop, err = r.train()
		return err
	})
	return r.conclude(stop, err, r.state.AlphaSteps+r.steps(), r.finish)
}

func (r *collocationRun) start(outline *model.Parts) error {
	r.state.Identity = r.problem.Identity()
	if resumed, err := r.resume(outline, r.restore); resumed || err != nil {
		return err
	}
	return r.beginAlpha()
}

// alphaShare returns alpha's part of the budget. A dense beta needs little, but judging alpha and
// compiling beta take some seconds whatever the budget.
func (r *collocationRun) alphaShare() float64 {
	outline := r.problem.Outline()
	switch {
	case len(model.NewLayout(&outline.Space).Sought) == 0:
		return 0.95
	case r.asked.Beta == "convolutional":
		return 0.5
	case r.asked.Seconds > 0:
		return max(0.89-3.5/r.asked.Seconds, 0.55)
	}
	return 0.85
}

func (r *collocationRun) beginAlpha() error {
	objective, err := r.problem.Prepare(r.poll, r.team.Size())
	if err == nil {
		r.options.Seconds *= r.alphaShare()
		r.span, r.part = [2]float64{0, r.alphaShare()}, r.pursue(objective)
	}
	return err
}

func (r *collocationRun) beginBeta(parts model.Parts) {
	r.inverse = newInverseFit(parts, r.state.Noise, r.asked)
	r.options = r.inverse.options
	r.options.Steps, r.options.LearningRate, r.options.Tolerance, r.leastShare = (min(r.asked.Steps, max(r.state.AlphaSteps, 1))+1)/2, 0, 0, 0.08
	began, share := cmp.Or(r.state.Plan.From, r.seconds()), 1/r.alphaShare()-1
	if r.automatic() {
		r.options.Seconds = began + max(shortestRun, began)*share
	}
	if r.state.AlphaStop == stopTolerance && r.timed() {
		r.options.Seconds = min(r.options.Seconds, began+max(began*share, 4))
	}
	cases := float64(max(r.given.Len(), r.estimated.Len()))
	r.reserve = func() float64 { return 0.25 + float64(parts.Dofs())*cases*(2e-7+2e-9*float64(parts.Vectors.Rows)) }
	if r.span = [2]float64{r.alphaShare(), 1}; len(r.inverse.Sought) > 0 {
		r.part = r.pursue(r.inverse.objective(r.team.Size()))
	}
}

func (r *collocationRun) train() (stop string, err error) {
	if r.inverse == nil {
		if stop, err = r.optimize(); err != nil {
			return "", err
		}
		if err := r.finishAlpha(stop); err != nil {
			return "", err
		}
	}
	if len(r.inverse.Sought) > 0 {
		if stop, err = r.optimize(); err != nil || stop == stopDiverged {
			return stop, err
		}
	}
	return r.state.AlphaStop, nil
}

// finishAlpha measures alpha's error as far as its residuals show it, and begins beta.
func (r *collocationRun) finishAlpha(stop string) error {
	weights := r.part.weights()
	parts, spread, err := r.problem.Forward(weights)
	if err != nil {
		return err
	}
	alpha := model.New(parts)
	if r.estimated, err = r.estimate(alpha, r.problem.Estimator(weights)); err != nil {
		return err
	}
	s := &r.state
	meanResidual, warnings := r.problem.Inspect(weights)
	s.AlphaStop, s.AlphaSteps, s.AlphaRollbacks, s.MeanResidual, s.Warnings = stop, r.steps(), s.Rollbacks, model.Number(meanResidual), warnings
	s.course, s.Noise = course{History: s.History}, coefficientErrors(alpha, r.estimated)
	r.beginBeta(withGains(parts, spread, s.Noise))
	return nil
}

// soFar returns the model as it stands. Until alpha is finished, its beta answers with the prior.
func (r *collocationRun) soFar() (model.Parts, error) {
	if r.inverse != nil && len(r.inverse.Sought) == 0 {
		return r.inverse.forward.Parts, nil
	} else if r.inverse != nil {
		return r.inverse.with(r.part.weights()[0]), nil
	}
	parts, spread, err := r.problem.Forward(r.part.weights())
	if err != nil {
		return parts, err
	}
	options := r.asked
	options.Beta = "dense"
	untrained := newInverseFit(withGains(parts, spread, make([]float64, len(spread))), nil, options)
	return untrained.with(untrained.start()), nil
}

func (r *collocationRun) summary(parts model.Parts, stop string) model.Summary {
	whole := r.loop
	whole.options = r.asked
	s := whole.newSummary(parts, stop)
	if s.MeanResidual = model.Missing; r.inverse != nil {
		s.Steps, s.MeanResidual = r.state.AlphaSteps, r.state.MeanResidual
	}
	return s
}

func (r *collocationRun) finish(stop string, saveErr error) (*model.Model, error) {
	parts, err := r.soFar()
	if err != nil {
		return nil, err
	}
	m, s, cases := model.New(parts), r.summary(parts, stop), r.given
	if s.MeasuredOn = model.OnSolves; cases.Len() == 0 {
		s.MeasuredOn, cases = model.OnResiduals, r.estimated
	}
	switch {
	case cases.Len() < 2:
		s.MeasuredOn = model.OnNothing
	case r.asked.Calibration == "none":
		s.Accuracy, err = calibrate.Score(m, cases)
	default:
		m, s.Accuracy, err = calibrate.Fit(m, calibrate.Pool{}, cases)
	}
	if err != nil {
		return nil, err
	}
	s.Warnings = slices.Concat(r.state.Warnings, r.warnings(&s, r.state.AlphaRollbacks+r.state.Rollbacks, saveErr),
		calibrate.Warnings(&s, parts.Space.Names(spec.Inferred), float64(s.ForwardError), func() string {
			return "Train for longer, or with a larger width. Check that the conditions agree with each other, and that the solution has no jump or thin layer"
		}))
	if stop == stopConverged && s.ForwardError > calibrate.PoorForward {
		s.Stop = stopStalled
	}
	r.team.Sync()
	s.Seconds = r.seconds()
	m.Summary, m.History = s, r.state.History
	return m, nil
}
