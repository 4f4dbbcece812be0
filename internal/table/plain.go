package table

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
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
	var sample []string
	for number, bytes := 1, 0; number <= mostLinesAbove+trialRows && len(sample) < trialRows; number++ {
		line, err := t.line(number, mostHeaderBytes-bytes)
		if bytes += len(line); err != nil || (sample != nil && bytes > mostRowBytes) {
			break
		}
		if line, why := content(line); why == "" {
			sample, r.next = append(sample, line), cmp.Or(r.next, number)
		}
	}
	if sample == nil || !firstNumber.MatchString(sample[0]) {
		return nil
	}
	r.separator = plainSeparator(sample)
	if r.sheet {
		r.separator = tab
	}
	r.numbers.commaAllowed = r.separator != comma
	if strings.Count(sample[0], string(r.separator)) >= columnLimit.most() {
		return nil // the search for a header names the limit
	}
	first := r.cells(sample[0])
	if slices.ContainsFunc(first, func(cell string) bool { return !isNumber(cell) && !isMissing(cell) }) {
		return nil
	}
	r.columns = len(first)
	return r
}

// plainSeparator is semicolons, blanks or commas: the first of these that some lines have.
func plainSeparator(lines []string) separator {
	has := func(part string) bool {
		return slices.ContainsFunc(lines, func(line string) bool { return strings.Contains(line, part) })
	}
	switch {
	case has(";"):
		return semicolon
	case (has(" ") || has("\t")) && !has(", ") && !has(" ,") && !has(",\t"):
		return blanks
	}
	return comma
}

func (r *plainRows) cells(line string) []string {
	if r.separator == blanks {
		return strings.Fields(line)
	}
	return strings.Split(strings.TrimRight(line, string(r.separator)), string(r.separator))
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
		return r.parse(r.cells(line), values)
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

// checkStart looks for signs that the first lines are a header after all. A file that can have none passes.
func (r *plainRows) checkStart(want request) error {
	if !want.named() {
		return nil
	}
	for number := 1; number < r.next; number++ {
		line, _ := r.text.line(number, mostHeaderBytes) // it has been read
		line, _ = content(line)
		if cells := r.cells(strings.TrimLeft(line, "#% ")); len(cells) == r.columns && isNumber(cells[0]) {
			r.skipped.add(comment, number)
		} else if names := r.namesOutOfOrder(line, want); names != nil {
			return fmt.Errorf("the comment on line %d names %s, but numbers with no header are read as %s. "+
				"Make it a header with just the names, or remove it", number, List(names), List(want.wanted))
		}
	}
	return r.checkNumbering()
}

var (
	word         = regexp.MustCompile(`[\pL\pN_]+(\[[0-9]+\])?`)
	inBrackets   = regexp.MustCompile(`\([^()]*\)|\[[^][0-9][^][]*\]`)
	readingsName = regexp.MustCompile(`(^|_)([uy])_?([0-9]+)$`)
)

// namesOutOfOrder returns the names that a comment mentions, if they are not the wanted in their order.
func (r *plainRows) namesOutOfOrder(remark string, want request) (names []string) {
	if len(want.wanted) < 2 {
		return nil
	}
	places := map[string]int{}
	for place, name := range want.wanted {
		places[strings.ToLower(name)] = place
	}
	words := word.FindAllString(inBrackets.ReplaceAllString(remark, " "), -1)
	seen, latest, astray := map[string]bool{}, -1, false
	for at, name := range words {
		name = plain(name)
		reading := readingsName.FindStringSubmatch(name)
		if _, wanted := places[name]; !wanted && reading != nil { // as in sigma_u3
			name = reading[2] + "_" + reading[3]
		}
		place, wanted := places[name]
		if seen[name] || (!wanted && (reading == nil || !readingsName.MatchString(want.wanted[0]))) {
			continue
		}
		astray = astray || !wanted || place < latest || (len(words) == len(want.wanted) && place != at)
		seen[name], latest, names = true, place, append(names, name)
	}
	if !astray {
		return nil
	}
	return names
}

// checkNumbering deals with a first row that counts the columns, as pandas writes for columns with no names.
func (r *plainRows) checkNumbering() error {
	var sample [][]string
	for number := r.next; number < r.next+trialRows && len(sample)*r.columns < trialCells+2*r.columns; number++ {
		line, _ := r.text.line(number, mostHeaderBytes) // a failure shows when it is read
		if line, why := content(line); why == "" {
			sample = append(sample, r.cells(line))
		}
	}
	first, below := sample[0], sample[1:]
	if len(below) == 0 {
		if r.separator == comma && len(first) == 2 && isWhole(first[0]) && strings.Trim(first[1], digits) == "" {
			r.doubt = fmt.Sprintf("line %d: %s,%s was read as two numbers. "+
				"If it is one, write it with a decimal point", r.next, first[0], first[1])
		}
		return nil
	}
	even, fractions := spelling(below)
	const remedy = "If it is a header, remove it, as header=False and index=False do in pandas. " +
		"If not, write 0.0 or 1.0"
	// A short row such as 0,1 may well be a point, so the rows below must look like a program's too.
	const mostCoordinates = 3
	fromZero, likeAProgram := counts(first, 0), even || r.sheet
	likely := len(first) > mostCoordinates || (likeAProgram && (len(first) > 2 || (len(first) == 2 && fractions)))
	switch {
	case (fromZero && likely) || (first[0] == "" && counts(first[1:], 0)):
		return fmt.Errorf("the first row, on line %d, looks like a header that numbers the columns, "+
			"but may be a row of values. %s", r.next, remedy)
	case (fromZero || (counts(first, 1) && even && len(first) > 1)) && fractions:
		r.doubt = fmt.Sprintf("line %d was read as values, but may be a header that numbers the columns. %s",
			r.next, remedy)
	}
	return nil
}

// counts reports whether the cells are whole numbers that go up by one from a first.
func counts(cells []string, first int) bool {
	for i, cell := range cells {
		if strings.TrimSpace(cell) != strconv.Itoa(first+i) {
			return false
		}
	}
	return true
}

func isWhole(cell string) bool { return strings.Trim(cell, " -"+digits) == "" }

// spelling reports whether each column has a decimal mark in all its cells or in none, as a program writes it; and
// whether any has.
func spelling(rows [][]string) (even, fractions bool) {
	even = true
	for _, row := range rows {
		for i, cell := range row {
			even = even && i < len(rows[0]) && isWhole(cell) == isWhole(rows[0][i])
			fractions = fractions || !isWhole(cell)
		}
	}
	return even, fractions
}
