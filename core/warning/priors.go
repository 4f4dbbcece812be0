package warning

import (
	"fmt"
	"strings"
)

// The warnings about how the priors are declared.

// CutModes is a model whose error comes mostly from the modes that its random fields leave out.
type CutModes struct {
	Names []string
	Modes int     // of those fields together
	Kept  float64 // the least share of a field's variance
	// Error is the forward error that the cut causes, and Total the model's. Unless Measured with the host's residual,
	// the first follows from how much the last modes move the solution.
	Error, Total float64
	Measured     bool
}

func (CutModes) Code() Code { return "cut_modes" }
func (w CutModes) Text() string {
	evidence := "Judged by its last modes"
	if w.Measured {
		evidence = "Measured with the residual"
	}
	return fmt.Sprintf("the modes that were cut from %s limit the accuracy: %d modes keep %.2f%% of the variance. "+
		"%s, the rest causes about %.2g of the forward error of %.2g. The error bars include it. "+
		"Raise modes, or use a larger length or smoothness",
		strings.Join(w.Names, ", "), w.Modes, 100*w.Kept, evidence, min(w.Error, w.Total), w.Total)
}

// LooksPeriodic names the parameters whose two bounds give the same solution, and that are not declared as periodic.
type LooksPeriodic struct{ Names []string }

func (LooksPeriodic) Code() Code { return "looks_periodic" }
func (w LooksPeriodic) Text() string {
	return "the solution is the same at both bounds of " + listed(w.Names) + ", as for an angle, so an inferred mean " +
		"near a bound may lie anywhere between them. Declare the uniform prior as periodic (periodic=True in Python)"
}

// listed joins some words, and counts those beyond a few.
func listed(words []string) string {
	const most = 12
	if len(words) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(words[:most/2], ", "), len(words)-most/2)
	}
	return strings.Join(words, ", ")
}
