package textfile

import (
	"errors"
	"strconv"
	"strings"
)

var spellings = strings.NewReplacer("\u2212", "-", "D", "e", "d", "e")

// Number reads a decimal number, also with Fortran's D or a Unicode minus. One too large is infinite.
func Number(text string) (float64, error) {
	value, err := strconv.ParseFloat(text, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		value, err = strconv.ParseFloat(spellings.Replace(text), 64)
	}
	if errors.Is(err, strconv.ErrSyntax) || strings.ContainsAny(text, "_xX") {
		return 0, strconv.ErrSyntax
	}
	return value, nil
}
