package calibrate

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/model"
)

// The errors beyond which a model is called poor: a typical miss of 3% of the solution's
// variation, and of 22% of a parameter's.
const (
	PoorForward = 1e-3
	PoorInverse = 0.05
)

// EnoughCases give an accuracy and error bars that need no warning.
const EnoughCases = 32

// How each warning about accuracy begins. A new calibration replaces those.
const (
	poor         = "The model is poor"
	untold       = "The inverse error, relative to the prior's variance, is large"
	unmeasured   = "The accuracy was not measured"
	uncalibrated = "No held-out solves were made"
	estimated    = "The accuracy and the error bars are estimates"
	rough        = "There were only"
)

func aboutAccuracy(warning string) bool {
	return slices.ContainsFunc([]string{poor, untold, unmeasured, uncalibrated, estimated, rough}, func(start string) bool { return strings.HasPrefix(warning, start) })
}

// CallsPoor reports whether a warning calls the model poor, as one does for a small region where it fails.
func CallsPoor(warnings model.Warnings) bool {
	return slices.ContainsFunc(warnings, func(warning string) bool { return strings.HasPrefix(warning, poor) })
}

// Warnings returns those that follow from a summary's accuracy, and from the worst forward error
// that was seen. advice says what to try for a poor model.
func Warnings(s *model.Summary, inferred []string, worst float64, advice func() string) (w model.Warnings) {
	var vague []string
	for _, name := range inferred {
		if s.InverseError[name] > PoorInverse {
			vague = append(vague, fmt.Sprintf("%s (%.2g)", name, s.InverseError[name]))
		}
	}
	if worst > PoorForward {
		w.Add(true, poor+": its forward error is %.2g of the solution's variance. %s", worst, advice())
	} else {
		w.Add(vague != nil, untold+" for %s. The solution may hardly depend on these, or only on a combination of them: "+
			"trust their error bars, declare some as known, or train for longer", strings.Join(vague, ", "))
	}
	w.Add(s.MeasuredOn == model.OnNothing, unmeasured+". Score the model on solved cases with pddlvm-query validate")
	w.Add(s.MeasuredOn == model.OnResiduals, estimated+" from the residuals, since no solved case was given. "+
		"To measure them, give a table of solved cases to pddlvm-query calibrate")
	w.Add(s.MeasuredOn != model.OnSolves && s.MeasuredOn != model.OnResiduals && s.Options.Calibration != "none", uncalibrated+", so the error bars are not calibrated")
	w.Add(s.MeasuredOn == model.OnSolves && s.Cases < EnoughCases && s.Options.Solves == 0,
		rough+" %d held-out solves, so the accuracy and the error bars are rough. Raise seconds, set solves, or calibrate on more cases", s.Cases)
	return w
}
