// Package vtu knows VTK's unstructured grids: their cells, the values between their nodes, and the files that
// ParaView opens.
//
// It is part of pddlvm's implementation, not of its interface.
package vtu

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/xml"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Support is what an array has a row for.
type Support int

// An array of the whole has any number of rows.
const (
	OnPoints Support = iota
	OnCells
	OnWhole
)

// Writer writes one file. Close returns its first error.
type Writer struct {
	out          io.Writer
	err          error
	cells, whole bytes.Buffer // the arrays that come after those of the points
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
	w.Add("points", OnPoints, spatial)
	w.printf("</Points>\n<Cells>\n%s%s%s</Cells>\n<PointData>\n",
		array("Int64", "connectivity", 1, slices.Concat(cells...)),
		array("Int64", "offsets", 1, ends),
		array("UInt8", "types", 1, slices.Repeat([]uint8{cellType.number}, len(cells))))
	return w
}

// Add writes an array, with a column for each component.
func (w *Writer) Add(name string, support Support, values kernel.Matrix[float64]) {
	switch text := array("Float64", name, values.Cols, values.Data); support {
	case OnPoints:
		w.printf("%s", text)
	case OnCells:
		w.cells.WriteString(text)
	case OnWhole:
		w.whole.WriteString(text)
	}
}

func array[T uint8 | int64 | float64](kind, name string, components int, values []T) string {
	length := binary.LittleEndian.AppendUint64(nil, uint64(binary.Size(values)))
	data, _ := binary.Append(length, binary.LittleEndian, values) // slices of numbers
	return fmt.Sprintf(`<DataArray type="%s" Name="%s" NumberOfComponents="%d" NumberOfTuples="%d" format="binary">`+
		"%s</DataArray>\n", kind, escaped(name), components, len(values)/components,
		base64.StdEncoding.EncodeToString(data))
}

// escaped returns text for an attribute. What XML cannot hold becomes the replacement character.
func escaped(text string) string {
	var out strings.Builder
	_ = xml.EscapeText(&out, []byte(text)) // a Builder takes all
	return out.String()
}

func (w *Writer) printf(format string, args ...any) {
	if w.err == nil {
		_, w.err = fmt.Fprintf(w.out, format, args...)
	}
}

// Close ends the file.
func (w *Writer) Close() error {
	w.printf("</PointData>\n<CellData>\n%s</CellData>\n</Piece>\n", &w.cells)
	if w.whole.Len() > 0 {
		w.printf("<FieldData>\n%s</FieldData>\n", &w.whole)
	}
	w.printf("</UnstructuredGrid>\n</VTKFile>\n")
	return w.err
}

// Frame is one file of a series.
type Frame struct {
	Time float64
	Part int
	Path string // from the folder of the series
}

// WriteSeries writes a .pvd file.
func WriteSeries(out io.Writer, frames []Frame) error {
	w := Writer{out: out}
	w.printf(`<?xml version="1.0"?>` + "\n" + `<VTKFile type="Collection" version="1.0">` + "\n<Collection>\n")
	for _, f := range frames {
		w.printf(`<DataSet timestep="%v" part="%d" file="%s"/>`+"\n", f.Time, f.Part, escaped(f.Path))
	}
	w.printf("</Collection>\n</VTKFile>\n")
	return w.err
}
