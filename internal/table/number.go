package table

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/internal/textfile"
)

// numberFormat reads a table's numbers, and remembers its decimal mark.
type numberFormat struct {
	commaAllowed bool
	mark         byte // 0 until a cell shows it
}

var missing = []string{"", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"}

func (f *numberFormat) parse(cell string) (float64, error) {
	cell = strings.TrimSpace(cell)
	text := cell
	if at := strings.IndexAny(cell, ".,"); at >= 0 {
		if cell[at] == ',' && !f.commaAllowed {
			return 0, fmt.Errorf("%.40q has a comma, which may be decimal or may group digits. Write it with a decimal point, or separate the columns by semicolons", cell)
		}
		if f.mark != 0 && f.mark != cell[at] {
			return 0, fmt.Errorf("%.40q has another decimal mark than the %q of the cells before it. Use one mark, and do not group digits", cell, f.mark)
		}
		f.mark, text = cell[at], strings.Replace(cell, ",", ".", 1)
	}
	value, err := textfile.Number(text)
	if err != nil && slices.Contains(missing, strings.ToLower(cell)) {
		return math.NaN(), nil
	} else if err != nil {
		return 0, fmt.Errorf("%.40q is not a number. Write it plainly, without units or grouped digits, or leave the cell empty", cell)
	}
	return value, nil
}
