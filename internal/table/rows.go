package table

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/internal/textfile"
)

// A row may have mostRowBytes, and mostCellBytes more for each column.
const (
	mostRowBytes  = 1 << 22
	mostCellBytes = 100
)

// mostUnitsRows leaves room for a description, the unit, and how the logger processed the readings.
const mostUnitsRows = 3

// dialect says how the rows of a text are written.
type dialect struct {
	separator separator
	// literal cells have no quotes around them.
	literal bool
	// omitted is the number of last cells that a row may leave out.
	omitted int
	// spill allows cells beyond the header, as a sheet has notes beside its table.
	spill bool
	// between, if set, tells a line that is no row, for a format that has its own.
	between func(line string) (bool, error)
}

// textRows are the rows of a text below its header.
type textRows struct {
	dialect
	header  header
	text    *text
	numbers numberFormat
	// trial leaves the lines in text, to be read again.
	trial bool

	next, last int      // the numbers of the line to read, and of that of the last case
	cells      []string // of the last case
	heading    []string // the lines of the header and its units, which joined logs repeat
	unitsRows  int      // how many more may come
	unitsRow   []string
	skipped    tally
	doubt      string
	marks      labelMarks
}

func newRows(t *text, h header, d dialect) *textRows {
	line, _ := t.line(h.line, mostHeaderBytes) // it has been read
	return &textRows{
		dialect: d, header: h, text: t, numbers: numberFormat{commaAllowed: d.separator != comma},
		next: h.line + 1, last: h.line, heading: []string{line}, unitsRows: mostUnitsRows,
	}
}

func (r *textRows) width() int             { return len(r.header.columns) }
func (r *textRows) line() int              { return r.last }
func (r *textRows) cell(column int) string { return strings.TrimSpace(r.cells[column]) }
func (r *textRows) longest() int           { return mostRowBytes + mostCellBytes*len(r.header.titles) }

func (r *textRows) notes() Notes {
	return Notes{
		Doubt: joinDoubts(joinDoubts(r.numbers.doubt, r.doubt), r.marks.doubt()), Skipped: r.skipped.String(),
		Units: List(r.header.units(r.unitsRow)), Guessed: r.text.decoded.Guessed(),
	}
}

func (r *textRows) read(values []float64) error {
	if err := r.nextCase(); errors.Is(err, textfile.ErrTooLong) {
		return tooLong{r.last, r.longest()}
	} else if err != nil {
		return err
	}
	for i, column := range r.header.columns {
		place := func() string { return fmt.Sprintf("line %d, column %s", r.last, Printable(r.header.titles[column])) }
		var err error
		if values[i], err = r.numbers.parse(r.cells[column]); err != nil {
			return fmt.Errorf("%s: %w", place(), err)
		}
		r.numbers.weigh(r.cells[column], r.separator == semicolon, place)
	}
	return nil
}

type tooLong struct{ after, limit int }

func (e tooLong) Error() string {
	return fmt.Sprintf("the row after line %d is beyond the limit of %d bytes. Look for a quote that is not closed",
		e.after, e.limit)
}

// nextCase moves to the next row that is a case. A trial ends early, among very many that are none.
func (r *textRows) nextCase() error {
	for first := r.next; !r.trial || r.next-first < 2*mostLinesAbove; {
		if !r.trial {
			r.text.forgetBefore(r.next)
		}
		number := r.next
		cells, why, err := r.nextRow()
		if err != nil {
			return err
		}
		if why == "" && r.unitsRows > 0 {
			if why, err = r.takeUnits(number, cells); err != nil {
				return err
			}
		}
		if why != "" {
			r.skipped.add(why, number)
			continue
		}
		r.skipped.settle()
		r.last = number
		r.marks.note(number, cells[0])
		return r.setCells(cells)
	}
	return io.EOF
}

func (r *textRows) setCells(cells []string) error {
	width := len(r.header.titles)
	if !r.fits(cells) {
		return fmt.Errorf("line %d has %d cells, but the header has %d. "+
			"Look for a row cut short, or for decimal commas in a comma-separated file", r.last, len(cells), width)
	}
	r.cells = append(cells, make([]string, max(width-len(cells), 0))...)
	return nil
}

func (r *textRows) fits(cells []string) bool {
	width := len(r.header.titles)
	return len(cells)+r.omitted >= width && (r.spill || filled(cells) <= width)
}

// filled counts the cells up to the last that is not empty.
func filled(cells []string) int {
	count := len(cells)
	for count > 0 && strings.TrimSpace(cells[count-1]) == "" {
		count--
	}
	return count
}

// nextRow returns the cells of the next row, or why it is no case.
func (r *textRows) nextRow() (cells []string, why reason, err error) {
	number := r.next
	line, err := r.text.line(number, r.longest())
	if err != nil {
		return nil, "", err
	}
	r.next++
	bare := strings.TrimLeft(line, " ")
	switch {
	case bare == "":
		return nil, emptyRow, nil
	case slices.Contains(r.heading, line):
		return nil, repeatedHeader, nil
	case r.startsComment(bare):
		return nil, comment, nil
	}
	if r.between != nil {
		if between, err := r.between(line); err != nil {
			return nil, "", fmt.Errorf("line %d: %w", number, err)
		} else if between {
			return nil, repeatedHeader, nil
		}
	}
	if cells, err = r.split(line); err != nil && hasCommentMark(bare) {
		return nil, comment, nil
	} else if parse, ok := errors.AsType[*csv.ParseError](err); ok {
		return nil, "", fmt.Errorf("line %d: %w. Put that cell in quotes, with any quote inside it doubled",
			number, parse.Err)
	} else if err != nil {
		return nil, "", err
	}
	switch {
	case filled(cells) == 0 && (len(r.header.titles) > 1 || strings.TrimSpace(line) == ""):
		return nil, emptyRow, nil // but "" in a lone column is a missing value
	case r.isComment(cells), hasCommentMark(bare) && r.isCommentedOut(number, cells):
		return nil, comment, nil
	}
	return cells, "", nil
}

// split returns the cells of the row that starts with a line, and goes on to the next ones while a quote is open.
func (r *textRows) split(line string) ([]string, error) {
	if r.literal {
		return strings.Split(line, string(r.separator)), nil
	}
	cells, err := r.separator.split(line, false)
	if !errors.Is(err, csv.ErrQuote) || strings.Count(line, `"`)%2 == 0 || hasCommentMark(line) {
		return cells, err
	}
	lines, left := []string{line}, r.longest()-len(line)
	for open := true; open; r.next++ {
		line, readErr := r.text.line(r.next, left)
		if errors.Is(readErr, io.EOF) {
			return nil, err
		} else if readErr != nil {
			return nil, readErr
		}
		if left -= len(line) + 1; left < 0 {
			return nil, textfile.ErrTooLong
		}
		lines, open = append(lines, line), strings.Count(line, `"`)%2 == 0
	}
	return r.separator.split(strings.Join(lines, "\n"), false)
}

// takeUnits returns a reason if a row above the first case is one of units.
func (r *textRows) takeUnits(number int, cells []string) (reason, error) {
	if r.separator == blanks {
		cells = joinBrackets(cells, " ")
	}
	units, err := r.header.isUnitsRow(cells, r.peek())
	if err != nil {
		return "", fmt.Errorf("line %d: %w", number, err)
	}
	// Between blanks, a column with no unit leaves no empty cell.
	if !units || (!r.fits(cells) && slices.ContainsFunc(cells, isNoKnownUnit)) {
		r.unitsRows = 0
		return "", nil
	}
	r.unitsRows--
	line, _ := r.text.line(number, r.longest()) // it has been read
	r.heading = append(r.heading, line)
	if r.unitsRow == nil || !slices.ContainsFunc(cells, isNoKnownUnit) {
		r.unitsRow = cells
	}
	return unitsRow, nil
}

// peek returns the cells of the next row that has a digit, if one comes soon.
func (r *textRows) peek() []string {
	ahead := *r
	ahead.between = nil
	for range mostUnitsRows + trialRows {
		cells, _, err := ahead.nextRow()
		if err != nil {
			break
		}
		if slices.ContainsFunc(cells, startsWithDigit) {
			return cells
		}
	}
	return nil
}
