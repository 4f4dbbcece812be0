package table

import (
	"fmt"
	"regexp"
	"strings"
)

const digits = "0123456789"

// fullWidth replaces the brackets of Chinese and Japanese keyboards.
var fullWidth = strings.NewReplacer("（", "(", "）", ")")

// cutUnit splits "name [unit]" or "name (unit)". Digits alone are an index and no unit, but for the 1 of "name (1)".
func cutUnit(title string) (name, unit string) {
	if strings.HasSuffix(title, "）") {
		title = fullWidth.Replace(title)
	}
	if !strings.HasSuffix(title, ")") && !strings.HasSuffix(title, "]") {
		return title, ""
	}
	depth := 0
	for at := len(title) - 1; at > 0; at-- {
		if depth -= nesting(title[at]); depth > 0 {
			continue
		}
		unit = strings.TrimSpace(title[at+1 : len(title)-1])
		if unit == "" {
			unit = "-"
		}
		if strings.Trim(unit, digits) == "" && !strings.HasSuffix(title, " (1)") {
			break
		}
		return strings.TrimSpace(title[:at]), unit
	}
	return title, ""
}

// nesting is 1 for a bracket that opens, and -1 for one that closes.
func nesting(letter byte) int {
	switch letter {
	case '(', '[':
		return 1
	case ')', ']':
		return -1
	}
	return 0
}

// joinBrackets mends titles that a separator has cut within brackets.
func joinBrackets(pieces []string, separator string) (titles []string) {
	first, depth := 0, 0
	for i, piece := range pieces {
		for at := range len(piece) {
			depth += nesting(piece[at])
		}
		if depth <= 0 {
			titles = append(titles, strings.Join(pieces[first:i+1], separator))
			first, depth = i+1, 0
		}
	}
	return append(titles, pieces[first:]...)
}

// joinUnits gives each unit in brackets to the word before it.
func joinUnits(words []string) (titles []string) {
	joinable := false
	for _, word := range joinBrackets(words, " ") {
		if joinable && word != "" && nesting(word[0]) > 0 {
			titles[len(titles)-1] += " " + word
			joinable = strings.HasSuffix(word, "]") && strings.Trim(word, "[]"+digits) == "" // an index
		} else {
			titles, joinable = append(titles, word), true
		}
	}
	return titles
}

const (
	unitSymbol = `([pnuµμmcdhkMG]?(m|g|s|N|Pa|J|W|V|A|K|Hz|Ohm|ohm|Ω|bar|mol|rad|[lL]|strain|ε|Wh|Nm)|` +
		`[°º] ?[CFK]?|deg ?[CFK]?|[CF%‰ht]|ue|in|ft|lbf?|[pk]si|rpm|ppm|TS|RN|` +
		`(?i:(milli)?sec(ond)?s?|min(ute)?s?|h(ou)?rs?|days?|volts?|met(er|re)s?|newtons?))(\^?-?[1-4]|[²³])?`
	datePattern = `(?i:(yy|mm|dd|hh|ss|tt|jj)[-ymdhstj0./: ]*)`
)

var (
	// knownUnit matches what is a unit beyond doubt: anything in brackets, the usual symbols, or a date's pattern.
	knownUnit = regexp.MustCompile(`^(\[.*\]|\(.*\)|(1/)?` + unitSymbol + `([ */·.]\(?` + unitSymbol + `\)?)*|` +
		datePattern + `|(?i:units?:?))$`)
	// noUnit matches what stands where a reading failed, or is a number with something after it.
	noUnit = regexp.MustCompile(`(?i)^(#.|[-+<>~$€\x{2212}]* ?[.,]?[0-9]|` +
		`[-+]?(err|fail|over|under|open|bad|invalid|missing|true|false|burn|ovf|ol$|\?|\*))`)
)

// isUnitsRow tells whether a row between the header and the cases holds units or other notes on the columns.
// below is the next row, or nil. It fails where the row may as well be a case.
func (h header) isUnitsRow(cells, below []string) (bool, error) {
	used := make([]bool, len(cells))
	var known, words, ones int
	for _, column := range h.columns {
		if column >= len(cells) {
			continue
		}
		used[column] = true
		switch cell := strings.TrimSpace(cells[column]); {
		case knownUnit.MatchString(cell):
			known++
		case isMissing(cell):
		case cell == "1":
			ones++
		case isNumber(cell) || noUnit.MatchString(cell):
			return false, nil
		default:
			words++
		}
	}
	var labels, overNumbers, unitLabels int
	for column, cell := range cells {
		if cell = strings.TrimSpace(cell); used[column] || isMissing(cell) || cell == "-" || cell == "1" {
			continue
		}
		labels++
		switch numeric := column < len(below) && startsWithDigit(below[column]); {
		case knownUnit.MatchString(cell) && (numeric || nesting(cell[0]) > 0):
			unitLabels++
		case startsWithDigit(cell):
			return false, nil
		case numeric && cell[0] != '#' && !strings.ContainsAny(cell, digits):
			overNumbers++
		}
	}
	switch {
	case known > 0, ones == 0 && unitLabels > 0, ones == 0 && words > 0 && overNumbers == labels:
		return true, nil
	case words == 0 && (unitLabels > 0 || (overNumbers > 0 && ones == 0)):
		return false, fmt.Errorf("%q may be a row of units, or a case. "+
			"Put the units in brackets, or move the case further down", Printable(strings.Join(cells, ",")))
	}
	return false, nil
}

func startsWithDigit(cell string) bool {
	cell = strings.TrimLeft(cell, " +-.")
	return cell != "" && strings.Contains(digits, cell[:1])
}

// byNode matches what the flag --by-node puts in an answer's titles, in the place of a unit.
var byNode = regexp.MustCompile(`^node -?[0-9]+ direction [0-9]+$`)

// units words those of the columns that are read, from their titles or from a row, which may be nil.
func (h header) units(row []string) (units []string) {
	for _, column := range h.columns {
		name, unit := cutUnit(h.titles[column])
		if unit == "" && len(row) >= len(h.titles) {
			unit = strings.TrimSpace(row[column])
		}
		if unit != "" && unit != "-" && unit != "1" && !byNode.MatchString(unit) {
			units = append(units, Printable(name+" in "+unit))
		}
	}
	return units
}

// isNoKnownUnit reports whether a cell has something else than a known unit, or the dash or 1 that stands for none.
func isNoKnownUnit(cell string) bool {
	cell = strings.TrimSpace(cell)
	return cell != "" && cell != "-" && cell != "1" && !knownUnit.MatchString(cell)
}
