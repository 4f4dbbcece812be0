package infer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Noise is that of the sensors: one standard deviation, one for each, or a covariance matrix. Or it is
// unknown, and has a prior.
type Noise struct {
	Values     []float64
	Covariance bool

	// Prior, unless it is nil, has an entry for the standard deviation in each group of sensors.
	Prior *spec.Space
	// Groups has the group of each sensor. With nil, they are all in one.
	Groups []int
}

// overTime repeats at each of a view's times the noise that is given for its sensors. Any other stays as it is.
func (n Noise) overTime(view *model.Model) Noise {
	levels, values := view.Levels(), len(view.Fields.Of)
	for _, sensors := range []int{values, values / view.Fields.Parts()} {
		switch {
		case levels == 1:
		case len(n.Groups) == sensors:
			return Noise{Prior: n.Prior, Groups: slices.Repeat(n.Groups, levels)}
		case !n.Covariance && len(n.Values) == sensors && sensors > 1:
			return Noise{Values: slices.Repeat(n.Values, levels)}
		case n.Covariance && len(n.Values) == sensors*sensors && model.CheckRoom(levels*sensors, levels*sensors) == nil:
			c := kernel.New[float64](levels*sensors, levels*sensors)
			for i := range c.Rows {
				copy(c.Row(i)[i/sensors*sensors:], n.Values[i%sensors*sensors:][:sensors])
			}
			return Noise{Values: c.Data, Covariance: true}
		}
	}
	return n
}

// Check refuses noise that does not suit so many sensors.
func (n Noise) Check(sensors int) error {
	if n.Prior != nil {
		return n.checkPrior(sensors)
	}
	if !n.Covariance {
		if len(n.Values) != 1 && len(n.Values) != sensors {
			return fault.Argument.Errorf("the noise has %d values, but there are %d sensors. "+
				"Give one value, one for each, or their covariance", len(n.Values), sensors)
		}
		for i, std := range n.Values {
			if !(std > 1e-150 && std < 1e150) {
				return fault.Argument.Errorf("the noise of sensor %d is %g, "+
					"but a standard deviation must be positive and finite", i, std)
			}
		}
		return nil
	}
	if len(n.Values) != sensors*sensors {
		return fault.Argument.Errorf("the noise's covariance has %d values, but %d sensors need %d",
			len(n.Values), sensors, sensors*sensors)
	}
	c := kernel.View(slices.Clone(n.Values), sensors, sensors)
	for i := range sensors {
		for j := range i + 1 {
			if !(math.Abs(c.Row(i)[j]-c.Row(j)[i]) <= 1e-6*math.Sqrt(math.Abs(c.Row(i)[i]*c.Row(j)[j]))) {
				return fault.Argument.Errorf("the noise's covariance must be finite and symmetric, "+
					"but entry (%d, %d) is %g and its mirror %g", i, j, c.Row(i)[j], c.Row(j)[i])
			}
		}
	}
	if _, ok := cholesky(c); !ok {
		return fault.Argument.Errorf("the noise's covariance is not positive definite. " +
			"Give each sensor some noise of its own")
	}
	return nil
}

// cholesky overwrites a with its lower factor.
func cholesky(a model.Batch) (blas64.Triangular, bool) {
	return lapack64.Potrf(blas64.Symmetric{N: a.Rows, Stride: max(a.Stride, 1), Data: a.Data, Uplo: blas.Lower})
}

// Whitener returns the map that makes the noise of some of the sensors standard normal, after a
// variance has been added to each. It works in place.
func (n Noise) Whitener(sensors int, present []int, added []float64) func(readings []float64) {
	if !n.Covariance {
		stds := make([]float64, len(present))
		for at, i := range present {
			stds[at] = math.Hypot(n.Values[i%len(n.Values)], math.Sqrt(added[at]))
		}
		return func(readings []float64) { floats.Div(readings, stds) }
	}
	c := kernel.New[float64](len(present), len(present))
	for a, i := range present {
		for b, j := range present {
			c.Row(a)[b] = n.Values[i*sensors+j]
		}
		c.Row(a)[a] += added[a]
	}
	lower, _ := cholesky(c) // a part of a definite matrix is definite
	return func(readings []float64) {
		blas64.Trsv(blas.NoTrans, lower, blas64.Vector{N: len(readings), Inc: 1, Data: readings})
	}
}

// Variance returns that of one sensor, among so many.
func (n Noise) Variance(sensor, sensors int) float64 {
	if n.Covariance {
		return n.Values[sensor*sensors+sensor]
	}
	std := n.Values[sensor%len(n.Values)]
	return std * std
}
