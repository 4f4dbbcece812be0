package model

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// A view is a model whose solution is some linear readings H u of another's. Its forward queries
// cost nothing that grows with the mesh.

// Whole returns the model that this one is a view of, or itself.
func (m *Model) Whole() *Model { return m.whole }

// ReadingNames returns the names in a table of what the model answers.
func (m *Model) ReadingNames() []string {
	if m.readings == nil {
		return spec.Numbered("u", m.Dofs())
	}
	return m.readings
}

// RequireWhole refuses an action that needs the whole solution, here or among the ranks.
func (m *Model) RequireWhole(action string) error {
	switch {
	case m.whole != m:
		return fault.Argument.Errorf("a view of a model cannot be %s. Use the model that it was made from", action)
	case m.Fields.Rows.Partial() && m.Owners() == nil:
		return fault.Argument.Errorf("a model of some rows cannot be %s without the ranks that hold the others. Load it whole, or with their communicator", action)
	}
	return nil
}

func (m *Model) newView(readings int) (*Model, error) {
	if err := cmp.Or(m.RequireWhole("viewed again"), m.Owners().Agree("the number of sensors", readings)); err != nil {
		return nil, err
	}
	fields, _ := spec.DeclareFields(readings, nil, ranks.Rows{})
	parts := m.Parts
	parts.Origin, parts.Scale, parts.Outside = make([]float64, readings), make([]float64, readings), make([]float32, readings)
	parts.Vectors, parts.Fields = kernel.New[float32](m.Vectors.Rows, readings), fields
	parts.Geometry = Geometry{}
	view := New(parts)
	view.whole, view.readings = m, spec.Numbered("y", readings)
	return view, nil
}

var errNoSensors = fault.Argument.Errorf("there are no sensors. Give at least one")

// Select returns the view of some unknowns, which may repeat. They go by their global ids.
func (m *Model) Select(unknowns []int) (*Model, error) {
	if len(unknowns) == 0 {
		return nil, errNoSensors
	}
	view, err := m.newView(len(unknowns))
	if err != nil {
		return nil, err
	}
	take := func(at, i int) {
		view.Origin[at], view.Scale[at], view.Outside[at] = m.Origin[i], m.Scale[i], m.Outside[i]
		for j := range m.Vectors.Rows {
			view.Vectors.Row(j)[at] = m.Vectors.Row(j)[i]
		}
	}
	rows, places := m.Fields.Rows, map[int][]int{}
	for at, id := range unknowns {
		if id < 0 || id >= m.Fields.Dofs() {
			return nil, fault.Argument.Errorf("sensor %d is at u_%d, but the solution runs from u_0 to u_%d", at, id, m.Fields.Dofs()-1)
		}
		if view.readings[at] = fmt.Sprintf("u_%d", id); rows.Partial() {
			places[id] = append(places[id], at)
		} else {
			take(at, id)
		}
	}
	for i, id := range rows.IDs {
		for _, at := range places[id] {
			take(at, i)
		}
	}
	if err := rows.Agree("the sensors", unknowns); err != nil {
		return nil, err
	}
	for _, data := range [][]byte{kernel.Bytes(view.Origin), kernel.Bytes(view.Scale), kernel.Bytes(view.Outside), kernel.Bytes(view.Vectors.Data)} {
		rows.Merge(data)
	}
	return view, nil
}

// Combine returns the view of some weighted sums of the unknowns, with a row of weights for each.
func (m *Model) Combine(weights Batch) (*Model, error) {
	if weights.Rows == 0 {
		return nil, errNoSensors
	}
	if weights.Cols != m.Dofs() {
		return nil, fault.Argument.Errorf("each sensor has %d weights, but the solution has %d unknowns. Give a row for each sensor", weights.Cols, m.Dofs())
	}
	view, err := m.newView(weights.Rows)
	if err != nil {
		return nil, err
	}
	scaled, column := kernel.New[float32](1, m.Dofs()), kernel.New[float32](1, m.Vectors.Rows)
	for at := range weights.Rows {
		w := floats.MulTo(make([]float64, m.Dofs()), weights.Row(at), m.Scale)
		if i := kernel.FirstNonFinite(w); i >= 0 {
			return nil, fault.Argument.Errorf("sensor %d has the weight %v for u_%d, but all must be finite", at, weights.Row(at)[i], i)
		}
		view.Origin[at], view.Scale[at] = m.Owners().Dot(weights.Row(at), m.Origin), max(floats.Norm(ranks.Gather(m.Owners(), floats.Norm(w, 2)), 2), math.SmallestNonzeroFloat64)
		for i, weight := range w {
			scaled.Data[i] = float32(weight / view.Scale[at])
			view.Outside[at] += scaled.Data[i] * scaled.Data[i] * m.Outside[i]
		}
		kernel.Dots32(column, scaled, m.Vectors)
		for j, v := range column.Data {
			view.Vectors.Row(j)[at] = v
		}
	}
	m.Owners().Sum32(view.Outside)
	m.Owners().Sum32(view.Vectors.Data)
	return view, nil
}
