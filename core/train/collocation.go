package train

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// Collocation is a problem with no host, whose alpha has an objective of its own. Its run has two
// parts: alpha; and then beta, on the answers of an alpha whose error is known.
type Collocation interface {
	// Outline returns the parts that need no training: names, fields, coordinates and the grid.
	Outline() model.Parts
	// Identity differs between two problems that must not share a checkpoint.
	Identity() string
	// Prepare returns alpha's objective. It calls poll often.
	Prepare(poll func() error) (Objective, error)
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
func Collocate(problem Collocation, options spec.Options, monitor Monitor) (_ *model.Model, err error) {
	r, outline := &collocationRun{problem: problem, asked: options}, problem.Outline()
	r.loop = newLoop(options, monitor, &r.state.course)
	r.save = r.saveCheckpoint
	if len(outline.Coordinates) == 0 {
		return nil, errNothingVaries
	}
	if err := cmp.Or(options.Validate(true), r.probe()); err != nil {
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

	stop, err := r.train()
	saveErr := r.saveCheckpoint()
	if err != nil && (fault.KindOf(err) != fault.Stopped || r.state.AlphaSteps+r.steps() == 0) {
		return nil, errors.Join(err, saveErr)
	}
	if err != nil {
		stop = stopInterrupted
	}
	m, finishErr := r.finish(stop, saveErr)
	if err == nil {
		r.stage = StageDone
		_ = r.poll() // there is nothing left to stop
	}
	return m, errors.Join(err, finishErr)
}

func (r *collocationRun) start(outline *model.Parts) error {
	saved, err := r.openCheckpoint(outline)
	if err != nil {
		return err
	}
	if r.state.Identity = r.problem.Identity(); saved != nil {
		return r.restore(saved)
	}
	return r.beginAlpha()
}

// alphaShare returns alpha's part of the budget. A dense beta needs little.
func (r *collocationRun) alphaShare() float64 {
	outline := r.problem.Outline()
	switch {
	case len(model.NewLayout(&outline.Space).Sought) == 0:
		return 0.95
	case r.asked.Beta == "convolutional":
		return 0.5
	case r.asked.Seconds > 0:
		return max(min(0.88, 1-4/r.asked.Seconds), 0.6)
	}
	return 0.88
}

func (r *collocationRun) beginAlpha() error {
	objective, err := r.problem.Prepare(r.poll)
	if err == nil {
		r.options.Seconds *= r.alphaShare()
		r.span, r.part = [2]float64{0, r.alphaShare()}, r.pursue(objective)
	}
	return err
}

func (r *collocationRun) beginBeta(parts model.Parts) {
	r.options, r.inverse = r.asked, newInverseFit(parts, r.state.Noise, r.asked)
	r.options.Steps, r.options.LearningRate = (r.asked.Steps+1)/2, 0
	if r.automatic() {
		r.options.Seconds = cmp.Or(r.state.Plan.From, r.seconds()) + shortestRun*(1/r.alphaShare()-1)
	}
	cases := float64(max(r.given.Len(), r.estimated.Len()))
	r.reserve = func() float64 { return 0.25 + float64(parts.Dofs())*cases*(2e-7+2e-9*float64(parts.Vectors.Rows)) }
	if r.span = [2]float64{r.alphaShare(), 1}; len(r.inverse.Sought) > 0 {
		r.part = r.pursue(r.inverse.objective())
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
	s.course, s.Noise = course{}, coefficientErrors(alpha, r.estimated)
	r.beginBeta(withGains(parts, spread, s.Noise))
	return nil
}

// estimate returns held-out draws with the solutions that their residuals point to.
func (r *collocationRun) estimate(alpha *model.Model, errorAt func(p []float64) []float64) (calibrate.Cases, error) {
	const together, mostValues = 8, 1 << 24
	wanted, cases := min(64, max(mostValues/alpha.Dofs(), together)), calibrate.Cases{P: kernel.New[float64](0, len(alpha.Space.Entries)), U: kernel.New[float64](0, alpha.Dofs())}
	if r.asked.Steps > 0 {
		wanted = min(wanted, max(r.asked.Steps/100, together))
	}
	deadline := r.seconds() + max(0.03*r.seconds(), 0.5)
	for first := 0; first < wanted && (first == 0 || !r.timed() || r.seconds() < deadline); first += together {
		var p, errs [together][]float64
		work := func() error {
			parallel.For(together, 1, func(i, _ int) {
				p[i] = alpha.Space.Draw(spec.StreamSolves.Rand(r.asked.Seed, first+i))
				errs[i] = errorAt(p[i])
			})
			return nil
		}
		err := cmp.Or(r.await(launch([]func() error{work}, 1), func() {}), r.poll())
		for i, u := range errs {
			if answer := kernel.New[float64](1, alpha.Dofs()); u != nil && err == nil {
				err = alpha.Forward(kernel.Vector(p[i]), model.Answer{Mean: answer})
				floats.Add(u, answer.Data)
				cases.P.Append(p[i])
				cases.U.Append(u)
			}
		}
		if err != nil {
			return cases, err
		}
	}
	return cases, nil
}

// coefficientErrors returns alpha's typical error in each coefficient, and no less than their average.
func coefficientErrors(alpha *model.Model, cases calibrate.Cases) []float64 {
	entries, errs := cases.Project(alpha), make([]float64, alpha.Vectors.Rows)
	outputs, _ := alpha.Alpha.Apply(entries.X, new(model.Workspace))
	for i := range cases.Len() {
		for j, target := range entries.C.Row(i) {
			errs[j] += math.Pow(float64(outputs.Row(i)[j]-target), 2) / float64(cases.Len())
		}
	}
	average := floats.Sum(errs) / float64(len(errs))
	for j, squared := range errs {
		errs[j] = min(math.Sqrt(max(squared, average, 1e-12)), 1)
	}
	return errs
}

// withGains whitens beta's input, without blowing up what is only alpha's error.
func withGains(parts model.Parts, spread, noise []float64) model.Parts {
	parts.Compress, parts.Gain = true, make([]float32, len(spread))
	for j, s := range spread {
		parts.Gain[j] = whitening(s, max(leastWhitened, 3*noise[j]))
	}
	return parts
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
	s.Seconds = r.seconds()
	m.Summary = s
	return m, nil
}

func (r *collocationRun) saveCheckpoint() error {
	if r.options.Checkpoint == "" {
		return nil
	}
	parts, err := r.soFar()
	if err != nil {
		return err
	}
	a, steps := r.newCheckpoint(parts, r.summary(parts, stopRunning))
	r.state.Seconds, r.state.Steps = r.seconds(), steps
	a.PutJSON(checkpointKey, r.state)
	putCases(a, r.estimated)
	return a.Save(r.options.Checkpoint)
}

func (r *collocationRun) restore(saved *checkpoint) error {
	a, parts, identity := saved.archive, saved.model.Parts, r.state.Identity
	a.GetJSON(checkpointKey, &r.state)
	a.Require(r.state.AlphaStop == "" || len(r.state.Noise) == parts.Vectors.Rows, "its scales are missing")
	if err := a.Err(); err != nil {
		return r.damaged(err)
	}
	if r.state.Identity != identity {
		return r.cannotResume("its problem has other equations or conditions")
	}
	if r.earlierSeconds = r.state.Seconds; r.state.AlphaStop != "" {
		r.estimated = getCases(a, len(parts.Space.Entries), parts.Dofs())
		r.beginBeta(parts)
	} else if err := r.beginAlpha(); err != nil {
		return err
	}
	if r.estimator != nil {
		r.restoreLearners(a, r.state.Steps)
	}
	if err := a.Err(); err != nil {
		return r.damaged(err)
	}
	return nil
}
