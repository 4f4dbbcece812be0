// Package vtu writes VTK's unstructured grids, which ParaView opens.
//
// It is part of pddlvm's implementation, not of its interface.
package vtu

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"html"
	"io"
	"slices"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Writer writes one file. Close returns its first error.
type Writer struct {
	out io.Writer
	err error
}

// New writes a mesh, whose cells are of that type.
func New(out io.Writer, mesh Mesh, cellType CellType) *Writer {
	points, cells := mesh.Points, mesh.Cells
	w, spatial := &Writer{out: out}, kernel.New[float64](points.Rows, 3)
	for i := range points.Rows {
		copy(spatial.Row(i), points.Row(i))
	}
	var ends []int64
	for i, cell := range cells {
		ends = append(ends, int64((i+1)*len(cell)))
	}
	w.printf(`<?xml version="1.0"?>`+"\n"+
		`<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">`+"\n"+
		`<UnstructuredGrid><Piece NumberOfPoints="%d" NumberOfCells="%d">`+"\n<Points>\n", points.Rows, len(cells))
	w.Add("points", spatial)
	w.printf("</Points>\n<Cells>\n")
	w.array("Int64", "connectivity", 1, slices.Concat(cells...))
	w.array("Int64", "offsets", 1, ends)
	w.array("UInt8", "types", 1, slices.Repeat([]uint8{cellType.number}, len(cells)))
	w.printf("</Cells>\n<PointData>\n")
	return w
}

// Add writes values with a row for each point.
func (w *Writer) Add(name string, values kernel.Matrix[float64]) {
	w.array("Float64", name, values.Cols, values.Data)
}

func (w *Writer) array(kind, name string, components int, values any) {
	length := binary.LittleEndian.AppendUint64(nil, uint64(binary.Size(values)))
	data, _ := binary.Append(length, binary.LittleEndian, values) // slices of numbers
	w.printf(`<DataArray type="%s" Name="%s" NumberOfComponents="%d" format="binary">%s</DataArray>`+"\n",
		kind, html.EscapeString(name), components, base64.StdEncoding.EncodeToString(data))
}

func (w *Writer) printf(format string, args ...any) {
	if w.err == nil {
		_, w.err = fmt.Fprintf(w.out, format, args...)
	}
}

// Close ends the file.
func (w *Writer) Close() error {
	w.printf("</PointData>\n</Piece></UnstructuredGrid>\n</VTKFile>\n")
	return w.err
}
