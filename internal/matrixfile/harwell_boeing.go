package matrixfile

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/pddlvm/pddlvm/internal/infile"
)

// harwellBoeing is that format and Rutherford-Boeing. Its header is a title; the counts of lines; the type and sizes;
// Fortran formats; and perhaps a line on right-hand sides. Then come the columns' starts, the rows and the values.
var harwellBoeing = format{
	knows: func(f *infile.File) bool { return boeingHeader.MatchString(f.HeadText) },
	read:  readHarwellBoeing,
}

var (
	boeingHeader = regexp.MustCompile(`(?i)^.*\n(?:[ \t]*\d+\b){4,5}[ \t]*\n` +
		`[ \t]*([rcipq])([suhzr])([ae])[ \t]+(\d+)[ \t]+(\d+)[ \t]+(\d+)\b.*\n[ \t]*\(`)
	boeingMirrors = map[string]float64{"S": 1, "H": 1, "Z": -1}

	parenthesised = regexp.MustCompile(`\((?:[^()]|\([^()]*\))*\)`)
	// editDescriptor matches (16I5), (1P,4D20.12) and (1P3(E26.18E3)): the scale factor, the count and the width.
	editDescriptor = regexp.MustCompile(`^\((?:(-?\d{1,2})P,?)?([1-9]\d{0,3})?\(?(?:I|E[SN]?|D|F|G)([1-9]\d{0,2})` +
		`(?:\.\d+(?:E\d+)?)?\)?\)$`)
	// Fortran leaves out the letter before an exponent of three digits.
	bareExponent = regexp.MustCompile(`([0-9.])([-+][0-9]+)$`)
)

func readHarwellBoeing(r *reader) {
	header := boeingHeader.FindStringSubmatch(strings.ToUpper(r.HeadText))
	values, symmetry, assembly := header[1], header[2], header[3]
	r.AsText()
	r.Line() // the title
	lineCounts := infile.Words(r.Line(), 5)
	hasLoads := len(lineCounts) == 5 && r.Parse(lineCounts[4]) > 0
	r.Line() // the type and the sizes
	if values == "P" || values == "Q" || assembly == "E" {
		r.Fail("the type %s%s%s is a pattern or is not assembled. Export the assembled matrix with its values",
			values, symmetry, assembly)
	}
	size := func(word string) int { return r.Whole(r.Parse(word)) }
	r.mirror = boeingMirrors[symmetry]
	r.hermitian = symmetry == "H"
	r.setSize(size(header[4]), size(header[5]))
	entries := size(header[6])
	r.announce(max(entries, r.Cols))
	formats := parenthesised.FindAllString(r.Line(), 4)
	formats = append(formats, "", "", "", "") // one that is missing is refused where it is needed
	var loads []string
	if hasLoads {
		loads = infile.Words(strings.ToUpper(r.Line()), 2)
	}

	starts := r.fortranFields(formats[0], r.Cols+1).indices(entries + 1)
	rows := r.fortranFields(formats[1], entries).indices(r.Rows)
	if !r.OK() {
		return
	}
	parts := 1
	if values == "C" {
		parts = 2
	}
	r.addColumns(starts, rows, r.fortranFields(formats[2], parts*entries), parts)
	if r.wantsLoad && hasLoads {
		r.readBoeingLoad(loads, formats[3], parts)
	}
}

func (r *reader) addColumns(starts, rows []int32, values *fortranFields, parts int) {
	ordered := starts[0] == 0 && int(starts[r.Cols]) == len(rows)
	for col := range r.Cols {
		ordered = ordered && starts[col] <= starts[col+1]
	}
	if !ordered {
		r.Refuse("its columns' starts do not rise from 1 to %d. Export the file again", len(rows)+1)
	}
	for col := 0; col < r.Cols && r.OK(); col++ {
		for _, row := range rows[starts[col]:starts[col+1]] {
			r.add(int(row), col, values.value(parts))
		}
	}
}

// readBoeingLoad puts the right-hand side in the matrix's place. header is its type and their count.
func (r *reader) readBoeingLoad(header []string, descriptor string, parts int) {
	if len(header) < 2 || header[0][0] != 'F' || header[1] != "1" {
		r.Refuse("it does not have one right-hand side in full storage. Give each load a file of its own")
	}
	r.Entries, r.Cols, r.mirror = nil, 1, 0
	values := r.fortranFields(descriptor, parts*r.Rows)
	for row := 0; row < r.Rows && r.OK(); row++ {
		r.add(row, 0, values.value(parts))
	}
}

// fortranFields reads a block of numbers in columns of fixed width, which may touch.
type fortranFields struct {
	*reader
	scale, perLine, width int
	left                  int      // in the lines that are not yet read
	words                 []string // the rest of the current line
}

func (r *reader) fortranFields(descriptor string, count int) *fortranFields {
	f := &fortranFields{reader: r, left: count}
	match := editDescriptor.FindStringSubmatch(strings.ToUpper(strings.ReplaceAll(descriptor, " ", "")))
	if match == nil {
		r.Refuse("the Fortran format %.40q cannot be read. Write one such as (16I5) or (4E20.12)", descriptor)
		return f
	}
	f.scale, _ = strconv.Atoi(match[1]) // one that is left out is 0
	f.perLine, _ = strconv.Atoi(match[2])
	f.perLine = max(f.perLine, 1)
	f.width, _ = strconv.Atoi(match[3])
	return f
}

// readLine goes by blanks if they part the right count of numbers: SciPy, for one, does not keep to its own widths.
func (f *fortranFields) readLine() {
	line, count := f.Line(), min(f.perLine, f.left)
	f.left -= count
	if f.Unended() && len(line) < count*(f.width-1) {
		f.CutShort("it ends within a line")
	}
	f.words = infile.Words(line, count)
	blankSign := strings.Contains(line, "E ") || strings.Contains(line, "D ") // as in 0.1E 01
	if len(f.words) == count && !blankSign {
		return
	}
	if len(line) < count*f.width {
		f.Fail("it should have %d numbers, each %d wide. The file may be cut short", count, f.width)
		return
	}
	f.words = f.words[:0]
	for i := range count {
		f.words = append(f.words, strings.ReplaceAll(line[i*f.width:(i+1)*f.width], " ", ""))
	}
}

func (f *fortranFields) number() float64 {
	if len(f.words) == 0 && f.OK() {
		f.readLine()
	}
	if !f.OK() {
		return 0
	}
	word := f.words[0]
	f.words = f.words[1:]
	switch {
	case strings.ContainsAny(word, "EeDd"):
		return f.Parse(word)
	case strings.LastIndexAny(word, "+-") > 0:
		return f.Parse(bareExponent.ReplaceAllString(word, "${1}e${2}"))
	}
	return f.Parse(word) / math.Pow10(f.scale) // the scale factor applies only without an exponent
}

func (f *fortranFields) value(parts int) complex128 {
	var value [2]float64
	for i := range parts {
		value[i] = f.number()
	}
	return complex(value[0], value[1])
}

// indices reads the whole block, whose numbers are from 1 to most, and counts them from 0.
func (f *fortranFields) indices(most int) (indices []int32) {
	for (f.left > 0 || len(f.words) > 0) && f.OK() {
		index := f.Whole(f.number())
		if index < 1 || index > most {
			f.Fail("the index %d is not from 1 to %d. Export the file again", index, most)
		}
		indices = append(indices, int32(index-1))
	}
	return indices
}
