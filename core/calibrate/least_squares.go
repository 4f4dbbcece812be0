package calibrate

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// A large inverse error may be the inverse map's fault, or the problem's. Least squares through the forward map
// tells the two apart.

// inverseTrial is a solved case, with the parameters that the inverse map answered.
type inverseTrial struct {
	truth, answer []float64
	c             []float32
}

// keepTrial keeps the first few cases, fewer for each more parameter.
func (s *Scorer) keepTrial(m *model.Model, o outcome) {
	const most, fewest, mostValues = 32, 4, 512
	if m.InverseMap == nil || len(s.trials) >= min(max(mostValues/max(len(m.Inferred), 1), fewest), most) {
		return
	}
	projected := Cases{kernel.Vector(o.p), kernel.Vector(o.shown)}.Project(m)
	trial := inverseTrial{truth: slices.Clone(o.p), answer: slices.Clone(o.p), c: projected.C.Data}
	for at, entry := range m.Inferred {
		trial.answer[entry] = o.z[at]
	}
	s.trials = append(s.trials, trial)
}

// fittedErrors returns Accuracy.FittedError. Each descent begins at the inverse map's answer.
func (s *Scorer) fittedErrors() map[string]float64 {
	if _, polished := forgetting(s.model).InverseMap.(*model.Polished); polished { // that answer has descended
		return s.parameterErrors.means()
	}
	m, errors := s.model, newParameterErrors(s.model)
	x := make([]float32, len(m.Varying))
	for _, trial := range s.trials {
		m.Encode(x, trial.answer)
		m.LeastSquares(x, trial.c)
		fitted := make([]float64, len(m.Inferred))
		for _, input := range m.InferredInputs {
			fitted[slices.Index(m.Inferred, m.Varying[input])] = m.Coordinate(input).Value(float64(x[input]))
		}
		errors.add(trial.truth, fitted)
	}
	return errors.means()
}
