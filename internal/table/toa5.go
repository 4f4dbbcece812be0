package table

import (
	"bufio"
	"regexp"
	"slices"
	"strings"
)

// toa5 is the text of Campbell Scientific's loggers: a line on the station, and then the columns' names, their units
// and their processing.
type toa5 struct{}

// The separator is a comma, unless a spreadsheet has saved the file again.
var toa5Start = regexp.MustCompile(`^"?TOA5"?([,;\t])`)

func (toa5) knows(start fileStart) bool { return toa5Start.MatchString(start.text) }

func (toa5) open(source *bufio.Reader, want request) (header, rows, error) {
	const namesLine, unitsLine, processingLine = 2, 3, 4
	t := newText(source)
	var lines [processingLine + 1]string
	for number := 1; number <= processingLine; number++ {
		lines[number], _ = t.line(number, mostRowBytes) // a failure shows again when the rows are read
	}
	start := toa5Start.FindStringSubmatch(lines[1])
	if start == nil || strings.Trim(lines[namesLine], ",;\t ") == "" {
		return openText(t, want, nil)
	}
	d := dialect{separator: separator(start[1])}
	d.between = func(line string) (bool, error) { return toa5Start.MatchString(line), nil } // of a file joined to it
	h := match(d.separator.titles(lines[namesLine]), want)
	h.line = namesLine
	r := newRows(t, h, d)
	isReading := func(cell string) bool { return cell != "1" && isNumber(cell) }
	for ; r.next <= processingLine; r.next++ {
		cells := d.separator.titles(lines[r.next])
		if slices.ContainsFunc(cells, isReading) { // the line was removed by hand
			break
		}
		if r.heading = append(r.heading, lines[r.next]); r.next == unitsLine {
			r.unitsRow = cells
		}
	}
	r.unitsRows = 0
	return h, r, h.complaint(want)
}
