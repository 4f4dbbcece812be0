package mesh

import (
	"strconv"
	"strings"

	"github.com/pddlvm/pddlvm/internal/infile"
)

// obj is Wavefront OBJ, of which only the statements v and f count.
var obj = format{knows: func(*infile.File) bool { return true }, read: readOBJ}

func readOBJ(r *reader) {
	const mostWords = 1 + mostAround
	if !r.IsText() {
		r.Refuse("it is not text, nor a binary STL, Gmsh or VTK file of the right length. Export it as one of those")
	}
	r.AsText()
	var words []string // of a statement, which a backslash continues
	for line := range r.Lines() {
		line, _, _ = strings.Cut(line, "#")
		line, more := strings.CutSuffix(line, `\`)
		if len(words) <= mostWords {
			words = append(words, infile.Words(line, mostWords)...)
		}
		if more || len(words) == 0 {
			continue
		}
		switch words[0] {
		case "v": // a weight or a colour may follow
			r.addPoint(r.parsePoint(words[1:]))
		case "f":
			r.addFaceOnLine(r.parseFace(words[1:]))
		}
		words = words[:0]
	}
	for f, face := range r.faces {
		for _, v := range face {
			if v >= len(r.points) && r.OK() {
				r.Refuse("line %d: the face uses vertex %d, but there are %d. Export the file again",
					r.lines[f], v+1, len(r.points))
			}
		}
	}
}

// parseFace reads v, v/vt, v//vn or v/vt/vn. A negative index counts back from the points so far.
func (r *reader) parseFace(words []string) (face []int) {
	for _, word := range words {
		first, _, _ := strings.Cut(word, "/")
		index, err := strconv.Atoi(first)
		if index < 0 {
			index += len(r.points) + 1
		}
		if err != nil || index < 1 {
			r.Fail("%.40q is no vertex. They count from 1, or back from -1", word)
		}
		face = append(face, index-1)
	}
	return face
}
