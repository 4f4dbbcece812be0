package train

import (
	"cmp"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/focus"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
)

// begin refuses readings that do not fit before it solves, or else after one solve. It then chooses the learner.
func (r *focusedRun) begin() error {
	if err := r.admit(); err != nil {
		return err
	}
	if err := r.solveFirst(); err != nil {
		return err
	}
	example := slices.MaxFunc(r.campaign.Solved, func(a, b sample.Case) int { return len(a.Outputs) - len(b.Outputs) })
	r.outline.Fields, r.outline.Geometry = r.campaign.Fields(), r.sampler().Geometry()
	outline := r.outline
	if r.trajectories != nil {
		outline.Fields = r.session.Fields
	}
	outline.Summary.OutputsAlone = r.campaign.OutputsAlone()
	if err := r.makeGauge(model.Blank(outline, r.session.Problem.Times, example.Outputs)); err != nil {
		return err
	}
	return r.chooseLearner()
}

// admit checks as much of the readings as needs no solve. Only that tells the size of an output, or of a program's
// solution.
func (r *focusedRun) admit() error {
	problem, readings := r.session.Problem, r.readings
	r.outline.Geometry = r.sampler().Geometry()
	r.outline.Summary.Warnings = r.meshWarnings()
	if !problem.RunsProgram() && readings.Sensors.Outputs == nil {
		return r.makeGauge(model.Blank(r.outline, problem.Times, nil))
	}
	if readings.Resolve != nil {
		return r.setKnown(slices.Repeat([]float64{math.NaN()}, problem.Space.Part(spec.Known).Values))
	}
	outputs := map[string][]float64{}
	for _, name := range problem.OutputNames() {
		outputs[name] = []float64{0}
	}
	blank := model.Blank(r.outline, nil, outputs)
	if err := blank.CheckKnown(model.Batch{Rows: 1, Cols: len(readings.Known)}); err != nil {
		return err
	}
	if readings.Sensors.Outputs != nil {
		if _, err := readings.Sensors.View(blank); err != nil {
			return err
		}
	}
	if readings.Sensors.Outputs != nil || (problem.Times == nil && !problem.Complex) {
		if err := readings.Noise.Check(len(readings.Y)); err != nil {
			return err
		}
	}
	return r.setKnown(readings.Known)
}

func (r *focusedRun) makeGauge(blank *model.Model) (err error) {
	if r.readings.Resolve != nil {
		if r.readings, err = r.readings.Resolve(blank); err != nil {
			return err
		}
	}
	solution := func(c sample.Case) []float64 { return r.campaign.Solution(c) }
	if r.gauge, err = focus.NewGauge(r.readings, blank, solution); err != nil {
		return err
	}
	return r.setKnown(r.readings.Known)
}

// setKnown makes the region the whole prior, at those values of the known parameters.
func (r *focusedRun) setKnown(known []float64) error {
	if slices.ContainsFunc(known, func(value float64) bool { return math.IsInf(value, 0) }) {
		return fault.Argument.Errorf("a known parameter is infinite. Give NaN for one that is missing")
	}
	if r.region = focus.WholePrior(&r.outline.Space, known); r.region.Sampled() == 0 {
		return fault.Argument.Errorf("every parameter is known, so there is nothing to infer. Declare one as inferred")
	}
	return nil
}

// solveFirst checks the host, and solves until there is a success.
func (r *focusedRun) solveFirst() error {
	const hopeless = 8 // failures with no success
	if r.session.Problem.Times != nil {
		if err := r.keepTrajectories(); err != nil {
			return err
		}
	}
	if err := r.check(nil); err != nil {
		return err
	}
	for len(r.campaign.Solved) == 0 && r.affordable(anyTime) > 0 && r.designed < hopeless {
		if err := r.campaign.SolveAt(r.design(r.campaign.Workers()), sample.Wave{}); err != nil {
			return err
		}
	}
	if err := r.campaign.Require(1); err != nil {
		return err
	}
	return r.campaign.Enrich(r.by(screenShare))
}

// chooseLearner takes the equations where they are exact, or where the parameters are too many for a kernel.
func (r *focusedRun) chooseLearner() error {
	const fewestSolvesLeft = 3 * fewestSolves
	setting := focus.Setting{
		Host: r.sampler(), Outline: r.outline, Noise: r.campaign.Noise(), Vectors: r.spanVectors(),
		Sampled: r.region.Sampled(), Gauge: r.gauge,
	}
	if r.trajectories != nil {
		stepping := focus.Stepping{Trajectories: r.trajectories, Limits: r.modelLimits()}
		r.learner = focus.NewSteppedKernel(setting, stepping)
		return nil
	}
	ofOutputs, asked := r.readings.Sensors.Outputs != nil, r.Options.ForwardMap == spec.Equations
	r.learner = focus.NewKernel(setting, r.campaign.Noise() != nil && !ofOutputs)
	if asked && ofOutputs {
		return fault.Argument.Errorf(`options: outputs are learnt by the kernel. Leave out forward_map = "equations"`)
	}
	automatic := r.Options.ForwardMap == spec.Auto && !ofOutputs && r.campaign.Left() >= fewestSolvesLeft
	if r.campaign.Reducible() && (asked || automatic) {
		dependence, err := r.session.FindDependence()
		if err != nil {
			return err
		}
		if hint := (fit.Hint{Degree: dependence.Degree}); dependence.Linear && (asked || hint.Degree > 0 || r.wide()) {
			if hint.Degree == 0 {
				hint.Rates, err = r.sampler().Rates()
			}
			r.learner = focus.NewEquations(setting, hint)
			return cmp.Or(err, r.auditResidual())
		}
	}
	if asked {
		return errNoEquations
	}
	return nil
}

// auditResidual falls back to the kernel if the residual disagrees with the host's own solver.
func (r *focusedRun) auditResidual() error {
	if err := r.campaign.Audit(); err != nil || r.campaign.Reducible() {
		return err
	}
	return r.chooseLearner()
}
