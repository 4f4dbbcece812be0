package warning

import "fmt"

// The warnings about a collocation problem's formulas.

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
