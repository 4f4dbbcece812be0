package model

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/graph"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

func (a *Alpha) trace(x *graph.Node) (c, sizes *graph.Node) {
	n, values := a.Network, x
	for i, layer := range n.Layers {
		if layer.Rows-1 > values.Cols {
			values = graph.Join(values, x)
		}
		values = values.Times(graph.Constant(layer.Slice(0, layer.Rows-1))).Add(graph.Row(layer.Row(layer.Rows - 1)))
		if i < len(n.Layers)-1 {
			values = values.Mul(values.Sigmoid())
		}
	}
	c = values.Columns(0, a.Size)
	if n.Anchor != nil {
		stretch := values.Columns(values.Cols-1, values.Cols).Clamp(-LargestStretch, LargestStretch).Exp()
		c = c.Sub(graph.Row(n.Anchor)).Mul(stretch).Add(graph.Row(n.Anchor))
	}
	low, high := n.LogVariance[0], n.LogVariance[1]
	return c, values.Columns(a.Size, n.Outputs()).Sigmoid().Scaled((high - low) / 2).Plus(low / 2).Exp()
}

func (k *Kernel) trace(x *graph.Node) (c, sizes *graph.Node) {
	c, claimed := k.Process.Trace(x)
	return c, claimed.Squared().Plus(k.Floor * k.Floor).Sqrt().Scaled(k.Factor)
}

func (s *stacked) trace(x *graph.Node) (c, sizes *graph.Node) {
	var parts, ofParts []*graph.Node
	var owners []int
	for i, k := range s.each {
		part, size := k.trace(x)
		parts, ofParts = append(parts, part), append(ofParts, size)
		owners = append(owners, slices.Repeat([]int{i}, k.Size)...)
	}
	return graph.Join(parts...), graph.Join(ofParts...).Pick(owners)
}

func (e *Equations) trace(x *graph.Node) (c, sizes *graph.Node) {
	count, size := e.Pencil.Shape().Count, len(e.Zero)
	mixed := e.Terms.trace(x, e.Priors).Times(graph.Constant(e.Mix))
	weights := mixed.Columns(0, count)

	probe := kernel.New[float64](2, size)
	setProbe(probe.Row(1))
	firstRow := graph.Constant(kernel.View([]float64{1, 0}, 2, 1))
	loads := mixed.Columns(count, mixed.Cols).Mul(firstRow).Add(graph.Constant(probe))
	var raises []float64
	for doubt := 0.0; e.Definite && doubt < 1; doubt = nextDoubt(doubt) {
		raises = append(raises, doubt)
	}
	solved := graph.Solve(e.Pencil.trace(weights), loads, raises)

	zero, one := graph.Scalar(0), graph.Scalar(1)
	squared := func(v *graph.Node) *graph.Node { return v.Squared().Sum() }
	tailOf := func(v *graph.Node) *graph.Node { return squared(v.Columns(tailStart(v.Cols), v.Cols)) }
	farthest := graph.Scalar(farthestCoefficient * farthestCoefficient)
	c = solved.Columns(0, size)
	doubt := farthest.IfAbove(squared(c), solved.Columns(2*size, 2*size+1), one)
	c = one.IfAbove(doubt, c, zero)

	length := squared(c.Sub(graph.Row(e.Zero))).Plus(e.ZeroDistance)
	response := one.IfAbove(doubt, length.Mul(squared(solved.Columns(size, 2*size))), zero)
	var seen [len(Symptoms{})]*graph.Node
	seen[ofRounding], seen[ofBasis] = squared(c).Plus(1), tailOf(c)
	seen[ofStiffness], seen[ofTerms] = response.Mul(squared(weights)), response.Mul(tailOf(weights))
	variance := graph.Join(seen[:]...).Mul(graph.Row(e.Weights[:])).Sum().Add(doubt.Squared().Mul(length.Plus(1)))
	return c, farthest.IfAbove(variance, variance, farthest).Sqrt()
}

func (t *Terms) trace(x *graph.Node, priors Priors) *graph.Node {
	var parts []*graph.Node
	if len(t.Factors) > 0 {
		parts = append(parts, traceFactors(x, t.Factors, priors))
	}
	if t.Rates.Rows > 0 {
		rates := t.Rates.Transposed()
		exponents := x.Times(graph.Constant(rates.Slice(0, x.Cols))).Add(graph.Row(rates.Row(x.Cols)))
		parts = append(parts, exponents.AtMost(largestExponent).Exp())
	}
	factors := graph.Join(append(parts, x.Columns(0, 1).Scaled(0).Plus(1))...) // the 1 fills up a short product
	longest := slices.MaxFunc(t.Products, func(a, b []int) int { return len(a) - len(b) })
	values := graph.Scalar(1)
	for place := range max(len(longest), 1) {
		chosen := slices.Repeat([]int{factors.Cols - 1}, t.Len())
		for j, product := range t.Products {
			if place < len(product) {
				chosen[j] = product[place]
			}
		}
		values = factors.Pick(chosen).Mul(values)
	}
	return values
}

func traceFactors(x *graph.Node, factors []Factor, priors Priors) *graph.Node {
	var inputs []int
	for _, f := range factors {
		inputs = append(inputs, f.Input)
	}
	isPower := func(f Factor) bool { return f.Power != 0 }
	t := graph.Change(x.Pick(inputs), factors, isPower, func(x *graph.Node, own []Factor) *graph.Node {
		var coordinates []spec.Coordinate
		for _, f := range own {
			coordinates = append(coordinates, priors.Coordinate(f.Input))
		}
		return spec.TraceValues(x, coordinates)
	})
	isInverse := func(f Factor) bool { return f.Power < 0 }
	t = graph.Change(t, factors, isInverse, func(t *graph.Node, _ []Factor) *graph.Node {
		return graph.Scalar(1).Div(t)
	})
	centres := graph.RowOf(factors, func(f Factor) float64 { return f.Centre })
	return t.Sub(centres).Div(graph.RowOf(factors, func(f Factor) float64 { return f.Scale }))
}

// trace sums only the upper triangle of a symmetric matrix.
func (p *pencil[T]) trace(weights *graph.Node) *graph.Node {
	entries, places := kernel.Reserve[T](p.Entries(), p.Count), make([]int, p.Size*p.Size)
	for i, rows := range p.rows {
		columns := rows.Transposed()
		for j := range p.Size {
			if p.Symmetric && j < i {
				places[i*p.Size+j] = places[j*p.Size+i]
				continue
			}
			places[i*p.Size+j] = entries.Rows
			entries.Append(columns.Row(j - p.First(i)))
		}
	}
	return weights.Times(graph.Constant(entries.Transposed())).Pick(places).Reshape(p.Size)
}
