package spec

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pddlvm/pddlvm/internal/suggest"
)

// Prior is a family of distributions with two arguments.
type Prior string

// The priors.
const (
	Normal     Prior = "normal"
	Uniform    Prior = "uniform"
	LogNormal  Prior = "lognormal"
	LogUniform Prior = "loguniform"
	Quantiles  Prior = "quantiles"
)

// Arguments returns the names of the prior's two arguments.
func (p Prior) Arguments() (first, second string, err error) {
	switch p {
	case Normal:
		return "mean", "std", nil
	case LogNormal:
		return "log_mean", "log_std", nil
	case Uniform, LogUniform:
		return "low", "high", nil
	case Quantiles:
		return "probabilities", "values", nil
	}
	known := []string{"normal", "uniform", "lognormal", "loguniform", "quantiles"}
	return "", "", fmt.Errorf("the prior %q is not known. %s", p, suggest.Hint(string(p), known))
}

// Entry is one number of the parameter vector.
type Entry struct {
	Name  string
	Prior Prior
	A, B  float64 // the prior's arguments; for a table, its bounds, which may be infinite
	Known bool
	// Periodic says that both bounds are the same point of a circle, and Mode that the entry is the weight of a mode.
	Periodic, Mode bool

	table *quantiles
}

// trainedDeviations is how far from its mean a normal prior counts as trained.
const trainedDeviations = 4

// Bounded reports whether the prior has two bounds, and is trained up to both.
func (e Entry) Bounded() bool {
	return e.Prior == Uniform || e.Prior == LogUniform || (e.table != nil && e.table.low == e.A && e.table.high == e.B)
}

// Constant reports whether the entry has equal bounds.
func (e Entry) Constant() bool { return e.Bounded() && e.A == e.B }

func (e Entry) validate() error {
	first, second, _ := e.Prior.Arguments()
	low, high := e.trained()
	switch {
	case e.Periodic && (e.Prior != Uniform || e.A == e.B):
		return fmt.Errorf("%s is periodic, which needs a uniform prior over one whole period. "+
			"Give that, or leave periodic out", e.Name)
	case e.table != nil:
	case e.Bounded() && e.A > e.B:
		return fmt.Errorf("%s has low = %g above high = %g. Swap them", e.Name, e.A, e.B)
	case e.Prior == LogUniform && e.A <= 0:
		return fmt.Errorf("%s has low = %g, but a loguniform prior needs positive bounds. "+
			"Raise it, or use a uniform prior", e.Name, e.A)
	case !e.Bounded() && e.B <= 0:
		return fmt.Errorf("%s has %s = %g, which must be positive. "+
			"For a constant, use a uniform prior with equal bounds", e.Name, second, e.B)
	case !(math.Abs(low) < 1e150 && math.Abs(high) < 1e150) || (e.Prior == LogNormal && low == 0):
		return fmt.Errorf("%s has %s = %g and %s = %g, but its draws must be finite and below 1e150",
			e.Name, first, e.A, second, e.B)
	}
	return nil
}

// Quantile returns the value below which the share q of the prior lies.
func (e Entry) Quantile(q float64) float64 {
	const tail = 1e-9 // keeps a draw finite
	switch e.Prior {
	case Uniform:
		return min(e.A+q*(e.B-e.A), e.B)
	case LogUniform:
		return min(e.A*math.Exp(q*(math.Log(e.B)-math.Log(e.A))), e.B)
	case Quantiles:
		return e.table.at(min(max(q, tail), 1-tail))
	case LogNormal:
		return distuv.LogNormal{Mu: e.A, Sigma: e.B}.Quantile(min(max(q, tail), 1-tail))
	default:
		return distuv.Normal{Mu: e.A, Sigma: e.B}.Quantile(min(max(q, tail), 1-tail))
	}
}

// Variance returns the prior's variance.
func (e Entry) Variance() float64 {
	switch {
	case e.table != nil:
		return e.table.variance
	case e.Prior == Normal:
		return e.B * e.B
	case e.Prior == LogNormal:
		return distuv.LogNormal{Mu: e.A, Sigma: e.B}.Variance()
	case e.Prior == Uniform || e.B < 1.001*e.A: // the formula below cancels on a narrow range
		return distuv.Uniform{Min: e.A, Max: e.B}.Variance()
	}
	mean := (e.B - e.A) / (math.Log(e.B) - math.Log(e.A))
	return mean * ((e.A+e.B)/2 - mean)
}

// Miss returns the truth less an answer: the shorter way round, for an angle.
func (e Entry) Miss(truth, answer float64) float64 {
	if e.Periodic {
		return math.Remainder(truth-answer, e.B-e.A)
	}
	return truth - answer
}

// RelativeMiss is Miss over the prior's standard deviation. Heavy tails may have none, so they are pulled in first.
func (e Entry) RelativeMiss(truth, answer float64) float64 {
	if c := e.Coordinate(true); c.Width > 0 {
		return c.Of(truth) - c.Of(answer)
	}
	return e.Miss(truth, answer) / math.Sqrt(e.Variance())
}

// Bounds returns the prior's support, which no answer leaves.
func (e Entry) Bounds() (low, high float64) {
	switch {
	case e.Bounded() || e.table != nil:
		return e.A, e.B
	case e.Prior == LogNormal:
		return 0, math.Inf(1)
	}
	return math.Inf(-1), math.Inf(1)
}

// Excludes reports whether a value cannot be a draw, even a rounded one.
func (e Entry) Excludes(value float64) bool {
	const margin, rounding = 1e-3, 5e-6 // of the trained range, and of a constant that is rounded to 6 digits
	low, high := e.Bounds()
	from, to := e.trained()
	slack := margin * (to - from)
	if e.Constant() {
		slack = rounding * math.Abs(low)
	}
	beyond := !e.Periodic && (value < low-slack || value > high+slack)
	return beyond || (value <= 0 && e.Coordinate(false).Log)
}

func (e Entry) trained() (low, high float64) {
	if e.table != nil {
		return e.table.low, e.table.high
	}
	if e.Bounded() {
		return e.A, e.B
	}
	low, high = e.A-trainedDeviations*e.B, e.A+trainedDeviations*e.B
	if e.Prior == LogNormal {
		return math.Exp(low), math.Exp(high)
	}
	return low, high
}

// TrainedRange returns the values that a model answers without the status "outside". It leaves
// room for a bound that was rounded to single precision.
func (e Entry) TrainedRange() (low, high float64) {
	const slack = 2e-7
	low, high = e.trained()
	return low - slack*math.Abs(low), high + slack*math.Abs(high)
}
