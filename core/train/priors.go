package train

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// measureCut asks the residual how far some solutions would move if their random fields had only their modes.
func (h *hosted) measureCut(solved calibrate.Cases) error {
	const enough = 16
	if !slices.ContainsFunc(h.outline.Space.Blocks, spec.Block.IsField) || !h.campaign.Reducible() {
		return nil
	}
	h.cutEffects = kernel.New[float64](0, solved.U.Cols)
	for i := range min(solved.Len(), enough) {
		effect, err := h.session.EffectOfCut(solved.U.Row(i), solved.P.Row(i))
		if err != nil && !host.IsFailure(err) {
			return err
		}
		if err == nil && effect != nil {
			h.cutEffects.Append(effect)
		}
	}
	return nil
}

// priorWarnings returns those about how the priors are declared, and blames a poor model on a cut that limits it.
func (h *hosted) priorWarnings(parts model.Parts, s *model.Summary, poor *warning.Poor) warning.List {
	m := model.New(parts)
	w := calibrate.UndeclaredAngles(m)
	if cut, limits := calibrate.CutModes(m, s, h.cutEffects); limits {
		w.Add(true, cut)
		poor.Cause = warning.FewModes
	}
	return w
}
