package matrixfile

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pddlvm/pddlvm/internal/infile"
)

// market is Matrix Market: a banner, comments, the size, and then entries or the values column by column.
var market = format{
	knows: func(f *infile.File) bool { return marketBanner.MatchString(f.HeadText) },
	read:  readMarket,
}

var (
	marketBanner  = regexp.MustCompile(`(?i)^\s*%*matrixmarket(\s|$)`)
	marketMirrors = map[string]float64{"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
)

type marketReader struct {
	*reader
	coordinate       bool
	parts            int // of a value: 1, or 2 if it is complex
	announced, found int
	row, col         int // of an array's next value
}

func readMarket(base *reader) {
	r := marketReader{reader: base}
	r.AsText()
	for line := range r.Lines() {
		switch {
		case line == "":
		case r.parts == 0:
			r.banner(infile.Words(strings.ToLower(line), 5))
		case line[0] == '%':
		case r.Rows == 0:
			r.sizes(infile.Words(line, 3))
		case r.coordinate || r.parts == 2:
			r.entry(infile.Words(line, 4))
		default:
			for word := range strings.FieldsSeq(line) {
				r.arrayValue(complex(r.Parse(word), 0))
			}
		}
	}
	if r.Rows == 0 {
		r.CutShort("it ends before its size")
	} else if r.found < r.announced {
		r.CutShort("it has %d of the %d entries that it announces", r.found, r.announced)
	}
}

func (r *marketReader) banner(words []string) {
	known := false
	if len(words) == 5 && slices.Contains([]string{"coordinate", "array"}, words[2]) {
		r.coordinate = words[2] == "coordinate"
		r.parts = map[string]int{"real": 1, "double": 1, "integer": 1, "complex": 2}[words[3]]
		r.mirror, known = marketMirrors[words[4]]
		r.hermitian = words[4] == "hermitian"
	}
	if !known || r.parts == 0 {
		r.Fail("%.80q cannot be read. Export it as coordinate or array, real, complex or integer, "+
			"and general, symmetric or hermitian",
			strings.Join(words[1:], " "))
	}
}

func (r *marketReader) sizes(words []string) {
	var sizes []int
	for _, word := range words {
		if size, err := strconv.Atoi(word); err == nil && size >= 0 {
			sizes = append(sizes, size)
		}
	}
	if len(sizes) != len(words) || (r.coordinate && len(sizes) != 3) || (!r.coordinate && len(sizes) != 2) {
		r.Fail("it must give the rows and columns, from 1 to %d, and in a coordinate file the number of entries",
			mostRows)
		return
	}
	r.setSize(sizes[0], sizes[1])
	if r.coordinate {
		r.announced = sizes[2]
		r.announce(r.announced)
		return
	}
	r.announced = r.Rows * r.Cols
	if r.mirror != 0 {
		r.announced = r.Rows * (r.Rows + int(r.mirror)) / 2
	}
	r.announceDense(float64(r.announced))
	r.row = r.firstRow()
}

// firstRow returns where an array's current column begins.
func (r *marketReader) firstRow() int {
	if r.mirror == 0 {
		return 0
	}
	return r.col + int(1-r.mirror)/2
}

// entry reads a line that holds one value, after its place if the file has places.
func (r *marketReader) entry(words []string) {
	indices := 0
	if r.coordinate {
		indices = 2
	}
	if len(words) != indices+r.parts {
		r.Fail("it cannot be read: an entry of this file is %d numbers. The file may be cut short", indices+r.parts)
		return
	}
	var value [2]float64
	for i, word := range words[indices:] {
		value[i] = r.Parse(word)
	}
	if !r.coordinate {
		r.arrayValue(complex(value[0], value[1]))
		return
	}
	row := r.place(r.Parse(words[0]), 1, r.Rows)
	col := r.place(r.Parse(words[1]), 1, r.Cols)
	r.count()
	r.add(row, col, complex(value[0], value[1]))
}

func (r *marketReader) arrayValue(value complex128) {
	r.count()
	r.add(r.row, r.col, value)
	if r.row++; r.row == r.Rows {
		r.col++
		r.row = r.firstRow()
	}
}

func (r *marketReader) count() {
	if r.found++; r.found == r.announced+1 {
		r.Fail("the file has more than the %d entries that it announces. Export it again", r.announced)
	}
}
