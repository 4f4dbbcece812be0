package mesh

import (
	"encoding/binary"
	"regexp"
	"strings"

	"github.com/pddlvm/pddlvm/internal/infile"
)

// gmsh is the MSH format in its versions 2, 4.0 and 4.1, as text or binary. Only the nodes and the faces count.
var gmsh = format{knows: func(f *infile.File) bool { return gmshHeader.MatchString(f.HeadText) }, read: readGmsh}

// gmshHeader finds the version, whether the file is binary, and the bytes of a size.
var gmshHeader = regexp.MustCompile(`(?s)^\s*(?:\$Comments\s.*?\$EndComments\s*)*\$MeshFormat\s+(\S+)\s+(\S+)\s+(\S+)`)

// gmshElement counts the nodes of a type, and the corners among them, which come first. Only faces have corners here.
type gmshElement struct{ nodes, corners int }

// gmshElements are the point, and the lines, triangles and quads up to the fifth order.
var gmshElements = map[int]gmshElement{
	15: {1, 0},
	1:  {2, 0}, 8: {3, 0}, 26: {4, 0}, 27: {5, 0}, 28: {6, 0},
	2: {3, 3}, 9: {6, 3}, 20: {9, 3}, 21: {10, 3}, 22: {12, 3}, 23: {15, 3}, 24: {15, 3}, 25: {21, 3},
	3: {4, 4}, 16: {8, 4}, 10: {9, 4}, 39: {12, 4}, 36: {16, 4}, 40: {16, 4}, 37: {25, 4}, 41: {20, 4}, 38: {36, 4},
}

type gmshReader struct {
	*reader
	version   string      // "2", "4.0" or "4.1"
	size, tag infile.Type // of a count, and of a node's or an element's tag
	vertices  map[int]int // by the nodes' tags
}

func readGmsh(base *reader) {
	r := gmshReader{reader: base, size: infile.Int64, tag: infile.Int32, vertices: map[int]int{}}
	r.header()
	for r.MoreWords() {
		section := strings.TrimPrefix(r.Word(), "$")
		switch {
		case r.version == "2" && (section == "Nodes" || section == "ParametricNodes"):
			r.listedNodes(section != "Nodes")
		case r.version == "2" && section == "Elements":
			r.listedElements()
		case section == "Nodes":
			r.blocks(r.nodeBlock)
		case section == "Elements":
			r.blocks(r.elementBlock)
		default:
			r.skipTo("$End" + section)
			continue
		}
		r.Expect("$End" + section)
	}
}

func (r *gmshReader) header() {
	header := gmshHeader.FindStringSubmatch(r.HeadText)
	versions := map[string]string{"2": "2", "2.0": "2", "2.1": "2", "2.2": "2", "4": "4.0", "4.0": "4.0", "4.1": "4.1"}
	if r.version = versions[header[1]]; r.version == "" {
		r.Refuse("Gmsh's format %.20q cannot be read. Save the mesh as version 4.1 or 2.2", header[1])
	}
	if header[3] == "4" {
		r.size = infile.Int32
	}
	if r.version == "4.1" {
		r.tag = r.size
	}
	const bigEndianOne = "\n\x00\x00\x00\x01\n$EndMeshFormat"
	switch {
	case header[2] == "0":
		r.AsText()
	case strings.Contains(r.Head, bigEndianOne):
		r.AsBinary(binary.BigEndian)
	default:
		r.AsBinary(binary.LittleEndian)
	}
	r.skipTo("$EndMeshFormat")
}

func (r *gmshReader) skipTo(end string) {
	for r.OK() && !strings.HasSuffix(strings.TrimSpace(r.Line()), end) {
	}
}

func (r *gmshReader) integer() int { return r.Count(infile.Int32) }

// nameVertex gives a node's tag to the vertex of that number.
func (r *gmshReader) nameVertex(tag, vertex int) {
	if _, taken := r.vertices[tag]; taken {
		r.Fail("two nodes have the tag %d. Save the mesh again", tag)
	}
	r.vertices[tag] = vertex
}

// element reads the nodes of one.
func (r *gmshReader) element(kind int) {
	element, known := gmshElements[kind]
	if !known {
		r.refuseElement(kind)
	}
	face := make([]int, element.corners)
	for corner := range face {
		tag := r.Count(r.tag)
		if face[corner], known = r.vertices[tag]; !known {
			r.Fail("an element uses the node %d, which the file does not have. Save the mesh again", tag)
		}
	}
	r.Skip(element.nodes-element.corners, r.tag)
	if len(face) > 0 {
		r.addFaceOnLine(face)
	}
}

// textCount reads a count of version 2, which is text in a binary file too.
func (r *gmshReader) textCount() int { return r.announce(r.Whole(r.Parse(r.Word()))) }

func (r *gmshReader) listedNodes(parametric bool) {
	for left := r.textCount(); left > 0 && r.OK(); left-- {
		r.nameVertex(r.integer(), len(r.points))
		r.addPoint(r.point(infile.Float64))
		if parametric {
			dimension := r.integer()
			r.Skip(1, infile.Int32)             // the entity
			r.Skip(dimension%3, infile.Float64) // a node in a volume has no parameters
		}
	}
}

// listedElements reads those of version 2. In a binary file, elements of one type share a header.
func (r *gmshReader) listedElements() {
	for left := r.textCount(); left > 0 && r.OK(); {
		if !r.IsBinary() {
			r.Skip(1, infile.Int32) // the tag
			kind := r.integer()
			r.Skip(r.integer(), infile.Int32) // the groups
			r.element(kind)
			left--
			continue
		}
		kind, count, groups := r.integer(), r.integer(), r.integer()
		for ; count > 0 && r.OK(); count-- {
			r.Skip(1+groups, infile.Int32)
			r.element(kind)
			left--
		}
	}
}

// blocks reads a section of version 4, which has a block for each entity of the geometry. A block's header has a
// number whose meaning depends on the section.
func (r *gmshReader) blocks(read func(dimension, detail, count int)) {
	blocks := r.Count(r.size)
	r.announce(r.Count(r.size))
	if r.version == "4.1" {
		r.Skip(2, r.size) // the range of the tags
	}
	for ; blocks > 0 && r.OK(); blocks-- {
		dimension, entity := r.Number(infile.Int32), r.Number(infile.Int32)
		if r.version == "4.0" {
			dimension = entity // they are the other way round
		}
		read(r.Whole(dimension), r.integer(), r.announce(r.Count(r.size)))
	}
}

func (r *gmshReader) nodeBlock(dimension, parametric, count int) {
	for i := 0; r.version == "4.1" && i < count && r.OK(); i++ {
		r.nameVertex(r.Count(r.tag), len(r.points)+i)
	}
	for i := 0; i < count && r.OK(); i++ {
		if r.version == "4.0" {
			r.nameVertex(r.Count(r.tag), len(r.points))
		}
		r.addPoint(r.point(infile.Float64))
		if parametric != 0 {
			r.Skip(dimension, infile.Float64)
		}
	}
}

func (r *gmshReader) elementBlock(_, kind, count int) {
	for i := 0; i < count && r.OK(); i++ {
		r.Skip(1, r.tag)
		r.element(kind)
	}
}
