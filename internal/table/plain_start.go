package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// checkStart looks for signs that the first lines are a header after all. It refuses them where the signs are strong,
// and else leaves a doubt. A file that can have no header passes.
func (r *plainRows) checkStart(want request) error {
	if !want.named() {
		return nil
	}
	for number := 1; number < r.next; number++ {
		line, _ := r.text.line(number, mostHeaderBytes) // it has been read
		line, _ = content(line)
		if cells := r.cells(strings.TrimLeft(line, "#% ")); len(cells) == r.columns && isNumber(cells[0]) {
			r.skipped.add(comment, number)
		} else if err := r.checkRemark(number, line, want.wanted); err != nil {
			return err
		}
	}
	return r.checkNumbering()
}

var (
	word         = regexp.MustCompile(`[\pL\pN_]+(\[[0-9]+\])?`)
	inBrackets   = regexp.MustCompile(`\([^()]*\)|\[[^][0-9][^][]*\]`)
	readingsName = regexp.MustCompile(`(^|_)([uy])_?([0-9]+)$`)
	// joiningWords may stand in a list of titles, as in "noise of u_3 in mm and u_1 in mm".
	joiningWords = []string{"and", "at", "for", "in", "of"}
)

// checkRemark deals with a comment that mentions the wanted names in another order, or others of their kind.
func (r *plainRows) checkRemark(number int, remark string, wanted []string) error {
	if len(wanted) < 2 {
		return nil
	}
	places := map[string]int{}
	for place, name := range wanted {
		places[strings.ToLower(name)] = place
	}
	words := word.FindAllString(inBrackets.ReplaceAllString(remark, " "), -1)
	var names []string
	seen, latest, astray, prose := map[string]bool{}, -1, false, 0
	for at, spelt := range words {
		name := plain(spelt)
		reading := readingsName.FindStringSubmatch(name)
		if _, known := places[name]; !known && reading != nil { // as in sigma_u3
			name = reading[2] + "_" + reading[3]
		}
		place, known := places[name]
		if seen[name] || (!known && (reading == nil || !readingsName.MatchString(wanted[0]))) {
			prose += oneIf(isNoKnownUnit(spelt) && !slices.Contains(joiningWords, name))
			continue
		}
		astray = astray || !known || place < latest || (len(words) == len(wanted) && place != at)
		seen[name], latest, names = true, place, append(names, name)
	}
	if !astray {
		return nil
	}
	doubt := fmt.Sprintf("the comment on line %d names %s, but numbers with no header are read as %s. "+
		"If it gives their order, make it a header with just the names", number, List(names), List(wanted))
	const mostProse = 1 // a word such as "columns" or "noise"
	if len(names) == len(wanted) && prose <= mostProse {
		return fmt.Errorf("%s. If not, remove it", doubt)
	}
	r.doubt = doubt
	return nil
}

// checkNumbering deals with a first row that counts the columns, as pandas writes for columns with no names.
func (r *plainRows) checkNumbering() error {
	var sample [][]string
	var firstLine string
	for number := r.next; number < r.next+trialRows && len(sample)*r.columns < trialCells+2*r.columns; number++ {
		line, _ := r.text.line(number, mostHeaderBytes) // a failure shows when it is read
		if line, why := content(line); why == "" {
			sample, firstLine = append(sample, r.row(line)), cmp.Or(firstLine, line)
		}
	}
	first, below := sample[0], sample[1:]
	if len(below) == 0 {
		if r.separator == comma && len(first) == 2 && isWhole(first[0]) && strings.Trim(first[1], digits) == "" {
			r.doubt = joinDoubts(r.doubt, fmt.Sprintf("line %d: %s,%s was read as two numbers. "+
				"If it is one, write it with a decimal point", r.next, first[0], first[1]))
		}
		return nil
	}
	const remedy = "If it is a header, remove it, as header=False and index=False do in pandas. " +
		"If not, write 0.0 or 1.0"
	// A short row such as 0,1 may well be a point or a sensor. It is refused only if the rows below would have had it
	// as 0.0,1.0. People put blanks between numbers, and pandas does not.
	const mostCoordinates = 3
	spelt := spellingOf(below)
	fromZero, wide := counts(first, 0), len(first) > mostCoordinates
	byPandas := !strings.Contains(firstLine, " ") && (wide || (len(first) > 1 && spelt.even && spelt.pointZero))
	switch {
	case (fromZero && byPandas) || (first[0] == "" && counts(first[1:], 0)):
		return fmt.Errorf("the first row, on line %d, looks like a header that numbers the columns, "+
			"but may be a row of values. %s", r.next, remedy)
	case fromZero && (len(first) > 1 || spelt.fractions),
		counts(first, 1) && len(first) > 1 && spelt.even && spelt.fractions:
		r.doubt = joinDoubts(r.doubt, fmt.Sprintf("line %d was read as values, "+
			"but may be a header that numbers the columns. %s", r.next, remedy))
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

// spelling tells how some rows write their numbers.
type spelling struct {
	even      bool // each column has a decimal mark in all its cells or in none, as a program writes it
	fractions bool // some cell has one
	pointZero bool // some whole number has one
}

var pointZero = regexp.MustCompile(`^-?[0-9]+[.,]0+$`)

func spellingOf(rows [][]string) spelling {
	s := spelling{even: true}
	for _, row := range rows {
		for i, cell := range row {
			s.even = s.even && i < len(rows[0]) && isWhole(cell) == isWhole(rows[0][i])
			s.fractions = s.fractions || !isWhole(cell)
			s.pointZero = s.pointZero || pointZero.MatchString(cell)
		}
	}
	return s
}
