package warning

import "fmt"

// The warnings about a model with times that is poor from some time on.

// MovingFront is a solution that takes more shapes than the model has vectors.
type MovingFront struct {
	From float64 // the time
	// Share is that of the variance which no combination of the vectors holds.
	Share            float64
	InSpace, ForRuns int // the vectors
	// Limited says that the model was cut to its size. Otherwise it has all that its cases have shown.
	Limited bool
}

func (MovingFront) Code() Code { return "moving_front" }
func (w MovingFront) Text() string {
	remedy := "Every new solve has a shape that the others lack: raise max_solves or seconds"
	if w.Limited {
		remedy = "They are all that fit: raise basis_size"
	}
	return fmt.Sprintf("from t = %.4g on, the solution needs more vectors than the model has, as when a front or a "+
		"wave moves with the parameters: %d in space and %d for whole runs leave %.2g of the variance. %s, narrow the "+
		"priors, end the times sooner, or use coordinates that move with the front",
		w.From, w.InSpace, w.ForRuns, w.Share, remedy)
}

// Chaos is a solution that its parameters soon cease to foretell.
type Chaos struct {
	From float64 // the time
	// Growth is the factor by which a tiny change of the parameters grew, or 0 if no solve was left to measure it.
	Growth float64
}

func (Chaos) Code() Code { return "chaos" }
func (w Chaos) Text() string {
	const remedy = "End the times sooner, or learn outputs that are averages over time"
	if w.Growth == 0 {
		return fmt.Sprintf("from t = %.4g on, the model loses track of the solution, and in the end is no better "+
			"than the mean. The host may be chaotic, but no solve was left to tell. %s", w.From, remedy)
	}
	return fmt.Sprintf("the host is chaotic: a tiny change of the parameters grew %.2g times, and from t = %.4g on "+
		"the model cannot follow the solution. More solves will hardly help. %s", w.Growth, w.From, remedy)
}
