package matrixfile

import (
	"regexp"
	"strings"

	"github.com/pddlvm/pddlvm/internal/infile"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

// list is an entry on each line, with no header, as Abaqus's *MATRIX OUTPUT writes. Its width tells the form:
//
//	matrix  5  node, direction, node, direction, value   FORMAT=MATRIX INPUT or LABELS; one triangle if symmetric
//	        3  row, column, value                        FORMAT=COORDINATE
//	load    3  node, direction, value                    under *CLOAD, or with commas; else row, 1, value
//	        2  row, value                                FORMAT=COORDINATE
//	        1  value
var list = format{
	knows: func(f *infile.File) bool { return f.IsText() && listStart.MatchString(f.HeadText) },
	read:  readList,
}

const mostListWidth = 5

// lineLimit is half that of entries, since only a list's end tells whether it is to be mirrored.
var lineLimit = memory.Limit{Most: mostEntries / 2, Bytes: 2 * bytesPerEntry}

var (
	listStart = regexp.MustCompile(`^[\s,;]*([#%].*\n[\s,;]*)*(\*|"?\s*[-+\x{2212}]?\.?[0-9])`)
	// comment does not match a spreadsheet's #DIV/0! or #N/A.
	comment = regexp.MustCompile(`^(\*\*|%|#($|[^A-Z]|[A-Z][a-z ]))`)
	// bareComma could be a row and a whole value, or one value with a decimal comma.
	bareComma = regexp.MustCompile(`^[-+]?[0-9]+,[0-9]+([eEdD][-+]?[0-9]+)?$`)
)

type listReader struct {
	*reader
	labels    labeller
	width     int  // the count of numbers on a line
	byNode    bool // places are nodes and directions
	blocks    int  // the real *CLOAD blocks so far
	imaginary bool // the current block is not one of them
	lines     int
	first     [3]float64 // the first line, if it has that many numbers
	exponent  int        // the fewest characters in the exponent of any value so far
}

func readList(base *reader) {
	r := listReader{reader: base}
	if textfile.HasMoreRows(r.Stored(), 0, lineLimit.Count()) {
		r.Refuse("it is beyond %s. %s", lineLimit.Of("lines with no header"), tooLarge)
	}
	r.AsText()
	for line := range r.Lines() {
		switch {
		case strings.Trim(line, ",; \t") == "" || (strings.ContainsAny(line[:1], "*%#") && comment.MatchString(line)):
		case line[0] == '*':
			r.keyword(line)
		default:
			r.entry(strings.ReplaceAll(line, `"`, ""))
		}
	}
	switch {
	case r.lines == 0:
		r.Refuse("it has no entries. Export it again, with the loads in the step that generates the matrices")
	case r.byNode:
		r.sortByLabel(r.labels.list)
	case r.lines > 1 && !r.wantsLoad && r.first == [3]float64{float64(r.Rows), float64(r.Rows), float64(r.lines - 1)}:
		r.Refuse("its first line may be an entry, or the size of a Matrix Market file that has lost its banner. " +
			"Put the banner back, or move that entry down")
	default:
		r.Unsized = r.width > 1
	}
}

func (r *listReader) keyword(line string) {
	keyword := strings.ToUpper(strings.ReplaceAll(line, " ", ""))
	r.imaginary = keyword == "*CLOAD,IMAGINARY"
	isReal := keyword == "*CLOAD" || keyword == "*CLOAD,REAL"
	switch {
	case strings.HasPrefix(keyword, "*LOADCASE") || keyword == "*ENDLOADCASE":
	case !isReal && !r.imaginary:
		r.Fail("%.60q cannot be read. Export the assembled matrix or load, by *MATRIX GENERATE and *MATRIX OUTPUT",
			line)
	case !r.wantsLoad:
		r.Fail("it holds a load, not a matrix. List it under [[load]]")
	case isReal:
		if r.blocks++; r.blocks > 1 {
			r.Fail("a second load begins here. Give each load case a file of its own")
		}
	}
}

// split parts a line at blanks and commas; or at semicolons, beside which a comma is a decimal mark.
func (r *listReader) split(line string) []string {
	switch {
	case strings.Contains(line, ";"):
		line = strings.ReplaceAll(strings.ReplaceAll(line, ",", "."), ";", " ")
	case r.wantsLoad && r.blocks == 0 && bareComma.MatchString(line):
		r.Fail("%.40q may be a row and its value, or one number with a decimal comma. Write decimal points", line)
	default:
		line = strings.ReplaceAll(line, ",", " ")
	}
	return infile.Words(line, mostListWidth)
}

// chooseForm looks at the first entry.
func (r *listReader) chooseForm(line string, width int) {
	r.width = width
	switch {
	case r.wantsLoad && (width < 1 || width > 3):
		r.Fail("a line of a load is a node, a direction and a value; or a row and a value; or a value alone")
	case r.wantsLoad:
		r.byNode = width == 3 && (r.blocks > 0 || r.imaginary || strings.ContainsAny(line, ",;"))
	case width != 3 && width != 5:
		r.Refuse("%w. Without a header, each line must be a row, a column and a value, "+
			"or two nodes with their directions and a value, with decimal points", ErrUnknownFormat)
	default:
		r.byNode = width == 5
	}
}

func (r *listReader) entry(line string) {
	words := r.split(line)
	if r.lines++; r.lines == 1 {
		r.chooseForm(line, len(words))
	}
	if len(words) != r.width {
		r.Fail("it does not have %d numbers, as the lines before it do. The file may be cut short", r.width)
	}
	if !r.OK() {
		return
	}
	var numbers [mostListWidth]float64
	for i, word := range words {
		numbers[i] = r.Parse(word)
	}
	if r.lines == 1 {
		copy(r.first[:], numbers[:])
	}
	r.checkWhole(words[r.width-1])
	value := complex(numbers[r.width-1], 0)
	if r.imaginary {
		value *= 1i
	}
	row, col := r.placeOf(numbers[:r.width-1])
	r.Rows = max(r.Rows, row+1)
	r.Cols = max(r.Cols, col+1)
	if !r.wantsLoad {
		r.Rows = max(r.Rows, r.Cols)
		r.Cols = r.Rows
	}
	r.add(row, col, value)
}

// placeOf takes the numbers before a value.
func (r *listReader) placeOf(numbers []float64) (row, col int) {
	var place [2]int
	switch {
	case len(numbers) == 0:
		place[0] = r.lines - 1
	case r.byNode:
		for i := range len(numbers) / 2 {
			place[i] = r.labels.number(r.reader, r.label(numbers[2*i], numbers[2*i+1]))
		}
	default:
		for i, index := range numbers {
			if place[i] = r.Whole(index) - 1; place[i] < 0 || place[i] >= mostRows {
				r.Fail("%v is no row or column. Indices count from 1, up to the limit of %d", index, mostRows)
			}
		}
	}
	return place[0], place[1]
}

// checkWhole refuses a last value that has lost the end of its exponent. No count tells that a list is cut short.
func (r *listReader) checkWhole(value string) {
	const printed = len("e+00")
	exponent := 0
	if at := strings.IndexAny(value, "eEdD"); at >= 0 {
		exponent = len(value) - at
	}
	if r.Unended() && r.exponent >= printed && exponent < printed {
		r.CutShort("it ends within the value %.40q", value)
	}
	if r.lines == 1 || exponent < r.exponent {
		r.exponent = exponent
	}
}
