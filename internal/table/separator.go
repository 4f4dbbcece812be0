package table

import (
	"encoding/csv"
	"regexp"
	"strings"
)

// separator is what stands between the cells of a row.
type separator string

const (
	comma     separator = ","
	semicolon separator = ";"
	tab       separator = "\t"
	bar       separator = "|"
	blanks    separator = " "
	// gaps are two blanks or more, as between aligned columns whose cells have blanks of their own.
	gaps separator = "  "
)

// separators are in the order of preference, where several give the same numbers.
var separators = []separator{comma, semicolon, tab, bar, blanks, gaps}

var separatorNames = map[separator]string{
	comma: "commas", semicolon: "semicolons", tab: "tabs", bar: "bars", blanks: "blanks", gaps: "runs of blanks",
}

func (s separator) isBlank() bool { return s == blanks || s == gaps }

func (s separator) isIn(line string) bool {
	if line = strings.Trim(line, " "); s == blanks {
		return strings.ContainsAny(line, " \t")
	}
	return strings.Contains(line, string(s))
}

var (
	wordOrQuoted = regexp.MustCompile(`"[^"]*"|\S+`)
	gap          = regexp.MustCompile(`\s{2,}|\t`)
)

// split returns the cells of a row. It fails with a *csv.ParseError for a quote out of place, unless lazy.
func (s separator) split(row string, lazy bool) ([]string, error) {
	quoted := strings.Contains(row, `"`)
	switch {
	case s == gaps:
		return unquoted(gap.Split(strings.TrimSpace(row), -1)), nil
	case s == blanks && quoted:
		return unquoted(wordOrQuoted.FindAllString(row, -1)), nil
	case s == blanks:
		return strings.Fields(row), nil
	case !quoted:
		return strings.Split(row, string(s)), nil
	}
	records := csv.NewReader(strings.NewReader(strings.TrimRight(row, " "))) // a blank may follow the last quote
	records.Comma, records.LazyQuotes, records.TrimLeadingSpace = rune(s[0]), lazy, s != tab
	return records.Read()
}

func unquoted(cells []string) []string {
	for i, cell := range cells {
		cells[i] = strings.Trim(cell, `"`)
	}
	return cells
}

// titles splits a header, and leaves each unit with its name.
func (s separator) titles(line string) []string {
	cells, _ := s.split(line, true) // a line that is not CSV is no header
	if s.isBlank() {
		return joinUnits(cells)
	}
	return cells
}

// cutComment removes the mark of a comment, as which NumPy and MATLAB write a header, but not a column named #.
func (s separator) cutComment(line string) (rest string, commented bool) {
	rest = strings.TrimLeft(line, " ")
	if !hasCommentMark(rest) || (!s.isBlank() && strings.HasPrefix(rest[1:], string(s))) {
		return line, false
	}
	return strings.TrimLeft(strings.TrimLeft(rest, "#%"), " "), true
}

func hasCommentMark(text string) bool {
	return strings.HasPrefix(text, "#") || strings.HasPrefix(text, "%")
}
