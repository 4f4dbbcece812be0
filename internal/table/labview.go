package table

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode"
)

// labVIEW is a LabVIEW Measurement file (.lvm). Lines of tags head the file and each of its segments, and the
// columns' names follow on a line that starts with X_Value. The first column is a number or empty, and the last is
// a comment, which a row may leave out.
type labVIEW struct{}

var (
	labVIEWStart = regexp.MustCompile(`^(LabVIEW Measurement|X_Value[\t,][^\n]*[\t,]Comment[\t,]*\n)`)
	labVIEWNames = regexp.MustCompile(`^X_Value([\t,;])`)
	labVIEWUnits = regexp.MustCompile(`^Y_Unit_Label[\t,;]`)
)

func (labVIEW) knows(start fileStart) bool { return labVIEWStart.MatchString(start.text) }

func (labVIEW) open(source *bufio.Reader, want request) (header, rows, error) {
	t := newText(source)
	var units string
	var markIsStated bool
	for number, left := 1, mostHeaderBytes; number <= mostLinesAbove; number++ {
		line, err := t.line(number, left)
		if errors.Is(err, io.EOF) {
			break
		} else if left -= len(line); err != nil {
			return header{}, nil, fmt.Errorf("line %d: %w", number, err)
		}
		if labVIEWUnits.MatchString(line) {
			units = line
		}
		markIsStated = markIsStated || strings.HasPrefix(line, "Decimal_Separator")
		names := labVIEWNames.FindStringSubmatch(line)
		if names == nil {
			continue
		}
		h := match(strings.Split(line, names[1]), want)
		h.line = number
		segments := &labVIEWSegments{names: line}
		d := dialect{separator: separator(names[1]), literal: true, between: segments.between}
		d.omitted = oneIf(strings.HasSuffix(strings.TrimRight(line, names[1]+" "), "Comment"))
		r := newRows(t, h, d)
		r.unitsRows, r.numbers.settled = 0, markIsStated
		r.unitsRow = append(strings.Split(units, names[1]), make([]string, len(h.titles))...)
		r.unitsRow[0] = "" // the tag itself
		return h, r, h.complaint(want)
	}
	return openText(t, want, nil)
}

// labVIEWSegments tells the headers of later segments from the rows.
type labVIEWSegments struct {
	names   string // the line of the first segment
	special bool   // within a block that another program added
}

func (s *labVIEWSegments) between(line string) (bool, error) {
	switch {
	case strings.HasPrefix(line, "***Start_Special***"):
		s.special = true
	case s.special:
		s.special = !strings.HasPrefix(line, "***End_Special***")
	case labVIEWNames.MatchString(line) && strings.TrimRight(line, "\t,; ") != strings.TrimRight(s.names, "\t,; "):
		return false, errors.New("this segment has other columns than the first. Save each in a file of its own")
	default:
		isTag := unicode.IsLetter(rune(line[0])) && !strings.HasPrefix(line, "NaN")
		return isTag || line[0] == '*', nil
	}
	return true, nil
}
