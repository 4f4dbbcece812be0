package mesh

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

// mostStatements bounds the vertices and faces together.
const mostStatements = 1 << 24

// ReadOBJ reads the vertices and faces of a Wavefront OBJ file, and cleans them as New does.
func ReadOBJ(path string) (*Mesh, error) {
	var points []r3.Vec
	var faces [][]int
	var lines []int
	var words []string // of a statement, which a backslash continues
	err := textfile.EachLine(path, func(number int, line string) (err error) {
		line, _, _ = strings.Cut(line, "#")
		line, more := strings.CutSuffix(line, `\`)
		if words = append(words, strings.Fields(line)...); more {
			return nil
		}
		if len(words) > 0 && words[0] == "v" {
			points = append(points, r3.Vec{})
			points[len(points)-1], err = parseVertex(words[1:])
		} else if len(words) > 0 && words[0] == "f" {
			faces, lines = append(faces, nil), append(lines, number)
			faces[len(faces)-1], err = parseFace(words[1:], len(points))
		}
		if words = words[:0]; len(points)+len(faces) > mostStatements {
			return fmt.Errorf("the mesh is beyond the limit of %d vertices and faces. Coarsen it", mostStatements)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if len(faces) == 0 {
		return nil, fault.File.Errorf("%s has no faces. "+
			"Export a polygon mesh as Wavefront OBJ, and check that the file is whole", path)
	}
	for f, face := range faces {
		if last := slices.Max(face); last >= len(points) {
			return nil, fault.File.Errorf("%s: line %d: the face uses vertex %d, but there are %d. "+
				"Export the file again", path, lines[f], last+1, len(points))
		}
	}
	m, err := New(points, faces, func(face int) string { return fmt.Sprintf("the face on line %d", lines[face]) })
	if err != nil {
		return nil, fault.File.Errorf("%s: %w", path, err)
	}
	return m, nil
}

// parseVertex leaves out a weight or a colour.
func parseVertex(words []string) (r3.Vec, error) {
	var x [3]float64
	if len(words) < 3 {
		return r3.Vec{}, errors.New("a vertex needs three coordinates. The file may be cut short")
	}
	for i := range x {
		var err error
		x[i], err = textfile.Number(strings.Replace(words[i], ",", ".", 1))
		if err != nil || !(x[i] > -1e100 && x[i] < 1e100) {
			return r3.Vec{}, fmt.Errorf("the coordinate %.40q is not a finite number. "+
				"Mend it, or export the file again", words[i])
		}
	}
	return r3.Vec{X: x[0], Y: x[1], Z: x[2]}, nil
}

// parseFace reads v, v/vt, v//vn or v/vt/vn. A negative index counts back from the points so far.
func parseFace(words []string, points int) (face []int, err error) {
	if len(words) < 3 {
		return nil, errors.New("a face needs at least three vertices. The file may be cut short")
	}
	for _, word := range words {
		first, _, _ := strings.Cut(word, "/")
		index, err := strconv.Atoi(first)
		if index < 0 {
			index += points + 1
		}
		if err != nil || index < 1 {
			return nil, fmt.Errorf("%.40q is no vertex. They count from 1, or back from -1", word)
		}
		face = append(face, index-1)
	}
	return face, nil
}
