package train

import (
	"fmt"
	"slices"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
)

// outputEvaluations returns how many of the model's answers the outputs may be evaluated at.
func (h *hosted) outputEvaluations() int {
	const share = 0.05 // of a timed run
	if !h.session.Problem.EvaluatesOutputs() {
		return 0
	}
	count := float64(fit.Evaluations(len(h.outline.Space.Select(spec.Varying))))
	if each := h.campaign.Costs.Outputs.Seconds(); h.timed() && each > 0 {
		count = min(count, share*max(h.Options.Seconds, ShortestRun)/each)
	}
	return int(count)
}

// outputSeconds returns about what the outputs take once the maps are trained.
func (h *hosted) outputSeconds() float64 {
	const eachFit = 1.5
	evaluating := float64(h.outputEvaluations()) * h.campaign.Costs.Outputs.Seconds()
	return evaluating + eachFit*float64(len(h.session.Problem.Outputs))
}

// imagineOutputs is as fit.Outputs.Imagine, for a run with those solved cases.
func (h *hosted) imagineOutputs(m *model.Model, all []sample.Case, solved, unseen calibrate.Cases) error {
	if count := h.outputEvaluations(); count > len(all) {
		return h.outputs.Imagine(h.session.Outputs, m, solved, unseen, count)
	}
	return nil
}

// conclude returns the model with its outputs, which the solved cases have the values of, and with all warnings.
func (h *hosted) conclude(
	parts model.Parts, s model.Summary, solved []sample.Case, poor warning.Poor, saveErr error,
) (*model.Model, error) {
	outputs, err := h.outputs.Fit(parts, solved)
	if err != nil {
		return nil, err
	}
	parts.Outputs, s.OutputError, s.OutputCoverage = outputs.Outputs, outputs.Error, outputs.Coverage
	ofPriors := h.priorWarnings(parts, &s, &poor)
	s.Warnings = slices.Concat(h.Warnings(&s, h.State.Rollbacks, saveErr), h.campaign.Warnings(),
		calibrate.Warnings(&s, &parts.Space, poor), ofPriors, s.Warnings, outputs.Warnings, h.tally.Warnings(),
		h.work().Branches.Warnings(), h.givenWarnings, h.session.Problem.Warnings)
	s.Warnings = append(s.Warnings, h.meshWarnings()...)
	parts.Summary = s
	return model.New(parts), nil
}

func (h *hosted) meshWarnings() (w warning.List) {
	w.Add(h.session.MeshFault != nil, warning.DoubtfulCells{Doubt: fmt.Sprint(h.session.MeshFault)})
	return w
}
