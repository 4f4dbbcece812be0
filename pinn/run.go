package pinn

import (
	"cmp"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/optim"
	"github.com/pddlvm/pddlvm/core/train"
	"github.com/pddlvm/pddlvm/core/warning"
)

// run has two tasks: alpha; and then beta, on the answers of an alpha whose error is known. It is a
// train.Run, and the train.Task of each.
type run struct {
	*train.Conductor
	problem *Problem
	outline model.Parts
	state   runState

	alpha   alpha
	descent *optim.Descent // of the present task
	inverse *fit.Inverse   // nil until alpha is finished

	given, estimated calibrate.Cases
	givenWarnings    warning.List
}

// runState is what a checkpoint keeps of a run as JSON.
type runState struct {
	Identity string

	// The rest is set once alpha is finished.
	AlphaStop                  string
	AlphaSteps, AlphaRollbacks int
	MeanResidual               model.Number
	Warnings                   warning.List
	Noise                      []float64 // alpha's error in each coefficient
}

// alphaShare returns alpha's part of the budget. A dense beta needs little, but judging alpha and
// compiling beta take some seconds whatever the budget.
func (r *run) alphaShare() float64 {
	const fixedSeconds = 3.5
	switch o := r.Options; {
	case len(model.NewLayout(&r.outline.Space).InferredInputs) == 0:
		return 0.95
	case o.Beta == "convolutional":
		return 0.5
	case o.Seconds > 0:
		return max(0.89-fixedSeconds/o.Seconds, 0.55)
	}
	return 0.85
}

func (r *run) beginAlpha() (err error) {
	const fewestPoints, soapRate = 8, 5e-3
	o, shares := r.Options, r.Machine.Team.Size()
	o.Points = max((r.problem.stepPoints(o)+shares-1)/shares, fewestPoints)
	if r.alpha.Likelihood, err = r.problem.newLikelihood(o, r.Poll); err != nil {
		return err
	}
	rate := optim.DefaultRate(o.Optimizer)
	if o.Optimizer == "soap" {
		rate = soapRate
	}
	r.alpha.ranks = shares
	a := r.alpha
	width := a.Width() + a.tetherWidth() + a.noiseWidth()
	loss := optim.Loss{Name: "alpha", Start: a.start(), Width: width, Fill: a.fill, Graph: a.loss}
	r.descent = r.Machine.NewDescent(loss, o.Optimizer)
	r.Begin(r.descent.Learners(), train.Terms{
		Budget:  train.Budget{Steps: o.Steps, Seconds: o.Seconds * r.alphaShare()},
		Rate:    optim.Rate{Peak: cmp.Or(o.LearningRate, rate)},
		Watched: true, Tolerance: o.Tolerance, FirstGate: math.Inf(1), Span: [2]float64{0, r.alphaShare()},
	})
	return nil
}

func (r *run) beginBeta(forward model.Parts, whitening fit.Whitening) {
	const leastShare = 0.08
	const fixed, perValue, perProduct = 0.25, 2e-7, 2e-9 // seconds, of the calibration and the save
	r.inverse = fit.NewInverse(forward, whitening, r.state.Noise, r.Options)
	if !r.inverse.Needed() {
		return
	}
	values := float64(forward.Dofs() * max(r.given.Len(), r.estimated.Len()))
	r.descent = r.Machine.NewDescent(r.inverse.Loss(r.Machine.Team.Size()), r.inverse.Optimizer)
	r.Begin(r.descent.Learners(), train.Terms{
		Budget: r.betaBudget(), Rate: optim.Rate{Peak: optim.DefaultRate(r.inverse.Optimizer)},
		Reserve:    fixed + values*(perValue+perProduct*float64(forward.Size())),
		LeastShare: leastShare, Span: [2]float64{r.alphaShare(), 1},
	})
}

// betaBudget is half of alpha's steps, and its share of the time that alpha took.
func (r *run) betaBudget() train.Budget {
	const leastSeconds = 4
	b := r.Asked()
	began, share := cmp.Or(r.State.Plan.From, r.Clock.Seconds()), 1/r.alphaShare()-1
	if b.Automatic() {
		b.Seconds = began + max(train.ShortestRun, began)*share
	}
	if r.state.AlphaStop == train.StopTolerance && b.Timed() {
		b.Seconds = min(b.Seconds, began+max(began*share, leastSeconds))
	}
	b.Steps = (min(b.Steps, max(r.state.AlphaSteps, 1)) + 1) / 2
	return b
}

func (r *run) Train() (stop string, err error) {
	if r.inverse == nil {
		if stop, err = r.Optimize(r); err != nil {
			return "", err
		}
		if err := r.finishAlpha(stop); err != nil {
			return "", err
		}
	}
	if r.inverse.Needed() {
		if stop, err = r.Optimize(r); err != nil || stop == train.StopDiverged {
			return stop, err
		}
	}
	return r.state.AlphaStop, nil
}

func (r *run) Trained() bool { return r.state.AlphaSteps+r.Steps() > 0 }

func (r *run) Round(round optim.Round) error { return r.descent.Round(round) }

func (r *run) Review(before fit.Errors) (fit.Errors, bool) {
	const wild = 1e4
	if r.inverse != nil {
		return before, true
	}
	now := r.alpha.heldOutError(r.descent.Weights())
	healthy := !math.IsNaN(now) && (before.ForwardError == 0 || now < wild*max(1, before.ForwardError))
	return fit.Errors{ForwardError: now}, healthy
}

// Measure scores alpha on the solved cases, or else on estimated ones.
func (r *run) Measure() (float64, error) {
	parts, err := r.soFar()
	if err != nil {
		return 0, err
	}
	m, cases := model.New(parts), r.given
	if cases.Len() == 0 {
		if cases, err = r.estimate(m); err != nil {
			return 0, err
		}
	}
	accuracy, err := calibrate.Score(m, cases)
	return float64(accuracy.ForwardError), err
}

// finishAlpha measures alpha's error as far as its residuals show it, and begins beta.
func (r *run) finishAlpha(stop string) error {
	parts, spread, err := r.alpha.forward(r.outline, r.descent.Weights())
	if err != nil {
		return err
	}
	forward := model.New(parts)
	if r.estimated, err = r.estimate(forward); err != nil {
		return err
	}
	meanResidual, warnings, err := r.alpha.inspect(r.descent.Weights(), r.Poll)
	if err != nil {
		return err
	}
	r.state = runState{
		Identity: r.state.Identity, AlphaStop: stop, AlphaSteps: r.Steps(), AlphaRollbacks: r.State.Rollbacks,
		MeanResidual: model.Number(meanResidual), Warnings: warnings, Noise: coefficientErrors(forward, r.estimated),
	}
	r.State = train.State{History: r.State.History}
	r.beginBeta(parts, fit.Whiten(spread, r.state.Noise))
	return nil
}

// soFar returns the model as it stands. Until alpha is finished, its beta answers with the prior.
func (r *run) soFar() (model.Parts, error) {
	switch {
	case r.inverse != nil && r.inverse.Needed():
		return r.inverse.With(r.descent.Weights()), nil
	case r.inverse != nil:
		return r.inverse.With(nil), nil
	}
	parts, spread, err := r.alpha.forward(r.outline, r.descent.Weights())
	if err != nil {
		return parts, err
	}
	o := r.Options
	o.Beta = "dense"
	untrained := fit.NewInverse(parts, fit.Whiten(spread, make([]float64, len(spread))), nil, o)
	return untrained.With(untrained.Start()), nil
}

func (r *run) summary(parts model.Parts, stop string) model.Summary {
	s := r.Summary(parts, stop)
	s.MeanResidual = model.Missing
	if r.inverse != nil {
		s.Steps, s.MeanResidual = r.state.AlphaSteps, r.state.MeanResidual
	}
	return s
}

func (r *run) Finish(stop string, saveErr error) (*model.Model, error) {
	parts, err := r.soFar()
	if err != nil {
		return nil, err
	}
	m, s, cases := model.New(parts), r.summary(parts, stop), r.given
	s.MeasuredOn = model.OnSolves
	if cases.Len() == 0 {
		s.MeasuredOn, cases = model.OnResiduals, r.estimated
	}
	switch {
	case cases.Len() < 2:
		s.MeasuredOn = model.OnNothing
	case r.Options.Calibration == "none":
		s.Accuracy, err = calibrate.Score(m, cases)
	default:
		m, s.Accuracy, err = calibrate.Fit(m, calibrate.Pool{}, cases)
	}
	if err != nil {
		return nil, err
	}
	rollbacks := r.state.AlphaRollbacks + r.State.Rollbacks
	poor := warning.Poor{Error: float64(s.ForwardError), Cause: warning.RoughFormulas}
	posing := r.state.Warnings
	if r.inverse == nil {
		posing = r.problem.Warnings
	}
	accuracy := calibrate.Warnings(&s, &m.Space, poor)
	if posing.Unsound() { // they would guess at a cause that is known
		accuracy = accuracy.Without(poor, warning.PoorInverse{})
	}
	s.Warnings = slices.Concat(posing, r.Warnings(&s, rollbacks, saveErr), accuracy, r.givenWarnings)
	m.Summary = s
	return m, nil
}
