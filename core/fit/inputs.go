package fit

import (
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/gp"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// processInputs describes the inputs of a model to a Gaussian process.
func processInputs(parts *model.Parts) (inputs []gp.Input) {
	for input, entry := range parts.Space.Select(spec.Varying) {
		c := parts.Coordinate(input)
		in := gp.Input{Log: c.Log, Bounded: parts.Space.Entries[entry].Bounded(), Centre: c.Centre, Scale: c.Scale}
		in.Low, in.High = parts.InputRange(input)
		inputs = append(inputs, in)
	}
	return inputs
}

// InputsOf returns the inputs for each row of p, in double precision.
func InputsOf(parts *model.Parts, p model.Batch) model.Batch {
	x := kernel.Reserve[float64](p.Rows, len(parts.Space.Select(spec.Varying)))
	for i := range p.Rows {
		x.Append(parts.Exact(p.Row(i)))
	}
	return x
}

// encodedRows returns the inputs as a model sees them.
func encodedRows(parts *model.Parts, p model.Batch) model.Floats {
	return kernel.Convert[float32](InputsOf(parts, p))
}

func encoded(parts *model.Parts, p []float64) model.Floats {
	return encodedRows(parts, kernel.Vector(p))
}

// answersOf is model.Coefficients for many rows, on all threads.
func answersOf(forward model.ForwardMap, x model.Floats, size int) model.Floats {
	piece := min(max(x.Rows/8, 1), 256)
	c := kernel.New[float32](x.Rows, size)
	parallel.For(x.Rows, piece, func(from, to int) {
		part := model.Coefficients(forward, x.Slice(from, to))
		for i := range part.Rows {
			copy(c.Row(from+i), part.Row(i))
		}
	})
	return c
}

func failing(parts *model.Parts, p []float64) bool {
	return parts.Failures != nil && parts.Failures.Near(encoded(parts, p).Data, new(model.Workspace))
}

// imagine returns even draws from the prior for a model to answer, outside the region that fails unless that is
// nearly all.
func imagine(parts *model.Parts, seed int64, count int) model.Batch {
	const mostTries = 20 // for each draw
	sequence := parts.Space.Sequence(spec.StreamImagined, seed)
	p := kernel.Reserve[float64](count, len(parts.Space.Entries))
	for i := 0; p.Rows < count; i++ {
		if draw := sequence.At(i); i > mostTries*count || !failing(parts, draw) {
			p.Append(draw)
		}
	}
	return p
}
