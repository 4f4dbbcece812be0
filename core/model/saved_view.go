package model

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// A view is saved as a model whose solution is its readings. That has the forward map, and nothing of the size of
// the mesh. Its vectors are not orthonormal, so it has no inverse map.

// SavedView is what such a model keeps of the one that it was made from.
type SavedView struct {
	// Readings are the names, or nil if the view has all unknowns at some times.
	Readings  []string `json:"readings,omitempty"`
	ErrorNorm float64  `json:"error_norm"`
	// OfOutputs says that the readings are outputs. If there are several, Stacked has the size of each one's map.
	OfOutputs bool  `json:"of_outputs,omitzero"`
	Stacked   []int `json:"stacked,omitempty"`
	// Times are those of a view at other times than the levels, which the file keeps all of.
	Times []float64 `json:"times,omitempty"`
}

// ofOutputs is ViewsOutputs, also after a view was saved.
func (m *Model) ofOutputs() bool { return m.ViewsOutputs() || (m.Saved != nil && m.Saved.OfOutputs) }

// standalone returns the model whose file is m's.
func (m *Model) standalone() *Model {
	if m.whole == m {
		return m
	}
	parts := m.Parts
	parts.Saved = &SavedView{Readings: m.readings, ErrorNorm: m.coefficientsErrorNorm(), OfOutputs: m.ofOutputs()}
	parts.InverseMap, parts.Observer, parts.Outputs, parts.FieldVariance = nil, nil, nil, nil
	parts.Summary.Record, parts.Summary.OutputsAlone = nil, false
	if maps, ok := m.ForwardMap.(*stacked); ok {
		for _, k := range maps.each {
			parts.Saved.Stacked = append(parts.Saved.Stacked, k.Size)
		}
	}
	if e, ok := m.ErrorModel.(*overTime); ok {
		if e.decoder.stencils != nil {
			parts.Saved.Times = e.decoder.Times
		}
		parts.Decoder, parts.ErrorModel = m.whole.Decoder, m.whole.ErrorModel
		if m.HasSensors() {
			parts.Decoder, parts.ErrorModel = e.atEveryLevel(m.whole.Decoder.(*SpaceTime))
		}
	}
	return New(parts)
}

// atEveryLevel returns the parts that answer a view's sensors at the levels of the whole model's decoder.
func (e *overTime) atEveryLevel(whole *SpaceTime) (Decoder, ErrorModel) {
	d := whole.withSpace(e.decoder.Origin, e.decoder.Scale, e.decoder.Space)
	levels, sensors := len(d.Times), len(d.Origin)
	if sensors < d.Width() { // the sensors themselves are then the shorter coefficients
		mean := make([]float32, levels*sensors)
		d.each(kernel.New[float32](1, d.Size()), true, func(_, level int, _ []int, values []float32) {
			copy(mean[level*sensors:], values)
		})
		d = &SpaceTime{
			Times: d.Times, Origin: d.Origin, Scale: d.Scale, Mean: mean, Core: d.Vectors(0, levels*sensors),
			Space: []FieldVectors{{spec.Range(0, sensors), identity(sensors)}},
		}
	}
	bands := *e.TimeBands
	bands.Lengths = kernel.View(slices.Repeat([]float32{1}, levels), levels, 1)
	bands.Shapes = kernel.New[float32](levels, sensors)
	for level := range levels {
		e.atLevel(level, bands.Shapes.Row(level))
	}
	return d, bands.ErrorModel(d)
}

func checkSavedView(f *file) {
	v := f.View
	if v == nil {
		return
	}
	named := len(v.Readings) == f.Dofs || (v.Readings == nil && v.Times != nil)
	f.Require(named && v.ErrorNorm >= 0 && (v.Times == nil || f.Times != nil), "its view is not valid")
}

// restored returns the view that was saved as m.
func (m *Model) restored() (view *Model, err error) {
	if d, ok := m.Decoder.(*SpaceTime); ok && m.HasSensors() {
		d.densify()
	}
	if m.Saved.Times == nil {
		return m, nil
	}
	m.loadedAs, err = m.AtTimes(m.Saved.Times)
	return m.loadedAs, err
}
