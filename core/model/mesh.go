package model

import (
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/chebyshev"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/vtu"
)

// Geometry is what a model knows of where its unknowns lie. Any part may be empty.
type Geometry struct {
	// Components numbers those of all fields, from 0 in the order in which they first occur. The two parts of a
	// complex unknown are two components.
	Components []int
	// Points and Cells are the host's mesh: a row for each unknown, and for each cell.
	Points, Cells Batch
	// CellType is the name that the host gave, if any.
	CellType string
	// PointValues has the terms of the values at the points of unknowns that are no values: see vtu.NewSums.
	PointValues Batch
	// Numbering is the host's own, by node and direction.
	Numbering spec.Numbering
	// Polynomials has a row for the origin, and one for each basis vector: their coefficients in
	// Box, one component after another.
	Box         chebyshev.Box
	Polynomials Batch
	// A collocation model has its unknowns on Grid, one field after another. Features is like
	// Polynomials, for the functions that TrunkFeatures gives.
	Grid     spec.Grid
	Kinks    spec.Kinks
	Trunk    Network
	Features Batch
}

type geometryHeader struct {
	Dimension int           `json:"dimension,omitzero"`
	Corners   int           `json:"corners,omitzero"`
	CellType  string        `json:"cell_type,omitzero"`
	Box       chebyshev.Box `json:"chebyshev,omitzero"`
	Grid      spec.Grid     `json:"axes,omitempty"`
	Kinks     spec.Kinks    `json:"kinks,omitempty"`
	Trunk     []int         `json:"trunk,omitempty"`
	Numbered  bool          `json:"numbered,omitzero"`
}

func (g *Geometry) put(a *archive.Archive, h *header) {
	putLabels(a, "solution.component", g.Components)
	archive.Put(a, "mesh.points", g.Points)
	archive.Put(a, "mesh.cells", g.Cells)
	archive.Put(a, "mesh.point_values", g.PointValues)
	archive.Put(a, "solution.polynomials", g.Polynomials)
	if g.Grid != nil {
		archive.Put(a, "solution.features", g.Features)
	}
	trunk := putNetwork(a, "trunk", g.Trunk)
	putNumbering(a, g.Numbering)
	h.geometryHeader = geometryHeader{
		g.Points.Cols, g.Cells.Cols, g.CellType, g.Box, g.Grid, g.Kinks, trunk.Widths, g.Numbering.Nodes != nil,
	}
}

// getGeometry reads none for a model of some rows.
func getGeometry(f *file) (g Geometry) {
	a, h, dofs := f.Archive, f.geometryHeader, f.Dofs
	unknowns := dofs / spec.PartsOf(f.Complex)
	if a.Rows.Partial() {
		return g
	}
	if h.Grid != nil {
		return getGrid(a, h, dofs, f.size)
	}
	if h.Numbered {
		g.Numbering = getNumbering(a, unknowns)
	}
	if h.Dimension == 0 && h.Box.Terms == 0 {
		return g
	}
	g.Components = getLabels[int](a, "solution.component", dofs, dofs)
	if h.Dimension != 0 {
		a.Require(h.Dimension >= 1 && h.Dimension <= 3, "its mesh has %d dimensions", h.Dimension)
		g.Points = archive.Get[float64](a, "mesh.points", unknowns, h.Dimension)
		g.Cells = archive.Get[float64](a, "mesh.cells", archive.Any, h.Corners)
		g.CellType = h.CellType
		g.PointValues = archive.Get[float64](a, "mesh.point_values", archive.Any, vtu.TermWidth)
	}
	for term := range slices.Chunk(g.PointValues.Data, vtu.TermWidth) {
		row, column := term[0], term[1]
		a.Require(min(row, column) >= 0 && max(row, column) < float64(unknowns), "a point value is of no unknown")
	}
	for _, corner := range g.Cells.Data {
		a.Require(corner >= 0 && corner < float64(unknowns), "a cell has a corner that is no unknown")
	}
	a.Require(h.Box.Terms >= 0 && len(h.Box.Low) == len(h.Box.High), "its box is not valid")
	if h.Box.Terms > 0 && a.Err() == nil {
		const absurd = 1e9 // keeps a count from a damaged file within an int
		width := (1 + slices.Max(g.Components)) * int(min(h.Box.Count(), absurd))
		g.Box = h.Box
		g.Polynomials = archive.Get[float64](a, "solution.polynomials", 1+f.size, width)
	}
	return g
}

// Mesh returns the geometry with its points, cells and components, which a grid only implies.
func (p *Parts) Mesh() Geometry {
	g := p.Geometry
	if g.Grid == nil {
		return g
	}
	nodes := g.Grid.Nodes()
	g.Points = kernel.View(slices.Repeat(nodes.Data, p.Dofs()/nodes.Rows), p.Dofs(), nodes.Cols)
	g.Cells, g.Components = g.Grid.Cells(), make([]int, p.Dofs())
	for i := range g.Components {
		g.Components[i] = i / nodes.Rows
	}
	return g
}

// members returns the unknowns of each component.
func (g *Geometry) members() [][]int {
	members := make([][]int, 1+slices.Max(g.Components))
	for i, component := range g.Components {
		members[component] = append(members[component], i)
	}
	return members
}
