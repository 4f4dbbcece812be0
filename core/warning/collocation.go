package warning

import (
	"fmt"
	"slices"
)

// The warnings about a collocation problem's formulas.

// Unsound reports whether the answers may be wrong in a way that the measured error does not show.
func (l List) Unsound() bool {
	return slices.ContainsFunc([]Kind{NotFinite{}, ThinLayer{}, MovingJump{}, Unmet{}, NotUnique{}, Trivial{}}, l.Has)
}

// Ambiguous reports whether the answers follow one of several separate solutions.
func (l List) Ambiguous() bool { return l.Has(OtherSolutions{}) || l.Has(Eigenproblem{}) }

// FewConditions is an axis with fewer conditions than the order of the equations asks for.
type FewConditions struct {
	Axis          string
	Time          bool
	Needed, Given int
}

func (FewConditions) Code() Code { return "few_conditions" }
func (w FewConditions) Text() string {
	if w.Time {
		return fmt.Sprintf("the equations need %d initial conditions, but there are %d, so the solution is not "+
			`unique. Add a [[condition]] with axis = %q and side = "low" for each value, and for each velocity`,
			w.Needed, w.Given, w.Axis)
	}
	return fmt.Sprintf("the equations are of order %d in %s, but its sides have %d boundary or initial conditions, "+
		"so the solution may not be unique. Add a [[condition]] with axis = %[2]q, or make the axis periodic",
		w.Needed, w.Axis, w.Given)
}

// NotFinite is a formula that is not finite at a share of the points.
type NotFinite struct {
	Formula string
	Share   float64
}

func (NotFinite) Code() Code { return "not_finite" }
func (w NotFinite) Text() string {
	return fmt.Sprintf("%s is not finite at %.0f%% of the points, where it was left out and the model is not to be "+
		"trusted. Look for a root or a logarithm of a negative value, or a division by zero", w.Formula, 100*w.Share)
}

// ThinLayer is a coefficient inside d() that changes too fast for the collocation points to see.
type ThinLayer struct {
	Formula, Axis string
	At            float64
}

func (ThinLayer) Code() Code { return "thin_layer" }
func (w ThinLayer) Text() string {
	return fmt.Sprintf("%s takes d() of something that changes within a thin layer near %s = %.3g. The collocation "+
		"points mostly miss it, so the flux may not be continuous there, and the error bars do not show that. "+
		"Write the layer as a jump, such as (%[2]s > %.3[3]g)", w.Formula, w.Axis, w.At)
}

// MovingJump is a coefficient inside d() that jumps where an unknown passes some value.
type MovingJump struct{ Formula, Unknown string }

func (MovingJump) Code() Code { return "moving_jump" }
func (w MovingJump) Text() string {
	return fmt.Sprintf("%s takes d() of something that jumps at a value that %s or its slope passes through. The flux "+
		"is not kept continuous there, so the solution is wrong. Take the integral of the coefficient as the "+
		"unknown, or give a solver's residual", w.Formula, w.Unknown)
}

// Unmet is a formula that no function near the model's answer meets together with the others.
type Unmet struct {
	Formula string
	Miss    float64 // its mean residual, over the size of its terms
}

func (Unmet) Code() Code { return "unmet" }
func (w Unmet) Text() string {
	return fmt.Sprintf("%s is missed by %.2g times the size of its terms, and no smooth function nearby meets all the "+
		"formulas, so the answer solves nothing. Check that the conditions agree with each other and with the loads, "+
		"and that a smooth solution exists across the priors", w.Formula, w.Miss)
}

// NotUnique is a solution to which something can be added that no formula notices.
type NotUnique struct {
	Unknown  string
	Constant bool
	Effect   float64 // on the residuals, relative to their terms, of a change as large as the solution
}

func (NotUnique) Code() Code { return "not_unique" }
func (w NotUnique) Text() string {
	added := "some function, such as a rigid motion or a free mode,"
	if w.Constant {
		added = "any constant"
	}
	return fmt.Sprintf("the solution is not unique: %s can be added to %s, and the formulas change by only %.0e of "+
		"their terms. The model's choice is arbitrary, and its error bars do not show that. Add a condition that "+
		"fixes the value of %[2]s, or a small term in %[2]s to its equation", added, w.Unknown, max(w.Effect, 1e-8))
}

// Trivial is a solution that is the same at all parameters, or has a uniform unknown where another solution has not.
type Trivial struct {
	Zero           bool
	Unknown, Where string // if another solution was found
}

func (Trivial) Code() Code { return "trivial_solution" }
func (w Trivial) Text() string {
	if w.Unknown != "" {
		return fmt.Sprintf("the solution found at %s is the trivial one, in which %s is uniform, but the formulas "+
			"have another there, as past a buckling load. Narrow the priors to one side of where that branches off",
			w.Where, w.Unknown)
	}
	what := "it is the same"
	if w.Zero {
		what = "it is zero"
	}
	return fmt.Sprintf("the solution found is the trivial one: %s at every draw of the parameters. If you expect "+
		"another, such as a buckled shape or a mode, add a load or a condition that this one does not meet", what)
}

// OtherSolutions is a problem for which other solutions were found.
type OtherSolutions struct {
	Where  string
	Chosen bool // whether training began at the smoothest that is not trivial
}

func (OtherSolutions) Code() Code { return "other_solutions" }
func (w OtherSolutions) Text() string {
	if w.Chosen {
		return fmt.Sprintf("the formulas have several solutions at %s, among them a trivial one. Training began at "+
			"the smoothest of the others that were found. Its mirror image may solve them too", w.Where)
	}
	return fmt.Sprintf("the formulas have several solutions at %s, and the model's lies between two others, as an "+
		"unstable one does. Add a condition that only the wanted one meets, or give a solver's residual", w.Where)
}

// Eigenproblem is a problem with a solution for each of its modes.
type Eigenproblem struct {
	Eigenvalue, Mode           string
	Low, High                  float64 // of the eigenvalue, at some draws
	FewestChanges, MostChanges int     // of the mode's sign
	Solved                     bool    // whether the model holds a mode at all
}

func (Eigenproblem) Code() Code { return "eigenproblem" }
func (w Eigenproblem) Text() string {
	const opening = "this is an eigenproblem, which has many solutions: one for each mode. "
	if !w.Solved {
		return fmt.Sprintf(opening+"The model has not found one of them. Fix the size of %s by a value, a slope or "+
			"an integral, and narrow the priors so that the eigenvalue %s stays apart from others",
			w.Mode, w.Eigenvalue)
	}
	which := fmt.Sprintf("the sign changes of %s number %d", w.Mode, w.MostChanges)
	if w.FewestChanges != w.MostChanges {
		which = fmt.Sprintf("the sign changes of %s number %d to %d, so the model may pass from one mode to another",
			w.Mode, w.FewestChanges, w.MostChanges)
	} else if w.MostChanges == 0 {
		which = w.Mode + " keeps one sign"
	}
	return fmt.Sprintf(opening+"At the draws that were examined, the eigenvalue %s is %.4g to %.4g, and %s",
		w.Eigenvalue, w.Low, w.High, which)
}
