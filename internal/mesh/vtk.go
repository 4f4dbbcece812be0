package mesh

import (
	"encoding/binary"
	"regexp"
	"strings"

	"github.com/pddlvm/pddlvm/internal/infile"
)

// legacyVTK is a .vtk file of an UNSTRUCTURED_GRID or of POLYDATA, as text or big-endian binary. The data on its points
// and cells are not read.
var legacyVTK = format{knows: func(f *infile.File) bool { return f.Begins("# vtk datafile") }, read: readLegacyVTK}

var (
	// legacyHeader finds the major version, and whether the file is binary.
	legacyHeader = regexp.MustCompile(`(?i)^\s*# vtk datafile version *(\d+).*\n.*\n\s*(ascii|binary)\s`)
	legacyTypes  = map[string]infile.Type{
		"float": infile.Float32, "double": infile.Float64,
		"int": infile.Int32, "unsigned_int": infile.Int32, "vtkidtype": infile.Int32, "vtktypeint32": infile.Int32,
		"long": infile.Int64, "unsigned_long": infile.Int64,
		"vtktypeint64": infile.Int64, "vtktypeuint64": infile.Int64,
		"short": {Kind: 'i', Bytes: 2}, "unsigned_short": {Kind: 'u', Bytes: 2},
		"char": {Kind: 'i', Bytes: 1}, "signed_char": {Kind: 'i', Bytes: 1}, "unsigned_char": {Kind: 'u', Bytes: 1},
	}
)

// firstWithOffsets is the version from which cells are two arrays, and not each a count with its nodes.
const firstWithOffsets = 5

type legacyReader struct {
	*reader
	offsets bool
}

func readLegacyVTK(base *reader) {
	r := legacyReader{reader: base}
	r.header()
	var cells vtkCells // those that wait for their types
	for done := false; !done && r.MoreWords(); {
		switch keyword := strings.ToUpper(r.Word()); keyword {
		case "POINTS":
			count, t := r.announce(r.count()), r.numberType()
			for i := 0; i < count && r.OK(); i++ {
				r.addPoint(r.point(t))
			}
		case "CELLS":
			cells = r.cells()
		case "CELL_TYPES":
			r.addTypedCells(cells, 0, r.integers(r.announce(r.count()), infile.Int32))
			done = true
		case "POLYGONS":
			r.addCells(r.cells(), 0, func(int) int { return vtkPolygon })
		case "TRIANGLE_STRIPS":
			r.addCells(r.cells(), 0, func(int) int { return vtkStrip })
		case "VERTICES", "LINES":
			r.cells()
		case "FIELD":
			r.skipField()
		case "METADATA":
			r.skipMetadata()
		case "POINT_DATA", "CELL_DATA":
			done = true
		default:
			r.Fail("it has %.40q where a section such as POINTS or CELLS should begin. Export the file again", keyword)
		}
	}
}

func (r *legacyReader) header() {
	header := legacyHeader.FindStringSubmatch(r.HeadText)
	if header == nil {
		r.Refuse("it does not begin with a version, a title, and ASCII or BINARY. Export the file again")
		return
	}
	r.offsets = r.Parse(header[1]) >= firstWithOffsets
	if strings.EqualFold(header[2], "binary") {
		r.AsBinary(binary.BigEndian)
	} else {
		r.AsText()
	}
	r.Word() // and with it the line of the version
	r.Line() // the title
	r.Word() // ASCII or BINARY
	r.Expect("DATASET")
	if kind := strings.ToUpper(r.Word()); kind != "UNSTRUCTURED_GRID" && kind != "POLYDATA" {
		r.Fail("a data set of the kind %.40q cannot be read. Export its surface as POLYDATA or UNSTRUCTURED_GRID", kind)
	}
}

// count reads one that follows a keyword, which is text in a binary file too.
func (r *legacyReader) count() int { return r.Whole(r.Parse(r.Word())) }

func (r *legacyReader) numberType() infile.Type {
	name := r.Word()
	t, known := legacyTypes[strings.ToLower(name)]
	if !known {
		r.Fail("numbers of the type %.40q cannot be read. Export the mesh without its field data", name)
		return infile.Int32
	}
	return t
}

func (r *legacyReader) integers(count int, t infile.Type) (values []int) {
	for len(values) < count && r.OK() {
		values = append(values, r.Count(t))
	}
	return values
}

func (r *legacyReader) cells() (cells vtkCells) {
	count, size := r.announce(r.count()), r.announceNodes(r.count())
	if r.offsets {
		r.Expect("OFFSETS")
		if starts := r.integers(count, r.numberType()); len(starts) > 0 {
			cells.ends = starts[1:]
		}
		r.expectAfterMetadata("CONNECTIVITY")
		cells.nodes = r.integers(size, r.numberType())
		return cells
	}
	for len(cells.ends) < count && r.OK() {
		nodes := r.Count(infile.Int32)
		if size -= 1 + nodes; size < 0 {
			r.Fail("its cells have more nodes than it announces. Export the file again")
		}
		cells.nodes = append(cells.nodes, r.integers(nodes, infile.Int32)...)
		cells.ends = append(cells.ends, len(cells.nodes))
	}
	return cells
}

// wordAfterMetadata passes over the notes that may follow any array.
func (r *legacyReader) wordAfterMetadata() string {
	word := r.Word()
	if strings.EqualFold(word, "METADATA") {
		r.skipMetadata()
		return r.Word()
	}
	return word
}

func (r *legacyReader) expectAfterMetadata(keyword string) {
	if word := r.wordAfterMetadata(); !strings.EqualFold(word, keyword) {
		r.Fail("it has %.40q where %s should be. Export the file again", word, keyword)
	}
}

// skipMetadata reads up to an empty line.
func (r *legacyReader) skipMetadata() {
	for line := range r.Lines() {
		if line == "" {
			return
		}
	}
}

// skipField passes over arrays that belong to the whole data set, such as its time.
func (r *legacyReader) skipField() {
	r.Word() // its name
	for arrays := r.count(); arrays > 0 && r.OK(); arrays-- {
		r.wordAfterMetadata() // the array's name
		components, tuples := r.announce(r.count()), r.announce(r.count())
		r.Skip(components*tuples, r.numberType())
	}
}
