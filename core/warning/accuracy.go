package warning

import "fmt"

// The warnings about a model's accuracy, and about how well that is known.

// Cause is the likeliest reason for a poor model.
type Cause string

// The causes.
const (
	Undertrained   Cause = "undertrained"
	FewEntries     Cause = "few_entries"
	DearEntries    Cause = "dear_entries" // few, from a host that gives no Jacobian
	FewCases       Cause = "few_cases"    // of a model that learnt from full solves
	FewModes       Cause = "few_modes"    // of a random field
	Resonance      Cause = "resonance"
	FewPolynomials Cause = "few_polynomials"
	HurriedBasis   Cause = "hurried_basis"
	SmallBasis     Cause = "small_basis"
	RoughEquations Cause = "rough_equations" // of a linear host, as functions of the parameters
	RoughFormulas  Cause = "rough_formulas"  // of a collocation problem
	OtherCases     Cause = "other_cases"     // the model was measured on cases that a user gave
)

// Poor is a model whose forward error is large.
type Poor struct {
	Error            float64
	Cases            int    // that it was measured on
	Evidence         string // what those were, if not the summary's
	Cause            Cause
	Vectors, Entries int // of the basis and of the pool
}

func (Poor) Code() Code { return "poor" }
func (w Poor) Text() string {
	evidence := ""
	if w.Evidence != "" {
		evidence = ", by " + w.Evidence
	}
	return fmt.Sprintf("the model is poor: its forward error is %.2g of the solution's variance%s. %s",
		w.Error, evidence, w.advice())
}

func (w Poor) advice() string {
	switch w.Cause {
	case Resonance:
		return "Its Jacobian turns singular inside the prior, where the solution resonates, buckles or folds: " +
			"narrow the priors to one side of that, or train a model on each side. If the residual is linear, leave " +
			"out the options of the network, such as steps, so that the model keeps the equations"
	case FewModes:
		return "Its random fields have too few modes, so more time will not help"
	case FewPolynomials:
		return "The polynomials cannot follow the solution: raise chebyshev_terms, or use the grown basis"
	case HurriedBasis:
		return fmt.Sprintf("The time for the basis ran out at %d vectors: raise seconds", w.Vectors)
	case SmallBasis:
		return fmt.Sprintf("No basis of %d vectors fits the solutions, as when a sharp front moves with the "+
			"parameters: raise basis_size, narrow the priors, or use coordinates that move with the front", w.Vectors)
	case FewEntries:
		return fmt.Sprintf("It fits its pool's %d entries far better than others, so they are too few: "+
			"raise seconds or pool, or narrow the priors", w.Entries)
	case DearEntries:
		return fmt.Sprintf("It fits its pool's %d entries far better than others, so they are too few: "+
			"raise seconds or pool, or give the Jacobian to make entries cheaper", w.Entries)
	case FewCases:
		return fmt.Sprintf("Its %d solved cases are too few for these priors: raise max_solves or seconds, and keep "+
			"the solves in cases, or narrow the priors", w.Entries)
	case RoughEquations:
		return fmt.Sprintf("Its equations at %d draws do not show how they depend on the parameters, as when a sharp "+
			`edge moves across the mesh: raise seconds, narrow the priors, or set forward_map = "network"`, w.Entries)
	case RoughFormulas:
		return "Train for longer, or with a larger width. " +
			"Check that the conditions agree with each other, and that the solution has no jump or thin layer"
	case OtherCases:
		return "Check that the cases solve the same problem, with the unknowns in the same order, or train for longer"
	}
	return "Train for longer (seconds or steps) or with a larger width, or narrow the priors"
}

// RareErrors is a model whose error is far larger over the whole prior than on its few solves.
type RareErrors struct {
	Error   float64
	Entries int // that it was measured on, or 0 if it is what the error bars promise
}

func (RareErrors) Code() Code { return "rare_errors" }
func (w RareErrors) Text() string {
	evidence := "by its own error bars over the whole prior"
	if w.Entries > 0 {
		evidence = fmt.Sprintf("on %d held-out pool entries", w.Entries)
	}
	return fmt.Sprintf("the solves understate the mean error: %s it is %.2g of the variance, so a few cases are far "+
		"worse than the rest. Read each answer's error bar, or narrow the priors", evidence, w.Error)
}

// NarrowBands names the answers whose error bars hold too little of the truth.
type NarrowBands struct {
	Names     []string
	Coverages []float64
}

func (NarrowBands) Code() Code { return "narrow_bands" }
func (w NarrowBands) Text() string {
	return "two standard deviations should hold 0.95 of the truth, but hold less for " +
		withErrors(w.Names, w.Coverages) + ". Give more solves, or calibrate on more solved cases"
}

// PoorInverse names the parameters whose inverse errors are large.
type PoorInverse struct {
	Names  []string
	Errors []float64
	// Found are those of them that least squares through the forward map finds, and Unfound those that it does not.
	Found, Unfound []string
}

func (PoorInverse) Code() Code { return "poor_inverse" }
func (w PoorInverse) Text() string {
	text := "the inverse error, relative to the prior's variance, is large for " + withErrors(w.Names, w.Errors)
	if w.Found != nil {
		text += ". Least squares through the forward map does find " + listed(w.Found) +
			", so the inverse network is at fault: use infer, or train for longer"
	}
	if w.Unfound != nil {
		text += ". Least squares through the forward map does not find " + listed(w.Unfound) +
			" either: to within the model's error, the solution depends on these hardly or only in a combination. " +
			"Trust their error bars, or declare some as known"
	}
	return text
}

func withErrors(names []string, errors []float64) string {
	words := make([]string, len(names))
	for i, name := range names {
		words[i] = fmt.Sprintf("%s (%.2g)", name, errors[i])
	}
	return listed(words)
}

// Unmeasured is a model of unknown accuracy.
type Unmeasured struct{}

func (Unmeasured) Code() Code { return "unmeasured" }
func (Unmeasured) Text() string {
	return "the accuracy was not measured. Score the model on solved cases with pddlvm-query validate"
}

// Estimated is a collocation model that no solved case has confirmed.
type Estimated struct{}

func (Estimated) Code() Code { return "estimated" }
func (Estimated) Text() string {
	return "the accuracy and the error bars are estimates from the residuals, since no solved case was given. " +
		"To measure them, give a table of solved cases to pddlvm-query calibrate"
}

// Uncalibrated is a model whose error bars were to be fitted to solves, and were not.
type Uncalibrated struct{}

func (Uncalibrated) Code() Code { return "uncalibrated" }
func (Uncalibrated) Text() string {
	return "no held-out solves were made, so the error bars are not calibrated"
}

// FewSolves is a model that was measured on few cases.
type FewSolves struct {
	Solves         int
	CrossValidated bool
}

func (FewSolves) Code() Code { return "few_solves" }
func (w FewSolves) Text() string {
	if w.CrossValidated {
		return fmt.Sprintf("there were only %d solved cases, so the accuracy and the error bars are rough. "+
			"Raise max_solves or seconds, or give more cases", w.Solves)
	}
	return fmt.Sprintf("there were only %d held-out solves, so the accuracy and the error bars are rough. "+
		"Raise seconds, set solves, or calibrate on more cases", w.Solves)
}
