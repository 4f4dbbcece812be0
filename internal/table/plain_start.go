package table

import (
	"cmp"
	"fmt"
	"regexp"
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
		} else if err := r.checkRemark(number, line, want); err != nil {
			return err
		}
	}
	return r.checkNumbering()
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
	// Such a row may well be a point or a sensor. It is refused on two of three signs: it is too wide for a point, it
	// has none of the blanks that people type, and the rows below would have had it as 0.0,1.0.
	const mostCoordinates = 3
	spelt := spellingOf(below)
	signs := oneIf(len(first) > mostCoordinates) + oneIf(!strings.Contains(firstLine, " ")) +
		oneIf(spelt.even && spelt.pointZero)
	fromZero, byPandas := counts(first, 0), len(first) > 1 && signs >= 2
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
