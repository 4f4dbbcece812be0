package table

import (
	"errors"
	"io"
	"slices"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Values are the numbers of a file that was read whole.
type Values = kernel.Matrix[float64]

// Titles are those of a table that was read whole. A matrix with no header has none.
type Titles struct {
	Names  []string
	Unused []Column
	Notes

	isComplex bool // the matrix has no header, and each of its entries is two values
}

// ReadAll returns the columns of a whole table that Open would give.
func (h Hints) ReadAll(path string, wanted []string, optional Optional) (Values, Titles, error) {
	r, err := h.Open(path, wanted, optional)
	if err != nil {
		return Values{}, Titles{}, err
	}
	defer r.Close()
	return r.whole(wanted)
}

func (r *Reader) whole(wanted []string) (m Values, titles Titles, err error) {
	m, err = r.Rest(r.rows.width())
	if a, isArray := r.rows.(*array); isArray {
		titles.isComplex = a.Complex
	}
	if titles.Notes = r.Notes(); r.named {
		titles.Names, titles.Unused = slices.Concat(wanted, r.Extra), r.Unused
	}
	return m, titles, err
}

// Rest returns the rows that are left, each of width values.
func (r *Reader) Rest(width int) (Values, error) {
	const blockValues = 1 << 16
	var blocks [][]float64 // one slice that grew would leave several times its size behind
	var block []float64
	for count, row := 0, make([]float64, width); ; count++ {
		if err := r.Read(row); errors.Is(err, io.EOF) {
			return kernel.View(slices.Concat(append(blocks, block)...), count, width), nil
		} else if err != nil {
			return Values{}, err
		}
		if err := checkWhole(count+1, width); err != nil {
			return Values{}, r.explain(err)
		}
		if count == 0 {
			if err := r.checkLength(width); err != nil {
				return Values{}, r.explain(err)
			}
		}
		if block = append(block, row...); len(block) >= blockValues {
			blocks, block = append(blocks, block), make([]float64, 0, len(block))
		}
	}
}
