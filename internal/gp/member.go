package gp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// amplitudeMargin is how far the logarithm of a predicted amplitude may leave the range of the cases'.
const amplitudeMargin = 5

// form is one way to regress the coefficients: directly, or as the norm of the solution times its shape.
// The second suits a solution whose size varies by a large factor.
type form struct {
	Share     float64 // in the process's prediction
	Shape     hyper
	Amplitude *hyper // of the norm's logarithm; nil if the norm is not factored out
}

// conditioned is a form that has seen a table, with what the other cases predict for each of its cases.
type conditioned struct {
	member
	offset     []float64 // is added to the member's prediction
	misses     Batch
	amplitudes []float64
}

// condition regresses the table. It keeps the norm in the shape if the table cannot be factored.
func (f form) condition(t table) (conditioned, error) {
	c := conditioned{offset: make([]float64, t.y.Cols), amplitudes: make([]float64, t.cases)}
	floats.AddConst(1, c.amplitudes)
	shape := t
	if f.Amplitude != nil {
		if logAmplitude, normalised, ok := t.factored(); ok {
			if err := c.conditionAmplitude(*f.Amplitude, logAmplitude); err != nil {
				return c, err
			}
			shape = normalised
			copy(c.offset, t.zero)
		}
	}
	r, err := regress(f.Shape, shape)
	if err != nil {
		return c, err
	}
	c.shape = r.term()
	c.shape.recentre(shape)
	c.misses = kernel.New[float64](t.cases, t.y.Cols)
	for i, amplitude := range c.amplitudes {
		y, trueShape := t.y.Row(t.first(i)), shape.y.Row(t.first(i))
		for j, miss := range r.misses.Row(i) {
			c.misses.Row(i)[j] = amplitude*miss + (c.offset[j] + amplitude*trueShape[j] - y[j])
		}
	}
	return c, nil
}

func (c *conditioned) conditionAmplitude(h hyper, logAmplitude table) error {
	r, err := regress(h, logAmplitude)
	if err != nil {
		return err
	}
	c.logAmplitude = new(r.term())
	c.logAmplitude.recentre(logAmplitude)
	least, most := math.Inf(1), math.Inf(-1)
	for i := range r.cases {
		least = min(least, logAmplitude.y.Data[r.first(i)])
		most = max(most, logAmplitude.y.Data[r.first(i)])
	}
	c.limits = [2]float64{least - amplitudeMargin, most + amplitudeMargin}
	for i, miss := range r.misses.Data {
		c.amplitudes[i] = c.amplitude(logAmplitude.y.Data[r.first(i)] + miss)
	}
	return nil
}
