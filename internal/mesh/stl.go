package mesh

import (
	"encoding/binary"
	"strings"

	"github.com/pddlvm/pddlvm/internal/infile"
)

// STL lists triangles by their corners' coordinates. The vertices are numbered in the order in which they first appear.
var (
	// A binary file may begin with "solid" too, but the count after its title has a zero byte.
	textSTL = format{knows: func(f *infile.File) bool { return f.Begins("solid") && f.IsText() }, read: readTextSTL}
	// A binary file has no mark. It is known by its length or, if that is wrong or not known, by its name.
	binarySTL = format{knows: knowsBinarySTL, read: readBinarySTL}
)

const (
	stlTitleBytes    = 80
	stlHeaderBytes   = stlTitleBytes + 4
	stlTriangleBytes = 50 // a normal, three corners, and two bytes of attributes
)

func knowsBinarySTL(f *infile.File) bool {
	if len(f.Head) < stlHeaderBytes {
		return false
	}
	triangles := int64(binary.LittleEndian.Uint32([]byte(f.Head[stlTitleBytes:stlHeaderBytes])))
	named := strings.HasSuffix(strings.TrimSuffix(strings.ToLower(f.Path), ".gz"), ".stl")
	return f.Size == stlHeaderBytes+stlTriangleBytes*triangles || (named && !f.IsText())
}

// vertexNumbers gives the corners that are at one point the same vertex.
type vertexNumbers map[[3]float64]int

func (numbers vertexNumbers) of(r *reader, x [3]float64) int {
	number, known := numbers[x]
	if !known {
		number = len(r.points)
		numbers[x] = number
		r.addPoint(x)
	}
	return number
}

func readTextSTL(r *reader) {
	r.AsText()
	numbers, open := vertexNumbers{}, false
	var face []int
	for r.MoreWords() {
		switch word := strings.ToLower(r.Word()); word {
		case "solid", "endsolid":
			open = word == "solid"
			r.Rest() // its name
		case "vertex":
			face = append(face, numbers.of(r, r.parsePoint([]string{r.Word(), r.Word(), r.Word()})))
			if len(face) > mostAround {
				r.addFace(face)
			}
		case "endloop":
			r.addFaceOnLine(face)
			face = nil
		}
	}
	if open || face != nil {
		r.CutShort("it ends before endsolid")
	}
}

func readBinarySTL(r *reader) {
	r.AsBinary(binary.LittleEndian)
	r.Bytes(stlTitleBytes)
	numbers := vertexNumbers{}
	triangles := r.announce(r.Count(infile.Type{Kind: 'u', Bytes: 4}))
	for i := 0; i < triangles && r.OK(); i++ {
		r.Skip(3, infile.Float32) // the normal
		face := make([]int, 3)
		for corner := range face {
			face[corner] = numbers.of(r, r.point(infile.Float32))
		}
		r.Bytes(2) // the attributes
		r.addFace(face)
	}
	if !r.AtEnd() {
		r.Refuse("it has more than the %d triangles that it announces. Export it again", triangles)
	}
}
