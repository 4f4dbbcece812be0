package spec

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pddlvm/pddlvm/internal/suggest"
)

// Prior is a family of distributions with two arguments.
type Prior string

// The four priors.
const (
	Normal     Prior = "normal"
	Uniform    Prior = "uniform"
	LogNormal  Prior = "lognormal"
	LogUniform Prior = "loguniform"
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
	}
	known := []string{"normal", "uniform", "lognormal", "loguniform"}
	return "", "", fmt.Errorf("the prior %q is not known. %s", p, suggest.Hint(string(p), known))
}

// Entry is one number of the parameter vector.
type Entry struct {
	Name  string
	Prior Prior
	A, B  float64
	Known bool
}

// trainedDeviations is how far from its mean a normal prior counts as trained.
const trainedDeviations = 4

// Bounded reports whether the prior has two bounds.
func (e Entry) Bounded() bool { return e.Prior == Uniform || e.Prior == LogUniform }

// Constant reports whether the entry has equal bounds.
func (e Entry) Constant() bool { return e.Bounded() && e.A == e.B }

func (e Entry) validate() error {
	first, second, _ := e.Prior.Arguments()
	low, high := e.trained()
	switch {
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
	case LogNormal:
		return distuv.LogNormal{Mu: e.A, Sigma: e.B}.Quantile(min(max(q, tail), 1-tail))
	default:
		return distuv.Normal{Mu: e.A, Sigma: e.B}.Quantile(min(max(q, tail), 1-tail))
	}
}

// Variance returns the prior's variance.
func (e Entry) Variance() float64 {
	switch {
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

// Bounds returns the prior's support, which no answer leaves.
func (e Entry) Bounds() (low, high float64) {
	switch {
	case e.Bounded():
		return e.A, e.B
	case e.Prior == LogNormal:
		return 0, math.Inf(1)
	}
	return math.Inf(-1), math.Inf(1)
}

func (e Entry) trained() (low, high float64) {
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
