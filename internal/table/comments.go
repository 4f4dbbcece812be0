package table

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	// spreadsheetError matches #N/A, #DIV/0!, #NAME? and the ### of a narrow column.
	spreadsheetError = regexp.MustCompile(`^#([\p{Lu}/0]+[!?]|N/?[ADV]|##+)$`)
	// numberSign matches a label such as #2, whose mark stands for "number".
	numberSign = regexp.MustCompile(`^#([0-9]+[a-zA-Z]?)?$`)
)

// startsComment reports whether a line starts with comment marks and a blank.
func (r *textRows) startsComment(line string) bool {
	rest := strings.TrimLeft(line, "#%")
	return rest != line && (strings.HasPrefix(rest, " ") || (r.separator != tab && strings.HasPrefix(rest, "\t")))
}

// isComment tells one with no blank after its mark from a row that could be a case, and from a failed formula.
func (r *textRows) isComment(cells []string) bool {
	first := strings.TrimSpace(cells[0])
	switch {
	case !hasCommentMark(first) || (first == "%" && r.unitsRows > 0 && filled(cells) > 1):
		return false
	case spreadsheetError.MatchString(first) && (len(r.header.titles) == 1 || len(cells) > 1):
		return false
	case !r.fits(cells) || slices.Contains(r.header.columns, 0):
		return true
	case len(first) == 1:
		return r.separator.isBlank() || filled(cells) == 1
	}
	return filled(cells) == 1 && strings.Contains(first, " ")
}

// isCommentedOut decides on a row such as #B,2,2, which could be a case. Its mark is part of its label if all the
// other labels have one too, or if a spreadsheet or a logger wrote it.
func (r *textRows) isCommentedOut(number int, cells []string) bool {
	label := strings.TrimSpace(cells[0])
	if r.literal || label == "%" || numberSign.MatchString(label) || spreadsheetError.MatchString(label) {
		return false
	}
	if r.marks.plain || r.marks.marked > 0 {
		return r.marks.plain
	}
	for ahead := number + 1; ahead <= number+mostLinesAbove; ahead++ {
		line, err := r.text.line(ahead, r.longest())
		if err != nil { // it shows again when that line is read
			break
		}
		cells, _ := r.separator.split(line, true)
		if r.fits(cells) && slices.ContainsFunc(cells, isNumber) && !hasCommentMark(strings.TrimSpace(cells[0])) {
			return true
		}
	}
	return false
}

// labelMarks tells how the first cells of the cases so far begin.
type labelMarks struct {
	plain  bool // one has no comment mark
	marked int  // the line of the first that has one, or 0
	label  string
}

func (m *labelMarks) note(number int, label string) {
	switch label = strings.TrimSpace(label); {
	case !hasCommentMark(label):
		m.plain = true
	case m.marked == 0 && !spreadsheetError.MatchString(label):
		m.marked, m.label = number, label
	}
}

// doubt names a case that may have been meant as a comment, since only some have a mark.
func (m *labelMarks) doubt() string {
	if !m.plain || m.marked == 0 {
		return ""
	}
	return fmt.Sprintf("line %d was read as a case with the label %.40q. "+
		"To comment it out, start the line with # and a blank", m.marked, m.label)
}
