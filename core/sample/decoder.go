package sample

import (
	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Decoder returns a basis as a model holds it, with the host's mesh and, for the Chebyshev basis, its polynomials.
func Decoder(h Host, b *basis.Basis) (_ model.Decoder, g model.Geometry, err error) {
	problem, fields := h.Session.Problem, h.Session.Fields
	g = h.Geometry()
	if h.Options.Basis == "chebyshev" {
		g.Box, g.Polynomials, err = b.Polynomials(problem, fields, h.Options.ChebyshevTerms)
		g.Components = basis.Components(problem, fields)
	}
	return &model.Basis{Origin: b.Origin, Scale: b.Scale, V: kernel.Convert[float32](b.Vectors)}, g, err
}

// Geometry returns the host's mesh as a model holds it.
func (h Host) Geometry() (g model.Geometry) {
	g.Numbering = h.Session.Problem.Numbering
	if problem := h.Session.Problem; problem.Coordinates.Rows > 0 && !problem.Distributed {
		g.Points, g.Cells, g.CellType = problem.Coordinates, problem.Cells, problem.CellType
		g.PointValues = problem.PointValues
		g.Components = basis.Components(problem, h.Session.Fields)
	}
	return g
}
