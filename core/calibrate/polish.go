package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Polish returns the model with an inverse map that is polished through the forward map, if that is far better on
// some solved cases, and otherwise the model as it is. It comes before a calibration on the same cases.
//
// A polished answer takes ten to a thousand times as long. Beside a network or a kernel, which answer in
// microseconds, it is tried unasked only where the inverse map is rough.
func Polish(m *model.Model, solved Cases, o spec.Options) *model.Model {
	const (
		fewestCases = 8
		rough       = 1e-3 // a squared error, in the coordinate of an input
		clearly     = 0.6  // the share of the error that the polish may leave, in the geometric mean
	)
	asInThePaper := o.Direct() || o.Covariance != spec.DefaultOptions().Covariance
	unwanted := o.Polish == spec.Never || (asInThePaper && o.Polish != spec.Always)
	if m.InverseMap == nil || solved.Len() < fewestCases || unwanted {
		return m
	}
	projected := solved.Project(m)
	before, _ := inverseErrors(m, m.InverseMap, projected)
	cheap := m.ForwardMap.Form() != spec.Equations && o.Polish != spec.Always
	if cheap && floats.Max(before) < rough {
		return m
	}
	stretch := slices.Repeat([]float64{1}, len(before))
	polished := remember(model.NewPolished(&m.Parts, usualErrors(m, projected), stretch), projected)
	after, astray := inverseErrors(m, polished, projected)
	var logRatio float64
	for j := range before {
		logRatio += math.Log(after[j]/before[j]) / float64(len(before))
	}
	needed := clearly
	if cheap {
		needed = clearly * clearly * clearly
	}
	if !(logRatio < math.Log(needed)) || astray {
		return m
	}
	parts := m.Parts
	parts.InverseMap = polished
	return model.New(parts)
}

// FitPolished is Polish and then Fit, with no pool. Only so many of the cases are polished, since each may take as
// long as many solves. The forward map is still judged by all.
func FitPolished(m *model.Model, solved Cases, polished int, o spec.Options) (*model.Model, model.Accuracy, error) {
	if m.InverseMap == nil {
		return Fit(m, Pool{}, solved)
	}
	some := solved.slice(0, min(polished, solved.Len()))
	few, ofFew, err := Fit(Polish(m, some, o), Pool{}, some)
	if err != nil || some.Len() == solved.Len() {
		return few, ofFew, err
	}
	parts := m.Parts
	parts.InverseMap = nil
	whole, accuracy, err := Fit(model.New(parts), Pool{}, solved)
	if err != nil {
		return nil, accuracy, err
	}
	parts = whole.Parts
	parts.InverseMap = few.InverseMap
	if inverse, kept := few.InverseMap.(*model.Polished); kept {
		inverse.Forward = parts.ForwardMap
	}
	accuracy.InverseError, accuracy.FittedError = ofFew.InverseError, ofFew.FittedError
	accuracy.InverseCoverage, accuracy.Record = ofFew.InverseCoverage, ofFew.Record
	return model.New(parts), accuracy, nil
}

// usualErrors returns the standard deviation of each coefficient's error in a typical case.
func usualErrors(m *model.Model, projected Entries) []float64 {
	const rounding = 6e-8
	answers, count := model.Coefficients(m.ForwardMap, projected.X), float64(projected.X.Rows)
	shape, miss := make([]float64, m.Size()), make([]float64, m.Size())
	var logLength float64
	for i := range answers.Rows {
		for j, truth := range projected.C.Row(i) {
			miss[j] = math.Hypot(float64(truth-answers.Row(i)[j]), rounding*(math.Abs(float64(truth))+rounding))
		}
		length := kernel.Norm(miss)
		logLength += math.Log(length) / count
		for j := range shape {
			shape[j] += miss[j] * miss[j] / length / length / count
		}
	}
	for j := range shape {
		shape[j] = math.Exp(logLength) * math.Sqrt(shape[j])
	}
	return shape
}

// inverseErrors returns the mean squared error of each inferred input. It also reports whether some answers are far
// off with great confidence, as when two sets of parameters have the same solution and the map takes one.
func inverseErrors(m *model.Model, inverse model.InverseMap, projected Entries) (squares []float64, astray bool) {
	const (
		farOff, manySpreads = 0.1, 30 // of an input; and times its spread
		mostAstray          = 0.01    // of the answers
		least               = 1e-14
	)
	d, count := len(m.InferredInputs), float64(projected.X.Rows)
	squares = slices.Repeat([]float64{least}, d)
	mean, factor, w := make([]float64, d), kernel.New[float64](d, d), new(model.Workspace)
	var wrong float64
	for i := range projected.X.Rows {
		if beyondACut(m, projected.X.Row(i)) {
			continue
		}
		inverse.Posterior(inverse.Apply(projected.C.Slice(i, i+1), projected.X.Slice(i, i+1), w).Row(0), mean, factor)
		for j, input := range m.InferredInputs {
			miss := math.Abs(m.Coordinate(input).Wrap(mean[j] - float64(projected.X.Row(i)[input])))
			if squares[j] += miss * miss / count; miss > max(farOff, manySpreads*kernel.Norm(factor.Row(j))) {
				wrong++
			}
		}
	}
	return squares, wrong > mostAstray*count*float64(d)
}

// beyondACut reports whether a case lies outside the region of a focused model, where the polish may not go.
func beyondACut(m *model.Model, x []float32) bool {
	return slices.ContainsFunc(m.InferredInputs, func(input int) bool {
		_, isCut := m.CutOf(input)
		low, high := m.InputRange(input)
		return isCut && (float64(x[input]) < low || float64(x[input]) > high)
	})
}

// remembered is an inverse map that has answered some cases in advance, since a calibration asks for each three times.
type remembered struct {
	model.InverseMap
	rows map[string][]float32 // by the coefficients, which also tell the known inputs of one of those cases
}

func remember(inverse model.InverseMap, projected Entries) remembered {
	const mostValues = 1 << 25 // of the answers' covariances
	projected = projected.first(mostValues / (projected.X.Cols * projected.X.Cols))
	r := remembered{inverse, map[string][]float32{}}
	rows := inverse.Apply(projected.C, projected.X, new(model.Workspace))
	for i := range rows.Rows {
		r.rows[string(kernel.Bytes(projected.C.Row(i)))] = rows.Row(i)
	}
	return r
}

func (r remembered) Apply(c, x model.Floats, w *model.Workspace) model.Floats {
	if row, found := r.rows[string(kernel.Bytes(c.Data))]; found {
		return kernel.Vector(row)
	}
	return r.InverseMap.Apply(c, x, w)
}

func (r remembered) Widened(factors []float64) model.InverseMap {
	return remembered{r.InverseMap.Widened(factors), r.rows}
}

// remembering returns a model whose inverse map, if it is polished, has answered some cases in advance.
func remembering(m *model.Model, solved Cases) *model.Model {
	if _, polished := m.InverseMap.(*model.Polished); !polished {
		return m
	}
	parts := m.Parts
	parts.InverseMap = remember(m.InverseMap, solved.Project(m))
	return model.New(parts)
}

// forgetting returns a model without the answers that its inverse map remembers.
func forgetting(m *model.Model) *model.Model {
	r, remembers := m.InverseMap.(remembered)
	if !remembers {
		return m
	}
	parts, polished := m.Parts, *r.InverseMap.(*model.Polished)
	polished.Forward = parts.ForwardMap // which has the same means, and is the one that a file keeps
	parts.InverseMap = &polished
	return model.New(parts)
}
