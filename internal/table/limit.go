package table

import (
	"fmt"

	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

var (
	// valueLimit is that of a file that is read whole. Its values are copied, and the copies are freed late.
	valueLimit = memory.Limit{Most: 1 << 27, Bytes: 64}
	// columnLimit allows for a title in several maps, under several separators.
	columnLimit = memory.Limit{Most: 1 << 23, Bytes: 512}
	// workbookLimit is on a workbook's bytes, as they are and expanded.
	workbookLimit = memory.Limit{Most: 1 << 28, Bytes: 8}
)

// mostRows returns how many rows of that width may be read whole.
func mostRows(columns int) int { return valueLimit.Count() / max(columns, 1) }

// checkWhole refuses a size that is too large to read whole.
func checkWhole(rows, columns int) error {
	if max(rows, 1) > mostRows(columns) {
		return fmt.Errorf("%d by %d is beyond %s. Use fewer rows", rows, columns, valueLimit.Of("values"))
	}
	return nil
}

// checkLength refuses a text with too many rows from the last that was read, without parsing them.
func (r *Reader) checkLength(width int) error {
	most, limit := mostRows(width), valueLimit.Of("values")
	if r.rowLimit != nil && r.rowLimit.Count() < most {
		most, limit = r.rowLimit.Count(), r.rowLimit.Of("rows")
	}
	if r.text != nil && textfile.HasMoreRows(r.text, r.Line()-1, most) {
		return fmt.Errorf("it has more than %d rows of %d values, which is beyond %s. Use fewer rows",
			most, width, limit)
	}
	return nil
}
