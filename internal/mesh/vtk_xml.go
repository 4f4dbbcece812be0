package mesh

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/xml"
	"io"
	"regexp"

	"github.com/pddlvm/pddlvm/internal/infile"
	"github.com/pddlvm/pddlvm/internal/memory"
)

// xmlVTK is a .vtu or a .vtp file. Its arrays are text or base64, or are appended; and zlib may have packed them.
var xmlVTK = format{knows: func(f *infile.File) bool { return xmlStart.MatchString(f.HeadText) }, read: readXMLVTK}

var (
	xmlStart      = regexp.MustCompile(`(?s)^\s*(<[?!].*?>\s*)*<VTKFile\s`)
	appendedStart = regexp.MustCompile(`^<AppendedData\s+encoding=["'](\w+)["']\s*>\s*_`)

	// xmlLimit bounds the bytes of such a file, which is held whole, and decoded beside that.
	xmlLimit = memory.Limit{Most: 1 << 30, Bytes: 32}
)

type xmlFile struct {
	ByteOrder  string     `xml:"byte_order,attr"`
	HeaderType string     `xml:"header_type,attr"`
	Compressor string     `xml:"compressor,attr"`
	Grids      []xmlPiece `xml:"UnstructuredGrid>Piece"`
	Surfaces   []xmlPiece `xml:"PolyData>Piece"`
}

type xmlPiece struct {
	PointCount uint32 `xml:"NumberOfPoints,attr"`
	CellCount  uint32 `xml:"NumberOfCells,attr"`
	PolyCount  uint32 `xml:"NumberOfPolys,attr"`
	StripCount uint32 `xml:"NumberOfStrips,attr"`

	Points xmlArray   `xml:"Points>DataArray"`
	Cells  []xmlArray `xml:"Cells>DataArray"`
	Polys  []xmlArray `xml:"Polys>DataArray"`
	Strips []xmlArray `xml:"Strips>DataArray"`
}

type xmlReader struct {
	*reader
	order      binary.ByteOrder
	size       infile.Type // of a number in the header of a binary array
	compressed bool
	appended   []byte
	raw        bool // the appended arrays are not in base64
}

func readXMLVTK(base *reader) {
	r := xmlReader{reader: base, order: binary.LittleEndian}
	file := r.parse()
	if file.ByteOrder == "BigEndian" {
		r.order = binary.BigEndian
	}
	r.size = r.numberType(cmp.Or(file.HeaderType, "UInt32"))
	r.compressed = file.Compressor != ""
	if r.compressed && file.Compressor != "vtkZLibDataCompressor" {
		r.Refuse("what %.40q has packed cannot be read. Save it with zlib, or with no compression", file.Compressor)
	}
	for _, piece := range append(file.Grids, file.Surfaces...) {
		r.addPiece(piece)
	}
}

// parse keeps the appended arrays apart, since raw bytes are no XML.
func (r *xmlReader) parse() (file xmlFile) {
	var whole []byte
	var err error
	if r.Size <= int64(xmlLimit.Count()) {
		whole, err = io.ReadAll(io.LimitReader(r.File, int64(xmlLimit.Count())+1))
	}
	if max(r.Size, int64(len(whole))) > int64(xmlLimit.Count()) {
		r.Refuse("it is beyond %s. Export the surface alone, without its data", xmlLimit.Of("bytes"))
		return file
	}
	if at := bytes.Index(whole, []byte("<AppendedData")); at >= 0 {
		if match := appendedStart.FindSubmatch(whole[at:]); match != nil {
			r.appended, r.raw = whole[at+len(match[0]):], string(match[1]) == "raw"
		}
		whole = append(whole[:at:at], "</VTKFile>"...)
	}
	if err = cmp.Or(err, xml.Unmarshal(whole, &file)); err != nil {
		r.Refuse("it is cut short or damaged (%.200s). Export or copy it again", err)
	}
	return file
}

func (r *xmlReader) addPiece(piece xmlPiece) {
	first := len(r.points)
	x := r.values(piece.Points, 3*r.announce(int(piece.PointCount)))
	for i := 0; i < len(x) && r.OK(); i += 3 {
		r.addPoint([3]float64(x[i:]))
	}
	count := r.announce(int(piece.CellCount))
	r.addTypedCells(r.cells(piece.Cells, count), first, r.integers(piece.Cells, "types", count))
	r.addCells(r.cells(piece.Polys, r.announce(int(piece.PolyCount))), first, func(int) int { return vtkPolygon })
	r.addCells(r.cells(piece.Strips, r.announce(int(piece.StripCount))), first, func(int) int { return vtkStrip })
}

func (r *xmlReader) cells(arrays []xmlArray, count int) (cells vtkCells) {
	if cells.ends = r.integers(arrays, "offsets", count); len(cells.ends) > 0 {
		cells.nodes = r.integers(arrays, "connectivity", r.announceNodes(cells.ends[len(cells.ends)-1]))
	}
	return cells
}

// integers returns the values of the array with that name.
func (r *xmlReader) integers(arrays []xmlArray, name string, count int) (integers []int) {
	named := xmlArray{Name: name}
	for _, a := range arrays {
		if a.Name == name {
			named = a
		}
	}
	for _, value := range r.values(named, count) {
		integers = append(integers, r.Whole(value))
	}
	return integers
}
