package train

import (
	"cmp"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/focus"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/settings"
)

// InferOptions are those of Infer: the options of training that apply, and the sampler's.
type InferOptions struct {
	spec.Options
	Sampler infer.Options

	unused []string // were given, and do not apply
}

// NewInferOptions returns a problem's options with the keys of a table set.
func NewInferOptions(own spec.Options, table settings.Table) (o InferOptions, err error) {
	applying := []string{
		"seed", "seconds", "max_solves", "cases", "sheet", "columns", "forward_map", "basis_size", "threads", "check",
		"device", "plugin", "cuda_plugin",
	}
	table, ofSampler := maps.Clone(table), settings.Table{}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		switch {
		case key == "particles" || key == "effective_draws" || key == "max_gradients":
			ofSampler[key] = table[key]
			delete(table, key)
		case !slices.Contains(applying, key) || (key == "forward_map" && table[key] == spec.Network):
			o.unused = append(o.unused, key)
		}
	}
	if own, err = own.With(table); err != nil {
		return o, err
	}
	if err := settings.Assign(&o.Sampler, ofSampler); err != nil {
		return o, fault.Argument.Errorf("options: %w", err)
	}
	o.Options, o.Sampler.Seed = spec.DefaultOptions(), own.Seed
	o.Seed, o.Seconds, o.MaxSolves, o.BasisSize = own.Seed, own.Seconds, own.MaxSolves, own.BasisSize
	o.Threads, o.Check = own.Threads, own.Check
	o.Device, o.Plugin, o.CUDAPlugin = own.Device, own.Plugin, own.CUDAPlugin
	if own.Cases != "" {
		o.Cases, o.Sheet, o.Columns = own.Cases, own.Sheet, own.Columns
	}
	if own.ForwardMap != spec.Network {
		o.ForwardMap = own.ForwardMap
	}
	return o, nil
}

// Inference is a posterior, with the model that is focused on it. That model's summary has the host's check, and
// its warnings give the cause of any status.
type Inference struct {
	infer.Posterior
	Model *model.Model
}

// Infer returns the posterior for one set of readings, with the host at hand. monitor may be nil.
//
// If the monitor or a callback stops the run after its first round, Infer returns the answer so far beside the error.
func Infer(problem *host.Problem, readings focus.Readings, o InferOptions, monitor Monitor) (*Inference, error) {
	if problem.Distributed || problem.Peers().Size() > 1 {
		return nil, problem.Explain(fault.Argument.Errorf("a posterior with the host at hand is found by " +
			"one process. Declare the problem without ranks, or train a model and infer with that"))
	}
	var result *Inference
	err := problem.Ranks.Call(func() error {
		if err := cmp.Or(o.Validate(false), problem.Agree()); err != nil {
			return err
		}
		c := NewConductor(o.Options, monitor, nil)
		defer c.Close()
		defer memory.Tighten(problem.Length() >= largeDofs)()
		h, err := newHosted(c, problem)
		if err != nil {
			return err
		}
		defer h.session.Close()
		r := &focusedRun{hosted: h, options: o, readings: readings}
		h.meter = r
		result, err = r.conduct()
		return err
	})
	return result, problem.Explain(err)
}

func (r *focusedRun) conduct() (*Inference, error) {
	answer, err := r.search()
	if err != nil && (fault.KindOf(err) != fault.Stopped || r.draws == nil) {
		return nil, err
	}
	if err != nil {
		answer = r.answer
		answer.stop = stopInterrupted
	}
	result, finishErr := r.finish(answer)
	if finishErr != nil {
		return nil, errors.Join(err, finishErr)
	}
	if err == nil {
		r.stage = StageDone
		_ = r.Poll() // there is nothing left to stop
	}
	return result, err
}

// finish calls no callback of the host's.
func (r *focusedRun) finish(a answer) (*Inference, error) {
	m, err := a.surrogate.Complete(a.region.Points(a.surrogate.Model, a.draws.X))
	if err != nil {
		return nil, err
	}
	parts := m.Parts
	parts.Space = r.outline.Space
	outputs, err := r.outputs.Fit(parts, a.surrogate.Cases)
	if err != nil {
		return nil, err
	}
	s := r.summary(parts, a.stop)
	s.Accuracy, s.BasisError, s.CrossValidated = m.Summary.Accuracy, m.Summary.BasisError, m.Summary.CrossValidated
	s.MeasuredOn, s.Pool, s.OutputsAlone = model.OnSolves, len(a.surrogate.Cases), r.campaign.OutputsAlone()
	s.OutputError, s.OutputCoverage, s.SolveSeconds = outputs.Error, outputs.Coverage, r.campaign.Costs.Solve.Seconds()

	best := r.gauge.Ruler(a.draws).BestFit(a.surrogate.Cases)
	a.hostCheck.ModelError, a.hostCheck.Misfit = model.Number(math.Sqrt(a.missed.Measured)), model.Number(best.Misfit)
	a.hostCheck.Rounds, s.HostCheck = r.rounds, &a.hostCheck
	draws := *a.draws
	draws.Status, s.Warnings = r.judge(a, best)
	result := &Inference{Posterior: draws.Posterior()}
	result.Check, result.Cause = s.HostCheck, strings.Join(s.Warnings.Texts(), ". ")
	s.Warnings.Add(r.options.unused != nil, warning.UnusedOptions{Names: r.options.unused})
	s.Warnings = slices.Concat(s.Warnings, r.Warnings(&s, 0, nil).Without(warning.Interrupted{}), r.campaign.Warnings(),
		r.tally.Warnings(), r.work().Branches.Warnings(), r.session.Problem.Warnings, r.meshWarnings())

	s.Seconds = r.Clock.Seconds()
	parts.Outputs, parts.Summary, parts.History = outputs.Outputs, s, r.State.History
	result.Model = model.New(parts)
	result.Solution.SetOutputs(parts.Outputs)
	result.View, err = r.gauge.Sensors.View(result.Model)
	return result, err
}

// judge returns the status of an answer, and the warning that gives its cause.
func (r *focusedRun) judge(a answer, best focus.Fit) (status model.Status, w warning.List) {
	const tolerated = 1 // of the error in the readings: it then moves or widens an answer noticeably
	rough := warning.RoughPosterior{
		Error: math.Sqrt(a.worstError()), Solves: r.campaign.Count(), Stop: a.stop, CanSolve: r.campaign.CanSolve(),
		Fields: slices.ContainsFunc(r.outline.Space.Blocks, spec.Block.IsField),
	}
	level := a.worstError() / a.allowance(best)
	accurate := a.stop == stopConverged || (level < tolerated && !a.region.Pressed)
	corrected := a.hostCheck.Method == model.ByWeights && a.draws.Status == model.OK && !a.region.Pressed
	status = a.draws.Status
	switch {
	case a.failing > 0:
		w.Add(true, warning.FailsNearPosterior{Share: a.failing, Example: r.campaign.LastFailure()})
		return model.Failing, w
	case a.stop == stopInterrupted || (!accurate && !corrected):
		w.Add(true, rough)
		return model.Unconverged, w
	case status == model.Failing:
		return model.OK, nil // the host's own solves there have succeeded
	}
	w.Add(status == model.Unexplained, warning.UnexplainedReadings{
		Misfit: best.Misfit, Worst: best.Worst, Reading: best.Reading, Hurried: a.hurried,
	})
	w.Add(status == model.Unconverged, warning.FewDraws{})
	return status, w
}
