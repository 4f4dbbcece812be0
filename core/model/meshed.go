package model

import (
	"fmt"
	"slices"
	"sync"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/vtu"
)

// Meshed is a solution's layout on cells whose type is beyond doubt.
type Meshed struct {
	Nodal
	Type vtu.CellType
	// Scalars returns each component of each field as a function of place. Its sums count unknowns, and not the parts
	// of complex ones. It is made on first use.
	Scalars func() [][]*vtu.Scalar

	locator func() *vtu.Locator
}

// Meshed returns the mesh of the model that this one is, or is a view of.
func (m *Model) Meshed() (*Meshed, error) { return m.whole.meshed() }

// newMeshed takes the typical values of one level, in which a complex unknown has two.
func (m *Model) newMeshed(typical vtu.Typical) (*Meshed, error) {
	if m.Fields.Rows.Partial() {
		return nil, fault.Argument.Errorf("a model of some rows has no mesh. Load it whole")
	}
	if !m.hasCells() {
		return nil, fault.Argument.Errorf("the model has no mesh. " +
			"Give the problem its coordinates and cells, and train again")
	}
	if _, cells, doubtful := warning.Find[warning.DoubtfulCells](m.Summary.Warnings); doubtful {
		return nil, fault.Argument.Errorf("the model's mesh cannot be used: %s, and train again", cells.Doubt)
	}
	nodal := m.Nodal()
	cellType, err := nodal.CellType()
	if err != nil { // a file of format version 1 has no such warning
		return nil, fault.Argument.Errorf("the model's mesh cannot be used: %w, and train again", err)
	}
	mesh := &Meshed{Nodal: nodal, Type: cellType}
	mesh.locator = sync.OnceValue(func() *vtu.Locator {
		return vtu.NewLocator(vtu.Mesh{Points: nodal.Points, Cells: nodal.Cells}, cellType)
	})
	mesh.Scalars = sync.OnceValue(func() [][]*vtu.Scalar {
		return mesh.scalars(m.Mesh(), m.Fields.Parts(), typical)
	})
	return mesh, nil
}

// typical returns one value of a level in the origin, and in the leading vectors.
func (m *Model) typical(i int) []float64 {
	const leading = 8
	values := make([]float64, 1+leading)
	switch d := m.Decoder.(type) {
	case *Basis:
		values[0] = d.Origin[i]
		for j := range min(d.V.Rows, leading) {
			values[1+j] = d.Scale[i] * float64(d.V.Row(j)[i])
		}
	case *SpaceTime:
		field := d.Space[m.Fields.Of[i]]
		at, _ := slices.BinarySearch(field.Unknowns, i)
		values[0] = d.Origin[i]
		for j := range min(field.Vectors.Rows, leading) {
			values[1+j] = d.Scale[i] * float64(field.Vectors.Row(j)[at])
		}
	}
	return values
}

func (g *Geometry) hasCells() bool { return g.Cells.Rows > 0 || g.Grid != nil }

func (mesh *Meshed) scalars(g Geometry, parts int, typical vtu.Typical) [][]*vtu.Scalar {
	ofUnknown := func(i int) (values []float64) {
		for part := range parts {
			values = append(values, typical(parts*i+part)...)
		}
		return values
	}
	all := vtu.Unknowns{Points: g.Points, Typical: ofUnknown, Values: vtu.NewSums(g.PointValues)}
	scalars := make([][]*vtu.Scalar, len(mesh.Fields))
	for field, components := range mesh.Fields {
		for component, positions := range components {
			atNodes := slices.Clone(positions)
			for node, position := range positions {
				if position >= 0 {
					atNodes[node] = position / parts
				}
			}
			scalar := mesh.locator().NewScalar(mesh.Members[field][component], atNodes, all)
			scalars[field] = append(scalars[field], scalar)
		}
	}
	return scalars
}

// component is one of a field's.
type component struct {
	*vtu.Scalar
	field, first int // its first unknown
}

// components returns those that have values in some cell, in the order of their first unknowns.
func (mesh *Meshed) components() (components []component) {
	for field, scalars := range mesh.Scalars() {
		for at, scalar := range scalars {
			if scalar.CoversACell() {
				components = append(components, component{scalar, field, mesh.Members[field][at][0]})
			}
		}
	}
	slices.SortFunc(components, func(a, b component) int { return a.first - b.first })
	return components
}

// sumsAt returns each value that the mesh gives at some points, as a sum of the values of one level: every component
// at the first point, then at the second, and so on.
func (mesh *Meshed) sumsAt(points Batch, fields spec.Fields) (sums []vtu.Sum, err error) {
	if points.Cols != mesh.Points.Cols {
		return nil, fault.Argument.Errorf(
			"each point has %d coordinates, but the mesh has %d. Give a row for each point",
			points.Cols, mesh.Points.Cols)
	}
	components := mesh.components()
	if components == nil {
		return nil, fault.Argument.Errorf("no field has its unknowns at the nodes of an element, so none can be " +
			"interpolated. Give the sensors as weights")
	}
	const valuesPerSum = 64 // with its terms
	if err := CheckRoom(points.Rows, valuesPerSum*len(components)); err != nil {
		return nil, err
	}
	for i := range points.Rows {
		point := points.Row(i)
		site, inside := mesh.locator().Find(point)
		if !inside {
			return nil, fault.Argument.Errorf("point %d, at %g, lies outside the mesh%s. Ask at points in its cells",
				i, point, mesh.whereabouts(point))
		}
		for _, c := range components {
			sum, ok := c.At(point, site)
			if !ok {
				return nil, fault.Argument.Errorf("the field %q has no unknowns around point %d, at %g. "+
					"Ask where every field has some, or give the sensors as weights", fields.Names[c.field], i, point)
			}
			if betweenNodes := len(sum.Unknowns) > 1; betweenNodes && c.Hierarchical {
				return nil, fault.Argument.Errorf("the field %q has unknowns between the nodes that are no values, as "+
					"in a hierarchical element. Give the problem its point_values, or the sensors as weights",
					fields.Names[c.field])
			}
			sums = append(sums, ofValues(sum, fields.Complex)...)
		}
	}
	return sums, nil
}

// ofValues returns a sum of unknowns as one of values or, if they are complex, as one for each part.
func ofValues(sum vtu.Sum, isComplex bool) (sums []vtu.Sum) {
	parts := spec.PartsOf(isComplex)
	for part := range parts {
		values := make([]int, len(sum.Unknowns))
		for at, i := range sum.Unknowns {
			values[at] = parts*i + part
		}
		sums = append(sums, vtu.Sum{Unknowns: values, Weights: sum.Weights})
	}
	return sums
}

// whereabouts says how a point misses the mesh.
func (mesh *Meshed) whereabouts(point []float64) string {
	low, high := mesh.locator().Bounds()
	for d, x := range point {
		if !(x >= low[d] && x <= high[d]) {
			return fmt.Sprintf(", whose coordinate %d runs from %g to %g", d, low[d], high[d])
		}
	}
	return ", though within its bounds, as in a hole"
}
