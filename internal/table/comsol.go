package table

import (
	"bufio"
	"regexp"
	"strings"
)

// comsol is the text or CSV that COMSOL exports. Its first lines start with %, and the last of them has the titles,
// which may have blanks and commas of their own.
type comsol struct{}

var comsolStart = regexp.MustCompile(`^(%.*\n)*% Version[:,; \t]+COMSOL`)

func (comsol) knows(start fileStart) bool { return comsolStart.MatchString(start.text) }

func (comsol) open(source *bufio.Reader, want request) (header, rows, error) {
	t := newText(source)
	var titles, row string
	number, left := 0, mostHeaderBytes
	for ; number < mostLinesAbove; number++ {
		if row, _ = t.line(number+1, left); !strings.HasPrefix(row, "%") { // a failure shows again below
			break
		}
		titles, left = row, left-len(row)
	}
	between := plainSeparator(row)
	if strings.Contains(row, string(bar)) {
		between = bar
	}
	cells, _ := between.split(row, true)
	for _, split := range comsolTitles(titles, row, between) {
		h := match(split, want)
		if h.line = number; len(h.titles) == filled(cells) && h.complete(want) {
			return h, newRows(t, h, dialect{separator: between}), h.complaint(want)
		}
	}
	return openText(t, want, nil)
}

var (
	// comsolStep matches what follows a title in a sweep, as in "T (K) @ t=0.5".
	comsolStep = regexp.MustCompile(`\s+@\s+(\S+)`)
	field      = regexp.MustCompile(`\S+`)
)

// comsolTitles returns the ways in which the titles above a row may be divided, the likeliest first.
func comsolTitles(line, row string, between separator) [][]string {
	rest := strings.TrimLeft(line, "% ")
	if between != blanks {
		titles := between.titles(rest)
		return [][]string{titles, joinBrackets(titles, string(between))}
	}
	return [][]string{
		gaps.titles(rest), titlesAbove(line, row), blanks.titles(comsolStep.ReplaceAllString(rest, "(@$1)")),
	}
}

// titlesAbove cuts a line where the cells of a row begin, as a title that fills its column requires. It returns nil
// if that would cut a word.
func titlesAbove(line, row string) (titles []string) {
	letters, from := []rune(line), 0
	for i, cell := range field.FindAllStringIndex(row, -1) {
		if i == 0 {
			continue
		}
		to := cell[0]
		if to >= len(letters) || !strings.ContainsRune(" )", letters[to-1]) {
			return nil
		}
		titles, from = append(titles, strings.TrimLeft(string(letters[from:to]), "% ")), to
	}
	return append(titles, strings.TrimLeft(string(letters[from:]), "% "))
}
