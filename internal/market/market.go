// Package market reads Matrix Market files.
//
// It is part of pddlvm's implementation, not of its interface.
package market

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

// ErrNoBanner is the cause when a file is of another format.
var ErrNoBanner = errors.New("it is not a Matrix Market file, which starts with %%MatrixMarket. Export it as one")

const mostEntries = 1 << 28

// Entry is a value with its place, counted from 0.
type Entry struct {
	Row, Col int32
	Value    float64
}

// Matrix holds a file's entries that are not zero, with a symmetric one's mirrored. Repeated ones add up.
type Matrix struct {
	Rows, Cols int
	Entries    []Entry
}

type reader struct {
	Matrix
	begun, coordinate bool
	mirror            float64 // the factor of an entry's mirror image, or 0
	announced, found  int
	row, col          int // of an array's next value
	below, above      bool
}

// Read reads a file, which may be gzipped. Its memory follows what the file holds, not what it announces.
func Read(path string) (*Matrix, error) {
	var r reader
	err := textfile.EachLine(path, func(_ int, line string) error {
		switch {
		case line == "":
			return nil
		case !r.begun:
			return r.banner(strings.Fields(strings.ToLower(line)))
		case line[0] == '%':
			return nil
		case r.Rows == 0:
			return r.sizes(strings.Fields(line))
		}
		return r.entries(strings.Fields(line))
	})
	switch {
	case err != nil:
		return nil, err
	case !r.begun:
		return nil, fault.File.Errorf("%s: %w", path, ErrNoBanner)
	case r.Rows == 0:
		return nil, fault.File.Errorf("%s is cut short: it ends before its size. Export or copy it again", path)
	case r.found < r.announced:
		return nil, fault.File.Errorf("%s is cut short: it has %d of the %d entries that it announces. "+
			"Export or copy it again", path, r.found, r.announced)
	}
	return &r.Matrix, nil
}

func (r *reader) banner(words []string) error {
	if strings.TrimLeft(words[0], "%") != "matrixmarket" {
		return ErrNoBanner
	}
	mirrors := map[string]float64{"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
	if len(words) == 5 && slices.Contains([]string{"coordinate", "array"}, words[2]) &&
		slices.Contains([]string{"real", "double", "integer"}, words[3]) {
		r.mirror, r.begun = mirrors[words[4]]
		r.coordinate = words[2] == "coordinate"
	}
	if !r.begun {
		return fmt.Errorf("%.80q cannot be read. "+
			"Export it as coordinate or array, real or integer, and general or symmetric", strings.Join(words[1:], " "))
	}
	return nil
}

func (r *reader) sizes(words []string) error {
	var sizes []int
	for _, word := range words {
		if size, err := strconv.Atoi(word); err == nil && size >= 0 {
			sizes = append(sizes, size)
		}
	}
	if len(sizes) != len(words) || (len(sizes) == 3) != r.coordinate || len(sizes) < 2 ||
		min(sizes[0], sizes[1]) < 1 || max(sizes[0], sizes[1]) > math.MaxInt32 {
		return fmt.Errorf("it must give the rows and columns, from 1 to %d, "+
			"and in a coordinate file the number of entries", math.MaxInt32)
	}
	r.Rows, r.Cols, r.announced = sizes[0], sizes[1], sizes[0]*sizes[1]
	switch {
	case r.mirror != 0 && r.Rows != r.Cols:
		return fmt.Errorf("a symmetric matrix cannot be %d by %d", r.Rows, r.Cols)
	case r.coordinate:
		r.announced = sizes[2]
	case r.mirror != 0:
		r.announced = r.Rows * (r.Rows + int(r.mirror)) / 2
	}
	r.row = r.firstRow()
	return nil
}

// firstRow returns where an array's current column begins.
func (r *reader) firstRow() int {
	if r.mirror == 0 {
		return 0
	}
	return r.col + int(1-r.mirror)/2
}

func (r *reader) entries(words []string) error {
	if r.coordinate {
		if len(words) != 3 {
			return fmt.Errorf("it has %d values, but an entry is a row, a column and a value. "+
				"The file may be cut short", len(words))
		}
		row, errRow := number(words[0])
		col, errCol := number(words[1])
		integers := errRow == nil && errCol == nil && row == math.Trunc(row) && col == math.Trunc(col)
		if !integers || min(row, col) < 1 || row > float64(r.Rows) || col > float64(r.Cols) {
			return fmt.Errorf("(%.20s, %.20s) is no entry of a %d by %d matrix. Indices count from 1",
				words[0], words[1], r.Rows, r.Cols)
		}
		return r.add(int(row)-1, int(col)-1, words[2])
	}
	for _, word := range words {
		if err := r.add(r.row, r.col, word); err != nil {
			return err
		}
		if r.row++; r.row == r.Rows {
			r.col++
			r.row = r.firstRow()
		}
	}
	return nil
}

func (r *reader) add(row, col int, word string) error {
	if r.found++; r.found > r.announced {
		return fmt.Errorf("the file has more than the %d entries that it announces. Export it again", r.announced)
	}
	value, err := number(word)
	if err != nil || value == 0 {
		return err
	}
	if len(r.Entries) >= mostEntries {
		return fmt.Errorf("the matrix is beyond the limit of %d entries. "+
			"Link the solver, in place of exporting it", mostEntries)
	}
	r.Entries = append(r.Entries, Entry{int32(row), int32(col), value})
	if r.mirror == 0 || row == col {
		return nil
	}
	r.below = r.below || row > col
	r.above = r.above || row < col
	if r.below && r.above {
		return errors.New("the file is marked symmetric, but has entries on both sides of the diagonal. " +
			"Mark it general, or keep one triangle")
	}
	r.Entries = append(r.Entries, Entry{int32(col), int32(row), r.mirror * value})
	return nil
}

func number(word string) (float64, error) {
	value, err := textfile.Number(word)
	if err != nil || value*0 != 0 {
		return 0, fmt.Errorf("%.40q is not a finite number with a decimal point. "+
			"Mend it, or export the file again", word)
	}
	return value, nil
}
