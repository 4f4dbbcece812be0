package spec

import (
	"fmt"

	"github.com/pddlvm/pddlvm/internal/ranks"
)

// A complex solution of n unknowns is held as 2n real values: each unknown's real part, and then its imaginary part.
// Lengths inside the library count values. The indices that a user gives or reads count unknowns.

// PartsOf returns the number of values in one unknown.
func PartsOf(isComplex bool) int {
	if isComplex {
		return 2
	}
	return 1
}

// Parts returns the number of values in one unknown.
func (f Fields) Parts() int { return PartsOf(f.Complex) }

// Unknowns returns their number in the whole solution.
func (f Fields) Unknowns() int { return f.Dofs() / f.Parts() }

// PairNote follows a number of unknowns in a message about an array's length.
func PairNote(isComplex bool) string {
	if isComplex {
		return ", which are complex and take two values each"
	}
	return ""
}

// ByValue takes fields with an entry for each unknown, and returns them with one for each value.
func (f Fields) ByValue(isComplex bool) Fields {
	if !isComplex {
		return f
	}
	values := Fields{Names: f.Names, Rows: RowsByValue(f.Rows, true), Complex: true}
	for _, field := range f.Of {
		values.Of = append(values.Of, field, field)
	}
	return values
}

// RowsByValue takes rows that count unknowns, and returns those of their values.
func RowsByValue(rows ranks.Rows, isComplex bool) ranks.Rows {
	parts := PartsOf(isComplex)
	rows.IDs = ValuesOf(rows.IDs, isComplex)
	rows.Count *= parts
	rows.Most *= parts
	return rows
}

// ValuesOf returns the positions of the values of some unknowns.
func ValuesOf(unknowns []int, isComplex bool) (values []int) {
	if !isComplex {
		return unknowns
	}
	for _, i := range unknowns {
		values = append(values, 2*i, 2*i+1)
	}
	return values
}

// OfRealParts returns one of each two entries, in an array with an entry for each value of a complex solution.
func OfRealParts[T any](byValue []T) (byUnknown []T) {
	for i := 0; i < len(byValue); i += 2 {
		byUnknown = append(byUnknown, byValue[i])
	}
	return byUnknown
}

// PartEndings end the names of the two parts of a complex number, in a table or a picture.
var PartEndings = [2]string{"_re", "_im"}

// ValueName returns the name in a table of one value among those of stem_0, stem_1, ...
func ValueName(stem string, value int, isComplex bool) string {
	if isComplex {
		return fmt.Sprint(stem, "_", value/2, PartEndings[value%2])
	}
	return fmt.Sprint(stem, "_", value)
}

// ValueNames returns the ValueName of each of so many values.
func ValueNames(stem string, values int, isComplex bool) []string {
	names := make([]string, values)
	for i := range names {
		names[i] = ValueName(stem, i, isComplex)
	}
	return names
}

var partWords = [2]string{"the real part of ", "the imaginary part of "}

// Entry words a value of a vector for a message: "entry 3", or "the real part of entry 3".
func (f Fields) Entry(value int) string {
	if f.Complex {
		return fmt.Sprint(partWords[value%2], "entry ", value/2)
	}
	return fmt.Sprint("entry ", value)
}

// MatrixEntry is Entry for a matrix. In the real form of a complex one, a value is sign times the part that is named.
func (f Fields) MatrixEntry(row, column int) (words string, sign float64) {
	words = fmt.Sprintf("entry (%d, %d)", row/f.Parts(), column/f.Parts())
	switch {
	case !f.Complex:
		return words, 1
	case row%2 == column%2:
		return partWords[0] + words, 1
	case row%2 == 0:
		return partWords[1] + words, -1
	}
	return partWords[1] + words, 1
}
