package spec

import (
	"github.com/pddlvm/pddlvm/internal/graph"
)

// Each function here is the twin of one that computes, and a test holds the two together.

func centreOf(c Coordinate) float64 { return c.Centre }
func scaleOf(c Coordinate) float64  { return c.Scale }
func medianOf(c Coordinate) float64 { return c.Median }
func widthOf(c Coordinate) float64  { return c.Width }
func isLog(c Coordinate) bool       { return c.Log }
func hasWidth(c Coordinate) bool    { return !c.Log && c.Width > 0 }

func traceLog(values *graph.Node) *graph.Node {
	return values.AtLeast(leastPositive).Log()
}

// TraceEncode is Encode for a column of values with each coordinate, as a graph.
func TraceEncode(values *graph.Node, coordinates []Coordinate) *graph.Node {
	t := graph.Change(values, coordinates, isLog, func(v *graph.Node, _ []Coordinate) *graph.Node {
		return traceLog(v)
	})
	t = graph.Change(t, coordinates, hasWidth, func(v *graph.Node, own []Coordinate) *graph.Node {
		const large = 1e8 // from here on, the root of s^2 + 1 is s
		s := v.Sub(graph.RowOf(own, medianOf)).Div(graph.RowOf(own, widthOf))
		size := s.Abs()
		return size.Add(size.AtMost(large).Squared().Plus(1).Sqrt().Max(size)).Log().Signed(s)
	})
	x := t.Sub(graph.RowOf(coordinates, centreOf)).Div(graph.RowOf(coordinates, scaleOf))
	periodic := func(c Coordinate) bool { return c.Periodic }
	x = graph.Change(x, coordinates, periodic, func(x *graph.Node, _ []Coordinate) *graph.Node {
		wrapped := x.Sub(x.Scaled(1 / Turn).Round().Scaled(Turn))
		return x.Abs().IfAbove(graph.Scalar(Turn/2+seamRounding), wrapped, x)
	})
	return x.Clamp(-farthest, farthest)
}

// TraceValues is Value for a column of inputs with each coordinate, as a graph.
func TraceValues(x *graph.Node, coordinates []Coordinate) *graph.Node {
	t := x.Mul(graph.RowOf(coordinates, scaleOf)).Add(graph.RowOf(coordinates, centreOf))
	t = graph.Change(t, coordinates, hasWidth, func(t *graph.Node, own []Coordinate) *graph.Node {
		t = t.Clamp(-largestExponent, largestExponent)
		sinh := t.Exp().Sub(t.Scaled(-1).Exp()).Scaled(0.5)
		return sinh.Mul(graph.RowOf(own, widthOf)).Add(graph.RowOf(own, medianOf))
	})
	return graph.Change(t, coordinates, isLog, func(t *graph.Node, _ []Coordinate) *graph.Node {
		return t.AtMost(largestExponent).Exp()
	})
}

// Trace is Project as a graph. The excess is the constant 0 if no block has a joint prior.
func (part Part) Trace(values *graph.Node) (entries, excess *graph.Node) {
	excess = graph.Scalar(0)
	if !part.HasModes {
		return values, excess
	}
	var blocks []*graph.Node
	for _, s := range part.Spans {
		own := values.Columns(s.Value, s.Value+s.Len())
		if s.Joint != nil {
			if s.Prior == LogNormal {
				own = traceLog(own)
			}
			var unlikely *graph.Node
			own, unlikely = s.Joint.test.Trace(own.Sub(graph.Row(s.A)).Div(graph.Row(s.B)).Clamp(-farthest, farthest))
			excess = unlikely.Add(excess)
		}
		blocks = append(blocks, own)
	}
	return graph.Join(blocks...), excess
}
