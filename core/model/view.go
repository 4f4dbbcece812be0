package model

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// A view is a model whose solution is some linear readings H u of another's. Its forward queries
// cost nothing that grows with the mesh.

// Whole returns the model that this one is a view of, or itself.
func (m *Model) Whole() *Model { return cmp.Or(m.whole.loadedAs, m.whole) }

// ReadingNames returns the names in a table of what the model answers. The levels of a whole solution are numbered
// on from each other, and the readings of a view are marked with their times.
func (m *Model) ReadingNames() (names []string) {
	if m.Times() == nil {
		return m.SensorNames()
	}
	if m.whole == m && m.Saved == nil {
		return spec.ValueNames("u", m.Dofs(), m.Fields.Complex)
	}
	sensors := m.SensorNames()
	for _, t := range m.Times() {
		for _, sensor := range sensors {
			names = append(names, fmt.Sprint(sensor, "@", t))
		}
	}
	return names
}

// SensorNames returns those of what the model answers at one time.
func (m *Model) SensorNames() []string {
	switch {
	case m.readings != nil:
		return m.readings
	case m.Summary.OutputsAlone:
		return m.fieldColumns()
	}
	return spec.ValueNames("u", len(m.Fields.Of), m.Fields.Complex)
}

// HasSensors reports whether the model answers something else than the solution's own unknowns.
func (m *Model) HasSensors() bool { return m.readings != nil }

// RequireWhole refuses an action that needs the whole solution, here or among the ranks.
func (m *Model) RequireWhole(action string) error {
	switch {
	case m.whole != m || m.Saved != nil:
		return fault.Argument.Errorf("a view of a model cannot be %s. Use the model that it was made from", action)
	case m.Fields.Rows.Partial() && m.Owners() == nil:
		return fault.Argument.Errorf("a model of some rows cannot be %s without the ranks that hold the others. "+
			"Load it whole, or with their communicator", action)
	}
	return nil
}

// checkViewable refuses sensors on a view, unless that was loaded from its own file.
func (m *Model) checkViewable() error {
	if m.whole == m && m.Saved != nil {
		return nil
	}
	return m.RequireWhole("viewed again")
}

// blankView is a view whose arrays its maker fills.
type blankView struct {
	*Model
	basis  *Basis
	errors *Modal
}

func (m *Model) newView(readings int) (blankView, error) {
	if err := cmp.Or(m.checkViewable(), m.Owners().Agree("the number of sensors", readings)); err != nil {
		return blankView{}, err
	}
	const bytesBeside = 1024  // of a reading's name, and its part of an answer
	const bytesPerVector = 16 // in single precision, with the copies that a query makes
	vectors := m.Size() + m.ErrorModel.Misses().Outside.Rows
	limit := memory.Limit{Most: math.MaxInt32, Bytes: float64(bytesBeside + bytesPerVector*vectors)}
	if readings > limit.Count() {
		return blankView{}, fault.Argument.Errorf("%d readings are beyond %s. Ask for fewer at a time",
			readings, limit.Of("readings"))
	}
	view := blankView{
		basis:  &Basis{make([]float64, readings), make([]float64, readings), kernel.New[float32](m.Size(), readings)},
		errors: &Modal{Factor: m.ErrorModel.Inside(), Variance: make([]float32, readings)},
	}
	view.errors.Samples = m.ErrorModel.Misses()
	view.errors.Samples.Outside = kernel.New[float32](view.errors.Samples.Outside.Rows, readings)
	parts := m.Parts
	parts.Fields, _ = spec.DeclareFields(readings, nil, ranks.Rows{})
	parts.Fields.Complex = m.Fields.Complex
	parts.Geometry = Geometry{}
	parts.Decoder = view.basis
	parts.ErrorModel = view.errors
	view.Model = New(parts)
	view.whole, view.readings = m, spec.ValueNames("y", readings, m.Fields.Complex)
	return view, nil
}

// copyError gives a reading the error that an unknown has outside the basis.
func (view blankView) copyError(reading, unknown int) {
	whole := view.whole.ErrorModel
	view.errors.Variance[reading] = whole.Outside()[unknown]
	misses := whole.Misses().Outside
	for i := range misses.Rows {
		view.errors.Samples.Outside.Row(i)[reading] = misses.Row(i)[unknown]
	}
}

var errNoSensors = fault.Argument.Errorf("there are no sensors. Give at least one")

// Select returns the view of some unknowns, which may repeat. They go by their global ids.
func (m *Model) Select(unknowns []int) (*Model, error) {
	if len(unknowns) == 0 {
		return nil, errNoSensors
	}
	for at, id := range unknowns {
		if id < 0 || id >= m.Fields.Unknowns() {
			return nil, fault.Argument.Errorf("sensor %d is at u_%d, but the solution runs from u_0 to u_%d",
				at, id, m.Fields.Unknowns()-1)
		}
	}
	values := spec.ValuesOf(unknowns, m.Fields.Complex)
	if e, ok := m.ErrorModel.(*overTime); ok {
		return m.selectOverTime(e, values)
	}
	view, err := m.newView(len(values))
	if err != nil {
		return nil, err
	}
	b := view.basis
	origin, scale := m.Decoder.Frame()
	take := func(at, i int) {
		b.Origin[at], b.Scale[at] = origin[i], scale[i]
		view.copyError(at, i)
		column := m.Decoder.Vectors(i, i+1)
		for j := range column.Rows {
			b.V.Row(j)[at] = column.Row(j)[0]
		}
	}
	rows, places := m.Fields.Rows, map[int][]int{}
	name := func(id int) string { return spec.ValueName("u", id, m.Fields.Complex) }
	if m.HasSensors() || (m.Summary.OutputsAlone && !rows.Partial()) {
		columns := m.SensorNames()
		name = func(id int) string { return columns[id] }
	}
	for at, id := range values {
		view.readings[at] = name(id)
		if rows.Partial() {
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
	rows.Merge(kernel.Bytes(b.Origin))
	rows.Merge(kernel.Bytes(b.Scale))
	rows.Merge(kernel.Bytes(b.V.Data))
	rows.Merge(kernel.Bytes(view.errors.Variance))
	rows.Merge(kernel.Bytes(view.errors.Samples.Outside.Data))
	return view.Model, nil
}

// Combine returns the view of some weighted sums of the unknowns, with a row of weights for each.
func (m *Model) Combine(weights Batch) (*Model, error) {
	if weights.Rows == 0 {
		return nil, errNoSensors
	}
	if weights.Cols != len(m.Fields.Of) {
		return nil, fault.Argument.Errorf("each sensor has %d weights, but the solution has %d unknowns%s. "+
			"Give a row for each sensor", weights.Cols, len(m.Fields.Of)/m.Fields.Parts(),
			spec.PairNote(m.Fields.Complex))
	}
	if m.Fields.Complex {
		weights = realWeights(weights)
	}
	if e, ok := m.ErrorModel.(*overTime); ok {
		return m.combineOverTime(e, weights)
	}
	view, err := m.newView(weights.Rows)
	if err != nil {
		return nil, err
	}
	b, owners, outside := view.basis, m.Owners(), m.ErrorModel.Outside()
	misses := m.ErrorModel.Misses().Outside
	origin, scale := m.Decoder.Frame()
	unit, column := kernel.New[float32](1, m.Dofs()), kernel.New[float32](1, m.Size())
	for at := range weights.Rows {
		w := floats.MulTo(make([]float64, m.Dofs()), weights.Row(at), scale)
		if i := kernel.FirstNonFinite(w); i >= 0 {
			return nil, fault.Argument.Errorf("sensor %d has the weight %v for u_%d, but all must be finite",
				at/m.Fields.Parts(), weights.Row(at)[i], i/m.Fields.Parts())
		}
		b.Origin[at] = owners.Dot(weights.Row(at), origin)
		b.Scale[at] = max(floats.Norm(ranks.Gather(owners, floats.Norm(w, 2)), 2), math.SmallestNonzeroFloat64)
		for i, weight := range w {
			unit.Data[i] = float32(weight / b.Scale[at])
			view.errors.Variance[at] += unit.Data[i] * unit.Data[i] * outside[i]
		}
		m.Decoder.Project(column, unit, new(Workspace))
		for j, v := range column.Data {
			b.V.Row(j)[at] = v
		}
		if misses.Rows > 0 {
			kernel.Dots32(view.errors.Samples.Outside.Columns(at, at+1), misses, unit)
		}
	}
	owners.Sum32(view.errors.Variance)
	owners.Sum32(view.errors.Samples.Outside.Data)
	owners.Sum32(b.V.Data)
	for at := 0; at < weights.Rows && misses.Rows > 0; at++ { // without them, the unknowns count as independent
		view.errors.Variance[at] = float32(view.errors.Samples.outsideVariance(at))
	}
	return view.Model, nil
}
