package program

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/pddlvm/pddlvm/internal/infile"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

var (
	// A # within a word starts no comment: some C libraries print infinity as 1.#INF.
	comment      = regexp.MustCompile(`(^|\s)#.*`)
	emptyCell    = regexp.MustCompile(`(^|,)\s*,`)
	quotedCell   = regexp.MustCompile(`"([^",]+)"`)
	decimalComma = regexp.MustCompile(`^[-+]?[0-9]+,[0-9]+([eEdD][-+]?[0-9]+)?,?$`)
	// Fortran leaves out the letter before an exponent of three digits.
	bareExponent = regexp.MustCompile(`^([-+]?[0-9]?\.[0-9]+)([-+][0-9]{3})$`)
)

// readNumbers returns those of a text or a NumPy file, row by row. There is at least one, and all are finite.
func readNumbers(path string) ([]float64, error) {
	read := readText
	if strings.EqualFold(filepath.Ext(path), ".npy") {
		read = readArray
	}
	values, err := read(path)
	if err != nil {
		return nil, err
	}
	if len(values) == 0 {
		return nil, fmt.Errorf("%s has no numbers", path)
	}
	if at := kernel.FirstNonFinite(values); at >= 0 {
		return nil, fmt.Errorf("%s: number %d of %d is %v", path, at+1, len(values), values[at])
	}
	return values, nil
}

func readArray(path string) ([]float64, error) {
	m, _, err := table.ReadMatrix(path, nil, table.Optional{})
	return m.Data, err
}

func readText(path string) ([]float64, error) {
	file, err := infile.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	file.AsText()
	var text numberText
	for line := range file.Lines() {
		if err := text.addLine(file.LineNumber(), line); err != nil {
			file.Fail("%w", err)
		}
	}
	if !file.OK() {
		return nil, file.Err()
	}
	if text.doubt != "" && !text.commasSeparate {
		return nil, fmt.Errorf("%s: %s may be two numbers, or one with a decimal comma. "+
			"Write decimal points, as under LC_ALL=C, or a blank after each comma", path, text.doubt)
	}
	return text.values, nil
}

// numberText gathers the numbers of a text.
type numberText struct {
	values         []float64
	doubt          string // names the first word like 1,5
	commasSeparate bool   // a word like 0.5,1.5 has shown that they are no decimal marks
}

func (t *numberText) addLine(number int, line string) error {
	if strings.Contains(line, "#") {
		line = comment.ReplaceAllString(line, "")
	}
	if strings.Contains(line, `"`) {
		line = quotedCell.ReplaceAllString(line, "$1 ")
	}
	if !strings.Contains(line, ",") { // beside semicolons, a comma would be a decimal mark
		line = strings.ReplaceAll(line, ";", ", ")
	}
	if emptyCell.MatchString(line) {
		return errors.New("a number is missing before a comma or a semicolon")
	}
	for word := range strings.FieldsSeq(line) {
		if strings.Contains(strings.Trim(word, ","), ",") {
			t.commasSeparate = t.commasSeparate || strings.Contains(word, ".")
			if t.doubt == "" && decimalComma.MatchString(word) {
				t.doubt = fmt.Sprintf("line %d: %.40q", number, word)
			}
		}
		for cell := range strings.FieldsFuncSeq(word, func(r rune) bool { return r == ',' }) {
			value, err := parseNumber(cell)
			if err != nil {
				return fmt.Errorf("%.40q is not a number. Write only numbers, with decimal points, "+
					"and blanks, commas or line ends between them. Start any other line with #", word)
			}
			t.values = append(t.values, value)
		}
	}
	return nil
}

func parseNumber(cell string) (float64, error) {
	value, err := textfile.Number(cell)
	if err != nil {
		return textfile.Number(bareExponent.ReplaceAllString(cell, "${1}e${2}"))
	}
	return value, nil
}
