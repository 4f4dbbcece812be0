package mesh

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/pddlvm/pddlvm/internal/infile"
	"github.com/pddlvm/pddlvm/internal/memory"
)

// itemLimit bounds the vertices and faces of a file together. Cleaning a mesh takes about a kilobyte for each.
var itemLimit = memory.Limit{Most: 1 << 24, Bytes: 4096}

// format is one kind of file.
type format struct {
	// knows looks at the head of a file, and reads nothing.
	knows func(*infile.File) bool
	// read gives the file's points and faces to the reader, and leaves a failure in the file.
	read func(*reader)
}

// formats are tried in this order. OBJ has no mark, and takes what is left.
var formats = []format{gmsh, legacyVTK, xmlVTK, textSTL, binarySTL, obj}

// Read reads the surface in a file of any of the formats, and cleans it as New does. Before that work, check may
// refuse the number of faces.
func Read(path string, check func(faces float64) error) (*Mesh, error) {
	file, err := infile.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	r := &reader{File: file}
	formats[slices.IndexFunc(formats, func(f format) bool { return f.knows(file) })].read(r)
	if len(r.faces) == 0 {
		r.Refuse("it has no faces. " +
			"Export a surface as Wavefront OBJ, STL, Gmsh or VTK, and check that the file is whole")
	}
	if err := check(float64(len(r.faces))); err != nil {
		r.Refuse("%w", err)
	}
	if !r.OK() {
		return nil, r.Err()
	}
	m, err := New(r.points, r.faces, r.name)
	if err != nil {
		r.Refuse("%w", err)
	}
	return m, r.Err()
}

// reader is a file with the polygons that are read from it. It holds every check that the formats share.
type reader struct {
	*infile.File
	points []r3.Vec
	faces  [][]int
	lines  []int // of each face, or nil if it is known by its number alone
}

// name words a face for a message.
func (r *reader) name(face int) string {
	if r.lines == nil {
		return fmt.Sprint("face number ", face+1)
	}
	return fmt.Sprint("the face on line ", r.lines[face])
}

// announce tests a number of vertices or elements that a file says will follow, and returns it, or 0 if it is too many.
func (r *reader) announce(count int) int {
	if len(r.points)+len(r.faces)+count > itemLimit.Count() {
		r.Fail("the mesh has %d vertices and elements or more, beyond %s. Coarsen it, or check the file",
			len(r.points)+len(r.faces)+count, itemLimit.Of("vertices and elements"))
		return 0
	}
	return count
}

func (r *reader) addPoint(x [3]float64) {
	const farthest = 1e100 // so that areas are finite
	for _, coordinate := range x {
		if !(math.Abs(coordinate) < farthest) {
			r.Fail("the coordinate %g is not a finite number. Mend it, or export the file again", coordinate)
		}
	}
	if r.announce(1) > 0 {
		r.points = append(r.points, r3.Vec{X: x[0], Y: x[1], Z: x[2]})
	}
}

// point reads three coordinates.
func (r *reader) point(t infile.Type) [3]float64 {
	return [3]float64{r.Number(t), r.Number(t), r.Number(t)}
}

// parsePoint takes the first three words, which may have decimal commas.
func (r *reader) parsePoint(words []string) (x [3]float64) {
	if len(words) < 3 {
		r.Fail("a vertex needs three coordinates. The file may be cut short")
		return x
	}
	for i := range x {
		x[i] = r.Parse(strings.Replace(words[i], ",", ".", 1))
	}
	return x
}

// addFace takes vertices that count from 0. The format sees to it that they are among the points.
func (r *reader) addFace(face []int) {
	switch {
	case len(face) < 3:
		r.Fail("a face needs at least three vertices. The file may be cut short")
	case len(face) > mostAround:
		r.Fail("a face is beyond the limit of %d vertices. Split it", mostAround)
	case r.announce(1) > 0:
		r.faces = append(r.faces, face)
	}
}

// addFaceOnLine is addFace for a format whose faces are known by their lines, if it is text.
func (r *reader) addFaceOnLine(face []int) {
	r.addFace(face)
	if line := r.LineNumber(); line > 0 && r.OK() {
		r.lines = append(r.lines, line)
	}
}

// refuseElement is for a type of element that no shell has.
func (r *reader) refuseElement(kind int) {
	r.Refuse("it has elements of type %d, which are volumes or are not known. A shell is a surface of triangles or "+
		"quads: export that alone, as gmsh -2 or ParaView's Extract Surface does", kind)
}
