package table

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/internal/textfile"
)

// numberFormat reads a table's numbers, and remembers its decimal mark.
type numberFormat struct {
	commaAllowed bool
	mark         byte // 0 until a cell shows it
	// doubt names the first cell with a mark, for as long as every such cell could be grouped digits.
	doubt   string
	settled bool
}

var grouped = regexp.MustCompile(`^[-+\x{2212}]?[1-9][0-9]{0,2}[.,][0-9]{3}$`)

// weigh takes note of a cell that was read. Spreadsheets that separate by semicolons write decimal
// commas, and the others decimal points, so the other mark may be one that groups thousands.
func (f *numberFormat) weigh(cell string, semicolons bool, place func() string) {
	if f.settled || !strings.ContainsAny(cell, ".,") {
		return
	}
	if cell = strings.TrimSpace(cell); semicolons == (f.mark == ',') || !grouped.MatchString(cell) {
		f.doubt, f.settled = "", true
	} else if f.doubt == "" {
		f.doubt = fmt.Sprintf("%s: the %q of %s was read as a decimal mark, "+
			"but no cell rules out that it groups thousands. If it does, save the table without grouping",
			place(), f.mark, cell)
	}
}

var missing = []string{"", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"}

func isMissing(cell string) bool {
	return slices.Contains(missing, strings.ToLower(strings.TrimSpace(cell)))
}

// isNumber reports whether a cell is one under either decimal mark. A missing value is none.
func isNumber(cell string) bool {
	value, err := textfile.Number(strings.Replace(strings.TrimSpace(cell), ",", ".", 1))
	return err == nil && !math.IsNaN(value)
}

func (f *numberFormat) parse(cell string) (float64, error) {
	cell = strings.TrimSpace(cell)
	text := cell
	if at := strings.IndexAny(cell, ".,"); at >= 0 {
		if cell[at] == ',' && !f.commaAllowed {
			return 0, fmt.Errorf("%.40q has a comma, which may be decimal or may group digits. "+
				"Write it with a decimal point, or separate the columns by semicolons", cell)
		}
		if f.mark != 0 && f.mark != cell[at] {
			return 0, fmt.Errorf("%.40q has another decimal mark than the %q of the cells before it. "+
				"Use one mark, and do not group digits", cell, f.mark)
		}
		f.mark, text = cell[at], strings.Replace(cell, ",", ".", 1)
	}
	value, err := textfile.Number(text)
	if err != nil && isMissing(cell) {
		return math.NaN(), nil
	} else if err != nil {
		return 0, fmt.Errorf("%.40q is not a number. "+
			"Write it plainly, without units or grouped digits, or leave the cell empty", cell)
	}
	return value, nil
}
