package table

import (
	"strings"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/memory"
)

// Hints are what a user says of a table beside its path. The zero value says nothing.
type Hints struct {
	sheet   string
	renames []rename
	lenient bool          // a sheet or a title that the file lacks is no error
	rows    *memory.Limit // on those that are read whole, or nil
}

// rename reads the column with a title as if it had another name.
type rename struct{ name, title string }

// NewHints takes the name of a workbook's sheet, and for some columns NAME=TITLE: ours and the file's.
func NewHints(sheet string, columns []string) (Hints, error) {
	h := Hints{sheet: sheet}
	for _, column := range columns {
		name, title, _ := strings.Cut(column, "=")
		added := rename{strings.TrimSpace(name), strings.TrimSpace(title)}
		if added.name == "" || added.title == "" {
			return h, fault.Argument.Errorf("the column %.80q is not of the form NAME=TITLE, as in u_3=Gauge1", column)
		}
		for _, earlier := range h.renames {
			if earlier.name == added.name || earlier.title == added.title {
				return h, fault.Argument.Errorf("the columns %s=%s and %s overlap. Give each name and each title once",
					earlier.name, earlier.title, column)
			}
		}
		h.renames = append(h.renames, added)
	}
	return h, nil
}

// Lenient returns hints that hold only where they fit, for the files that go with a table, such as its noise.
func (h Hints) Lenient() Hints {
	h.lenient = true
	return h
}

// WithRowLimit returns hints under which a text that is read whole may be refused early for its number of rows.
func (h Hints) WithRowLimit(rows memory.Limit) Hints {
	h.rows = &rows
	return h
}

// spellings are the ways in which a title may agree with that of a rename, the closest first.
var spellings = []func(title, given string) bool{
	func(title, given string) bool { return title == given },
	strings.EqualFold,
	func(title, given string) bool {
		name, _ := cutUnit(title)
		return strings.EqualFold(name, given)
	},
}

// columns returns those that have the title.
func (r rename) columns(titles []string) (found []int) {
	for _, agree := range spellings {
		for column, title := range titles {
			if agree(title, r.title) {
				found = append(found, column)
			}
		}
		if found != nil {
			break
		}
	}
	return found
}
