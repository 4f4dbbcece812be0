package table

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/internal/textfile"
)

// plainRows are rows of numbers with no header.
type plainRows struct {
	text      *text
	separator separator
	numbers   numberFormat
	sheet     bool // the rows are a sheet's, whose numbers have no spelling of their own

	columns    int
	next, last int // the numbers of the line to read, and of that of the last row
	skipped    tally
	doubt      string
}

var (
	// remark matches a comment, or a spreadsheet's note of its separator; but not its #DIV/0!.
	remark      = regexp.MustCompile(`^(%|#($|[^A-Z]|[A-Z][a-z ])|sep=.?$)`)
	firstNumber = regexp.MustCompile(`^[,;]?\s*[-+\x{2212}]?[.,]?[0-9]`)
)

// content returns a line without quotes, or why it has no numbers.
func content(line string) (string, reason) {
	line = strings.TrimSpace(strings.ReplaceAll(line, `"`, ""))
	switch {
	case strings.Trim(line, ",; \t") == "":
		return "", emptyRow
	case remark.MatchString(line):
		return line, comment
	}
	return line, ""
}

// findNumbers returns the rows of a text that starts with numbers, below any comments, or else nil.
func findNumbers(t *text, known *dialect) *plainRows {
	r := &plainRows{text: t, sheet: known != nil}
	var top string
	for number, left := 1, mostHeaderBytes; number <= mostLinesAbove+1 && r.next == 0; number++ {
		line, err := t.line(number, left)
		if left -= len(line); err != nil {
			break
		}
		if line, why := content(line); why == "" {
			top, r.next = line, number
		}
	}
	if !firstNumber.MatchString(top) {
		return nil
	}
	r.separator = plainSeparator(top)
	if r.sheet {
		r.separator = tab
	}
	r.numbers.commaAllowed = r.separator != comma
	if strings.Count(top, string(r.separator)) >= columnLimit.Count() {
		return nil // the search for a header names the limit
	}
	first := r.cells(top)
	if slices.ContainsFunc(first, func(cell string) bool { return !isNumber(cell) && !isMissing(cell) }) {
		return nil
	}
	r.columns = len(first)
	return r
}

// plainSeparator is semicolons, blanks or commas: the first of these that a line has.
func plainSeparator(line string) separator {
	has := func(part string) bool { return strings.Contains(line, part) }
	switch {
	case has(";"):
		return semicolon
	case (has(" ") || has("\t")) && !has(", ") && !has(" ,") && !has(",\t"):
		return blanks
	}
	return comma
}

func (r *plainRows) cells(line string) []string { return plainCells(line, r.separator) }

func plainCells(line string, between separator) []string {
	if between == blanks {
		return strings.Fields(line)
	}
	return strings.Split(strings.TrimRight(line, string(between)), string(between))
}

// row is cells, but allows a line its own separator, as one that was added by hand may have. A comma is none once it
// has been a decimal mark.
func (r *plainRows) row(line string) []string {
	cells := r.cells(line)
	if len(cells) == r.columns && (r.separator != blanks || !strings.Contains(line, ", ")) {
		return cells
	}
	if own := plainSeparator(line); !r.sheet && (own != comma || r.numbers.mark != ',') {
		return plainCells(line, own)
	}
	return cells
}

func (r *plainRows) width() int      { return r.columns }
func (r *plainRows) line() int       { return r.last }
func (r *plainRows) cell(int) string { return "" }

func (r *plainRows) notes() Notes {
	return Notes{Doubt: joinDoubts(r.numbers.doubt, r.doubt), Skipped: r.skipped.String()}
}

func (r *plainRows) read(values []float64) error {
	for ; ; r.next++ {
		r.text.forgetBefore(r.next)
		line, err := r.text.line(r.next, mostHeaderBytes)
		if errors.Is(err, textfile.ErrTooLong) {
			return fmt.Errorf("line %d is beyond the limit of %d bytes. Save the numbers as .npy",
				r.next, mostHeaderBytes)
		} else if err != nil {
			return err
		}
		line, why := content(line)
		if why != "" {
			r.skipped.add(why, r.next)
			continue
		}
		r.skipped.settle()
		r.last = r.next
		r.next++
		return r.parse(r.row(line), values)
	}
}

func (r *plainRows) parse(cells []string, values []float64) (err error) {
	place := func() string { return fmt.Sprint("line ", r.last) }
	if len(cells) != r.columns {
		return fmt.Errorf("%s has %d numbers, but the lines before it have %d", place(), len(cells), r.columns)
	}
	for i, cell := range cells {
		if values[i], err = r.numbers.parse(cell); err != nil {
			return fmt.Errorf("%s: %w", place(), err)
		}
		r.numbers.weigh(cell, r.separator == semicolon, place)
	}
	return nil
}
