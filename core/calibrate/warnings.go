package calibrate

import (
	"maps"
	"math"
	"slices"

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
	warning.FewSolves{}, warning.NarrowBands{}, warning.RareErrors{},
}

// Warnings returns those that follow from a summary's accuracy. poor has the worst forward error that
// was seen, and its cause in case that is large.
func Warnings(s *model.Summary, space *spec.Space, poor warning.Poor) (w warning.List) {
	vague, narrow := poorInverse(s, space), NarrowBands(s)
	if poor.Cases == 0 {
		poor.Cases = s.Cases
	}
	w.Add(poor.Error > PoorForward, poor)
	w.Add(!w.Has(poor) && vague.Names != nil, vague)
	w.Add(narrow.Names != nil && s.Options.Calibration != "none" && s.Cases >= EnoughCases, narrow)
	calibrated := s.MeasuredOn == model.OnSolves || s.MeasuredOn == model.OnResiduals
	few := s.MeasuredOn == model.OnSolves && s.Cases < EnoughCases
	w.Add(s.MeasuredOn == model.OnNothing, warning.Unmeasured{})
	w.Add(s.MeasuredOn == model.OnResiduals, warning.Estimated{})
	w.Add(!calibrated && s.Options.Calibration != "none", warning.Uncalibrated{})
	w.Add(few && s.Options.Solves == 0, warning.FewSolves{Solves: s.Cases, CrossValidated: s.CrossValidated})
	return w
}

func poorInverse(s *model.Summary, space *spec.Space) (w warning.PoorInverse) {
	for _, name := range space.Titles(spec.Inferred) {
		miss := float64(s.InverseError[name])
		if !(miss > PoorInverse) {
			continue
		}
		w.Names, w.Errors = append(w.Names, name), append(w.Errors, miss)
		switch fitted, tried := s.FittedError[name]; {
		case tried && fitted < min(PoorInverse, miss/4):
			w.Found = append(w.Found, name)
		case tried:
			w.Unfound = append(w.Unfound, name)
		}
	}
	return w
}

// leastCoverage returns the share within two standard deviations below which error bars are too narrow. The more
// cases, the less of a shortfall can be chance.
func leastCoverage(cases int) float64 {
	const right, deviations, lowest, highest = 0.9545, 3, 0.88, 0.91
	return min(max(right-deviations*math.Sqrt(right*(1-right)/float64(cases)), lowest), highest)
}

// NarrowBands returns the answers whose measured coverage is too low. It has no names if there are none.
func NarrowBands(s *model.Summary) (w warning.NarrowBands) {
	const outputSlack = 0.05 // each has only one value in a case
	add := func(name string, coverage model.Number, slack float64) {
		if float64(coverage) < leastCoverage(s.Cases)-slack {
			w.Names, w.Coverages = append(w.Names, name), append(w.Coverages, float64(coverage))
		}
	}
	add("the solutions", s.ForwardCoverage, 0)
	add("the parameters", s.InverseCoverage, 0)
	for _, name := range slices.Sorted(maps.Keys(s.OutputCoverage)) {
		add("the output "+name, s.OutputCoverage[name], outputSlack)
	}
	return w
}

// Understates reports whether an error on few cases is far below that on many.
func Understates(few, many float64) bool {
	const factor, rounding = 5, 1e-11
	return many > factor*few && many > rounding
}
