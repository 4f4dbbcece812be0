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
