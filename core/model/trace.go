package model

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/graph"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// A forward query is traced, as a graph, to be written in other languages. Each function named trace is the twin of
// one that computes, and the tests of core/export hold the two together.

// Trace is Forward for one case. Each part is a row.
type Trace struct{ P, Mean, Std, Status *graph.Node }

// Trace returns the model's.
func (m *Model) Trace() Trace {
	p := graph.Input(1, m.Space.Width())
	entries, unlikely := m.vectors.all.Trace(p)
	x, excess := m.traceInputs(entries)
	excess = excess.Add(unlikely)
	c, sizes := m.traceSeams(x)
	sizes = m.traceWiden(sizes, excess)

	invalid := p.Scaled(0).Sum() // NaN if a parameter is not finite, and else 0
	sizes = sizes.Add(invalid)
	t := Trace{P: p, Mean: m.Decoder.trace(c.Add(invalid))}
	if sizes.Cols == 1 {
		t.Std = sizes.Mul(graph.Row(m.spread().profile))
	} else {
		_, scale := m.Decoder.Frame()
		t.Std = sizes.Squared().Times(graph.Constant(m.spread().variances)).Sqrt().Mul(graph.Row(scale))
	}
	t.Status = excess.IfAbove(graph.Scalar(0), Outside.node(), m.Failures.trace(x))
	t.Status = graph.Scalar(1).IfAbove(invalid, t.Status, Invalid.node())
	return t
}

func (s Status) node() *graph.Node { return graph.Scalar(float64(s)) }

// outsideOf returns 1 where values lie beyond their bounds, and else 0.
func outsideOf(values, low, high *graph.Node) *graph.Node {
	one := graph.Scalar(1)
	return values.IfAbove(high, one, low.IfAbove(values, one, graph.Scalar(0)))
}

func (priors *independent) traceInputs(entries *graph.Node) (x, excess *graph.Node) {
	x = spec.TraceEncode(entries.Pick(priors.Varying), priors.coordinates)
	lowest, highest := make([]float64, x.Cols), make([]float64, x.Cols)
	for input, entry := range priors.Varying {
		lowest[input] = priors.coordinates[input].Of(priors.low[entry])
		highest[input] = priors.coordinates[input].Of(priors.high[entry])
	}
	distances := x.Sub(graph.Row(highest)).Max(graph.Row(lowest).Sub(x)).Clamp(leastExcess, mostExcess)
	counts := graph.RowOf(priors.entries, func(e spec.Entry) float64 {
		if e.Mode || e.Periodic {
			return 0
		}
		return 1
	})
	outside := outsideOf(entries, graph.Row(priors.low), graph.Row(priors.high)).Mul(counts)
	excess = outside.Pick(priors.Varying).Mul(distances).Sum()
	var constants []int
	for entry, e := range priors.entries {
		if e.Constant() {
			constants = append(constants, entry)
		}
	}
	if constants != nil {
		excess = excess.Add(outside.Pick(constants).Sum())
	}
	return x, excess
}

func (priors *focused) traceInputs(entries *graph.Node) (x, excess *graph.Node) {
	x, excess = priors.independent.traceInputs(entries)
	var inputs []int
	var low, high, lowest, highest []float64
	for _, cut := range priors.cuts {
		c := priors.coordinates[cut.Input]
		inputs, low, high = append(inputs, cut.Input), append(low, cut.Low), append(high, cut.High)
		lowest, highest = append(lowest, c.Of(cut.Low)), append(highest, c.Of(cut.High))
	}
	outside := outsideOf(entries.Pick(priors.Varying).Pick(inputs), graph.Row(low), graph.Row(high))
	own := x.Pick(inputs)
	beyond := own.Sub(graph.Row(highest)).Max(graph.Row(lowest).Sub(own))
	beyond = beyond.IfAbove(graph.Scalar(cutRounding), beyond.AtMost(mostExcess), graph.Scalar(0))
	return x, excess.Add(beyond.Mul(outside).Sum())
}

// traceSeams is the forward map with closeSeams. A graph holds a copy of the map for every term, near a seam or
// not. So with more than three angles, it leaves out the terms that move several at once.
func (m *Model) traceSeams(x *graph.Node) (c, sizes *graph.Node) {
	const smallest = 1e-300 // keeps a logarithm finite
	c, sizes = m.ForwardMap.trace(x)
	together := len(m.Angles) <= len(seamTerm{}.moved)
	var add func(moved, weight *graph.Node, angles []int)
	add = func(moved, weight *graph.Node, angles []int) {
		for at, input := range angles {
			share := traceSeamShare(x.Columns(input, input+1)).Mul(weight)
			for _, side := range [2]float64{-1, 1} {
				kept, end := slices.Repeat([]float64{1}, x.Cols), make([]float64, x.Cols)
				kept[input], end[input] = 0, side*spec.Turn/2
				atEnd, own := moved.Mul(graph.Row(kept)).Add(graph.Row(end)), share.Scaled(-side)
				endC, endSizes := m.ForwardMap.trace(atEnd)
				c = c.Add(endC.Mul(own))
				sizes = sizes.Mul(endSizes.AtLeast(smallest).Log().Mul(own).Exp())
				if together {
					add(atEnd, own, angles[at+1:])
				}
			}
		}
	}
	add(x, graph.Scalar(1), m.Angles)
	return c, sizes
}

func traceSeamShare(x *graph.Node) *graph.Node {
	t := x.Abs().Plus(seamZone-spec.Turn/2).Scaled(1/seamZone).Clamp(0, 1)
	return t.Squared().Mul(graph.Scalar(1.5).Sub(t)).Signed(x)
}

func (m *Model) traceWiden(sizes, excess *graph.Node) *graph.Node {
	if e, ok := m.ErrorModel.(*overTime); ok && e.between != nil {
		e.variances()
		sizes = sizes.Squared().Scaled(1 - e.betweenShare).Plus(e.betweenShare * e.Size * e.Size).Sqrt()
	}
	norm := m.coefficientsErrorNorm()
	if !(norm > 0) {
		return sizes
	}
	return sizes.Add(excess.Mul(sizes.Add(excess.Scaled(widenGrowth / norm).Plus(widenAtOnce / norm))))
}

// trace returns Failing where Near, and else OK.
func (f *Failures) trace(x *graph.Node) *graph.Node {
	if f == nil {
		return OK.node()
	}
	label, _ := f.Process.Trace(x)
	status := label.IfAbove(graph.Scalar(cautious), Failing.node(), OK.node())
	if f.X.Rows == 0 {
		return status
	}
	reaches := graph.RowOf(f.Radii, func(radius float32) float64 { return float64(radius * radius) })
	squares := x.Sub(graph.Constant(f.X)).Squared().Sum().Transpose()
	return status.Max(squares.IfAbove(reaches, OK.node(), Failing.node()).Largest())
}

func (b *Basis) trace(c *graph.Node) *graph.Node {
	return c.Times(graph.Constant(b.V)).Mul(graph.Row(b.Scale)).Add(graph.Row(b.Origin))
}

func (d *SpaceTime) trace(c *graph.Node) *graph.Node {
	if d.dense != nil {
		return d.dense.trace(c)
	}
	core, mean := d.InTime(identity(d.Size()), false), d.InTime(kernel.New[float32](1, d.Size()), true)
	levels := c.Times(graph.Constant(core)).Add(graph.Constant(mean)).Reshape(len(d.Times))
	var fields []*graph.Node
	order, first, placed := make([]int, len(d.Origin)), 0, 0
	for _, field := range d.Space {
		if len(field.Unknowns) == 0 {
			continue
		}
		own, vectors := levels.Columns(0, 1), kernel.New[float32](1, len(field.Unknowns)) // of a constant field
		if field.Vectors.Rows > 0 {
			own, vectors = levels.Columns(first, first+field.Vectors.Rows), field.Vectors
		}
		fields = append(fields, own.Times(graph.Constant(vectors)))
		for at, i := range field.Unknowns {
			order[i] = placed + at
		}
		first += field.Vectors.Rows
		placed += len(field.Unknowns)
	}
	return graph.Join(fields...).Pick(order).Mul(graph.Row(d.Scale)).Add(graph.Row(d.Origin)).Reshape(1)
}

func identity(size int) Floats {
	m := kernel.New[float32](size, size)
	for i := range size {
		m.Row(i)[i] = 1
	}
	return m
}
