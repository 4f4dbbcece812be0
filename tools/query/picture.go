package main

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/internal/vtu"
)

// picture writes the solution in each row as arrays on the model's mesh: for each field and each of the
// row's blocks, such as u and u_std; then u_case2, u_std_case2, and so on.
type picture struct {
	*vtu.Writer
	names   []string
	endings []string
	first   int       // the column of u_0 in a block
	fields  [][][]int // for each component of each field, its unknown at each node, or -1
	cases   int
}

func newPicture(out io.Writer, m *model.Model, first int, endings []string) (table.Writer, error) {
	mesh := m.Mesh()
	if mesh.Cells.Rows == 0 {
		return nil, errors.New("the model has no mesh, so it cannot write a .vtu file. Give the problem its coordinates and cells, and train again")
	}
	var corners []int // the unknown that stands for each node
	nodes, points, cells := map[int]int64{}, kernel.New[float64](0, mesh.Points.Cols), make([][]int64, mesh.Cells.Rows)
	for c := range cells {
		for _, corner := range mesh.Cells.Row(c) {
			if _, known := nodes[int(corner)]; !known {
				nodes[int(corner)], corners = int64(len(corners)), append(corners, int(corner))
				points.Append(mesh.Points.Row(int(corner)))
			}
			cells[c] = append(cells[c], nodes[int(corner)])
		}
	}
	place := func(i int) (x [3]float64) {
		copy(x[:], mesh.Points.Row(i))
		return x
	}
	p := &picture{Writer: vtu.New(out, points, cells), names: m.Fields.Names, endings: endings, first: first, fields: make([][][]int, m.Fields.Len())}
	for component, members := range mesh.Members() {
		at, unknowns := map[[3]float64]int{}, make([]int, len(corners))
		for _, i := range members {
			at[place(i)] = 1 + i
		}
		for node, corner := range corners {
			if unknowns[node] = at[place(corner)] - 1; mesh.Components[corner] == component { // two nodes may share a place
				unknowns[node] = corner
			}
		}
		if len(members) > 0 {
			field := m.Fields.Of[members[0]]
			p.fields[field] = append(p.fields[field], unknowns)
		}
	}
	return p, nil
}

func (p *picture) Write(row []float64, _ table.Status) error {
	p.cases++
	for block, ending := range p.endings {
		if p.cases > 1 {
			ending += fmt.Sprint("_case", p.cases)
		}
		u := row[block*len(row)/len(p.endings)+p.first:]
		for field, components := range p.fields {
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
			p.Add(p.names[field]+ending, values)
		}
	}
	return nil
}
