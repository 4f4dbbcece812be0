package main

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/internal/vtu"
)

// picture writes the solution in each row as arrays on the model's mesh: for each field and each of the
// row's blocks, such as u and u_std; then u_case2, u_std_case2, and so on. A complex field is u_re and
// u_im, with one u_std.
type picture struct {
	*vtu.Writer
	names     []string
	endings   []string
	first     int       // the column of u_0 in a block
	fields    [][][]int // as in model.Nodal
	cases     int
	isComplex bool
}

func newPicture(out io.Writer, m *model.Model, first int, endings []string) (table.Writer, error) {
	mesh := m.Nodal()
	if len(mesh.Cells) == 0 {
		return nil, errors.New("the model has no mesh, so it cannot write a .vtu file. " +
			"Give the problem its coordinates and cells, and train again")
	}
	if _, cells, doubtful := warning.Find[warning.DoubtfulCells](m.Summary.Warnings); doubtful {
		return nil, fmt.Errorf("the model's mesh cannot be written: %s, and train again", cells.Doubt)
	}
	cellType, err := mesh.CellType()
	if err != nil { // a file of format version 1 has no such warning
		return nil, fmt.Errorf("the model's mesh cannot be written: %w, and train again", err)
	}
	writer := vtu.New(out, vtu.Mesh{Points: mesh.Points, Cells: mesh.Cells}, cellType)
	return &picture{
		Writer: writer, names: m.Fields.Names, endings: endings, first: first, fields: mesh.Fields,
		isComplex: m.Fields.Complex,
	}, nil
}

func (p *picture) Write(_ []string, row []float64, _ table.Status) error {
	p.cases++
	for block, ending := range p.endings {
		parts := []string{""}
		if p.isComplex && ending != "_std" {
			parts = spec.PartEndings[:]
		}
		if p.cases > 1 {
			ending += fmt.Sprint("_case", p.cases)
		}
		u := row[block*len(row)/len(p.endings)+p.first:]
		for field, components := range p.fields {
			for offset, part := range parts {
				p.Add(p.names[field]+part+ending, atNodes(u[offset:], components))
			}
		}
	}
	return nil
}

// atNodes returns a row of a field's components for each node.
func atNodes(u []float64, components [][]int) model.Batch {
	width := len(components)
	if width == 2 { // ParaView takes only three for a vector
		width = 3
	}
	values := kernel.New[float64](len(components[0]), width)
	for j, unknowns := range components {
		for node, i := range unknowns {
			if values.Row(node)[j] = math.NaN(); i >= 0 {
				values.Row(node)[j] = u[i]
			}
		}
	}
	return values
}
