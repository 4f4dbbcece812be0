package calibrate

import (
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
)

// The errors beyond which a model is called poor: a typical miss of 3% of the solution's
// variation, of 10% of an output's, and of 22% of a parameter's.
const (
	PoorForward = 1e-3
	PoorOutput  = 1e-2
	PoorInverse = 0.05
)

// EnoughCases give an accuracy and error bars that need no warning.
const EnoughCases = 32

// aboutAccuracy are the kinds that Warnings gives. A new calibration replaces them.
var aboutAccuracy = []warning.Kind{
	warning.Poor{}, warning.PoorInverse{}, warning.Unmeasured{}, warning.Estimated{}, warning.Uncalibrated{},
	warning.FewSolves{},
}

// Warnings returns those that follow from a summary's accuracy. poor has the worst forward error that
// was seen, and its cause in case that is large.
func Warnings(s *model.Summary, space *spec.Space, poor warning.Poor) (w warning.List) {
	var vague warning.PoorInverse
	for _, name := range space.Names(spec.Inferred) {
		if miss := float64(s.InverseError[name]); miss > PoorInverse {
			vague.Names, vague.Errors = append(vague.Names, name), append(vague.Errors, miss)
		}
	}
	w.Add(poor.Error > PoorForward, poor)
	w.Add(!w.Has(poor) && vague.Names != nil, vague)
	calibrated := s.MeasuredOn == model.OnSolves || s.MeasuredOn == model.OnResiduals
	few := s.MeasuredOn == model.OnSolves && s.Cases < EnoughCases
	w.Add(s.MeasuredOn == model.OnNothing, warning.Unmeasured{})
	w.Add(s.MeasuredOn == model.OnResiduals, warning.Estimated{})
	w.Add(!calibrated && s.Options.Calibration != "none", warning.Uncalibrated{})
	w.Add(few && s.Options.Solves == 0, warning.FewSolves{Solves: s.Cases, CrossValidated: s.CrossValidated})
	return w
}
