package infer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Noise is that of the sensors: one standard deviation, one for each, or a covariance matrix.
type Noise struct {
	Values     []float64
	Covariance bool
}

// Check refuses noise that does not suit so many sensors.
func (n Noise) Check(sensors int) error {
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

// likelihood compares coefficients with readings in a few directions, however many sensors there
// are: chi^2 = |c response - target|^2 + rest. The noise includes the model's own error.
type likelihood struct {
	response model.Floats
	target   []float32 // negated, to serve as a bias
	rest     float64
	readings int
}

// newLikelihood takes the readings that are not NaN, and the sizes of the model's error.
func newLikelihood(view *model.Model, noise Noise, y, sizes []float64) likelihood {
	var present []int
	var offset, outside []float64
	origin, scale := view.Decoder.Frame()
	for i, reading := range y {
		if !math.IsNaN(reading) {
			unit := sizes[0] * scale[i]
			present, offset = append(present, i), append(offset, reading-origin[i])
			outside = append(outside, unit*unit*float64(view.ErrorModel.Outside()[i]))
		}
	}
	size := view.Size()
	if len(present) == 0 {
		return likelihood{response: kernel.New[float32](size, 0)}
	}
	whiten := noise.Whitener(len(y), present, outside)
	whiten(offset)
	response, vectors := kernel.New[float64](size, len(present)), view.Vectors()
	for j := range size {
		for at, i := range present {
			response.Row(j)[at] = scale[i] * float64(vectors.Row(j)[i])
		}
		whiten(response.Row(j))
	}
	span := kernel.Orthonormalize(kernel.Convert[float64](response), 1e-10)
	response, target := kernel.ProductT(response, span), kernel.ProductT(kernel.Vector(offset), span)
	rest := kernel.Orthogonalize(offset, span)

	if span.Rows > 0 { // the error inside the basis adds E'E to the identity
		errors := kernel.Product(kernel.Convert[float64](view.ErrorModel.Inside()), response)
		for j := range size {
			floats.Scale(sizes[j%len(sizes)], errors.Row(j))
		}
		covariance := kernel.Product(errors.Transposed(), errors)
		var all []int
		for i := range span.Rows {
			all = append(all, i)
			covariance.Row(i)[i] += 1 + 1e-12*covariance.Row(i)[i]
		}
		whiten = Noise{covariance.Data, true}.Whitener(span.Rows, all, make([]float64, span.Rows))
		whiten(target.Data)
		for j := range size {
			whiten(response.Row(j))
		}
	}
	floats.Scale(-1, target.Data)
	bias := kernel.Convert[float32](target).Data
	return likelihood{kernel.Convert[float32](response), bias, rest * rest, len(present)}
}

// misfits sets out to chi^2 without the rest, for each row of coefficients.
func (l likelihood) misfits(out []float64, c, scratch model.Floats) {
	const largest = 1e80 // stands for a misfit that is not finite
	misses := kernel.View(scratch.Data, c.Rows, l.response.Cols)
	kernel.Dense(misses, c, l.response, l.target, false)
	for i := range c.Rows {
		var sum float64
		for _, miss := range misses.Row(i) {
			sum += float64(miss) * float64(miss)
		}
		out[i] = sum
		if !(sum < largest) {
			out[i] = largest
		}
	}
}
