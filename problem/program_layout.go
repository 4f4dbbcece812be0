package problem

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/settings"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/internal/vtu"
)

// layout is what a problem file says of a program's solution, whose length only a run will tell.
type layout struct {
	fields             []fieldKeys
	coordinates, cells host.Vectors // of the nodes
	cellType           string
	perNode            int // the numbers of each node, which follow each other in the solution
}

// fieldKeys are those of a [[field]]. Stop and Step are 0 if they were left out.
type fieldKeys struct {
	Name    string    `json:"name"`
	Start   int       `json:"start" min:"0" max:"2147483647"`
	Stop    int       `json:"stop" min:"1" max:"2147483647"`
	Step    int       `json:"step" min:"1" max:"2147483647"`
	Indices []float64 `json:"indices"`
}

// parseLayout takes the paths of the mesh's files, which may be empty.
func parseLayout(fields []settings.Table, coordinates, cells string) (l layout, err error) {
	for i, keys := range fields {
		field, err := parseField(keys)
		if err != nil {
			return l, inTable("field", i, err)
		}
		l.fields = append(l.fields, field)
	}
	if coordinates != "" {
		if l.coordinates, err = readCoordinates(coordinates); err != nil {
			return l, inProblem(fmt.Errorf("coordinates: %w", err))
		}
	}
	if cells != "" {
		if l.cells, err = readCells(cells, l.coordinates.Rows); err != nil {
			return l, inProblem(fmt.Errorf("cells: %w", err))
		}
	}
	return l, nil
}

func parseField(keys settings.Table) (f fieldKeys, err error) {
	if err := settings.Assign(&f, keys); err != nil {
		return f, err
	}
	switch {
	case f.Name == "":
		return f, errors.New(`it needs a name, such as name = "pressure"`)
	case f.Indices != nil && (keys["start"] != nil || f.Stop > 0 || f.Step > 0):
		return f, errors.New("it has both indices and a range. Give either indices, or start, stop and step")
	case slices.ContainsFunc(f.Indices, isNoIndex):
		return f, errors.New("indices must be whole numbers, counted from 0")
	case f.Stop > 0 && f.Stop <= f.Start:
		return f, fmt.Errorf("stop = %d leaves the field empty. Give one more than its last index", f.Stop)
	}
	return f, nil
}

func isNoIndex(value float64) bool {
	return value < 0 || value >= host.MaxDofs || value != math.Trunc(value)
}

// readRows reads rows of numbers with no header.
func readRows(path string) (host.Vectors, error) {
	m, titles, err := table.ReadMatrix(path, nil, table.Optional{})
	switch {
	case err != nil:
		return m, err
	case titles.Doubt != "":
		return m, fmt.Errorf("%s: %s", path, titles.Doubt)
	case len(m.Data) == 0 || !kernel.Finite(m.Data):
		return m, fmt.Errorf("%s must hold rows of finite numbers, and no header", path)
	}
	return m, nil
}

func readCoordinates(path string) (host.Vectors, error) {
	const mostDimensions = 3
	m, err := readRows(path)
	switch {
	case err != nil:
		return m, err
	case m.Cols <= mostDimensions:
		return m, nil
	case m.Rows == 1: // as a NumPy vector is read
		return m.Transposed(), nil
	}
	return m, fmt.Errorf("%s has %d columns. Give each node a row of 1, 2 or 3 coordinates", path, m.Cols)
}

func readCells(path string, points int) (host.Vectors, error) {
	const mostCorners = 64
	if points == 0 {
		return host.Vectors{}, errors.New("there are no coordinates. Give a point for each node too")
	}
	m, err := readRows(path)
	if err != nil {
		return m, err
	}
	if m.Cols < 2 || m.Cols > mostCorners {
		return m, fmt.Errorf("%s has %d columns. Give each cell a row of 2 to %d corners", path, m.Cols, mostCorners)
	}
	for at, corner := range m.Data {
		if isNoIndex(corner) || int(corner) >= points {
			return m, fmt.Errorf("row %d of %s has the corner %g, but the coordinates' rows run from 0 to %d. "+
				"Count the corners from 0", at/m.Cols+1, path, corner, points-1)
		}
	}
	return m, nil
}

// setCellType holds the cells to the type or, if its name is empty, checks that their shapes tell one.
func (l *layout) setCellType(name string) error {
	if l.cells.Rows == 0 {
		if name != "" {
			return errors.New(`there is a cell_type, but no cells. Name their file, such as cells = "cells.txt"`)
		}
		return nil
	}
	l.cellType = name
	_, err := vtu.NewMesh(l.coordinates, l.cells).CellType(name)
	return err
}

// apply gives a problem its size and its layout. After an error the problem is as it was.
func (l layout) apply(p *host.Problem, dofs int) error {
	if err := l.checkNodes(dofs); err != nil {
		return err
	}
	var fields []spec.Declared
	for _, field := range l.fields {
		if field.Start >= dofs || field.Stop > dofs {
			return fault.Argument.Errorf("field %q reaches beyond the %d numbers of the solution. "+
				"Count start from 0, and leave out stop to reach the end", field.Name, dofs)
		}
		fields = append(fields, spec.Declared{Name: field.Name, Indices: field.indices(dofs)})
	}
	if _, err := spec.DeclareFields(dofs, fields, ranks.Rows{}); err != nil {
		return err
	}
	p.Dofs = dofs
	p.Fields = fields
	p.Coordinates, p.Cells = l.byUnknown()
	p.CellType = l.cellType
	return nil
}

func (l layout) checkNodes(dofs int) error {
	nodes := l.coordinates.Rows
	if nodes == 0 || nodes*l.perNode == dofs {
		return nil
	}
	remedy := "Give a row for each node, and as per_node the numbers that each has"
	if dofs%nodes == 0 {
		remedy = fmt.Sprintf("If it lists them node by node, set per_node = %d", dofs/nodes)
	}
	return fault.Argument.Errorf("the coordinates have %d rows, but the solution has %d numbers, "+
		"and per_node is %d. %s", nodes, dofs, l.perNode, remedy)
}

// byUnknown returns the mesh as a host gives it: a point for each unknown, and an unknown for each corner.
func (l layout) byUnknown() (points, cells host.Vectors) {
	if l.perNode == 1 {
		return l.coordinates, l.cells
	}
	points = kernel.New[float64](0, l.coordinates.Cols)
	for unknown := range l.coordinates.Rows * l.perNode {
		points.Append(l.coordinates.Row(unknown / l.perNode))
	}
	cells = l.cells
	cells.Data = slices.Clone(cells.Data)
	floats.Scale(float64(l.perNode), cells.Data)
	return points, cells
}

func (f fieldKeys) indices(dofs int) (indices []int) {
	if f.Indices != nil {
		for _, index := range f.Indices {
			indices = append(indices, int(index))
		}
		return indices
	}
	for index := f.Start; index < cmp.Or(f.Stop, dofs); index += max(f.Step, 1) {
		indices = append(indices, index)
	}
	return indices
}
