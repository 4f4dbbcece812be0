package table

import (
	"bufio"
	"bytes"
	"io"
	"slices"

	"github.com/pddlvm/pddlvm/internal/textfile"
)

// format is a kind of file that holds a table.
type format interface {
	// knows reports whether a file that starts so is of this format.
	knows(start fileStart) bool
	// open reads up to the first row.
	open(source *bufio.Reader, want request) (header, rows, error)
}

// formats are asked in this order. The last knows every file.
var formats = []format{numPy{}, workbook{}, toa5{}, labVIEW{}, comsol{}, delimited{}}

// fileStart has the first bytes of a file, as they are and decoded.
type fileStart struct{ bytes, text string }

func formatOf(source *bufio.Reader) format {
	const startBytes = 1024
	head, _ := source.Peek(startBytes)                               // a failed read shows again at the next one
	text, _ := io.ReadAll(textfile.NewReader(bytes.NewReader(head))) // its last letter may be cut
	start := fileStart{string(head), string(text)}
	return formats[slices.IndexFunc(formats, func(f format) bool { return f.knows(start) })]
}

// rows are those of a table, below any header.
type rows interface {
	// read sets the next row's values, with NaN for a missing one, or returns io.EOF.
	read(values []float64) error
	// width is the number of those values.
	width() int
	// line and cell tell of the last row that was read.
	line() int
	cell(column int) string
	notes() Notes
}

// request says what a table is read for.
type request struct {
	Hints
	wanted   []string
	optional Optional
	// bare allows rows of numbers with no header.
	bare bool
	// stored has the file's bytes. Of a stream, it is nil or empty.
	stored *io.SectionReader
}

// fileBytes returns the size of the file, or 0 if that is not known.
func (r request) fileBytes() int64 {
	if r.stored == nil {
		return 0
	}
	return r.stored.Size()
}

// named reports whether any column is sought by its name.
func (r request) named() bool { return len(r.wanted) > 0 || r.optional.Pattern != nil }
