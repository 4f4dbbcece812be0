package matrixfile

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/pddlvm/pddlvm/internal/infile"
	"github.com/pddlvm/pddlvm/internal/memory"
)

const (
	mostRows    = math.MaxInt32
	mostEntries = 1 << 28
	// bytesPerEntry is the memory that an entry takes in the end: here, in the sum of the terms, and in its factors.
	bytesPerEntry = 256
)

// reader is a file with the matrix that is made of it. It holds every check that the formats share.
type reader struct {
	*infile.File
	Matrix

	wantsLoad bool
	symmetric *bool                      // what the user says, or nil
	checkSize func(rows, cols int) error // or nil

	complexPETSc bool // a PETSc file is taken to have complex values

	mirror       float64 // the factor of an entry's mirror image if the file states a symmetry, and else 0
	hermitian    bool    // the mirror image is conjugated too
	below, above bool    // there are entries on that side of the diagonal
}

var entryLimit = memory.Limit{Most: mostEntries, Bytes: bytesPerEntry}

const tooLarge = "Check the file, use a machine with more memory, or link the solver in place of exporting it"

// setSize takes the rows and columns that a file announces. It follows the setting of mirror.
func (r *reader) setSize(rows, cols int) {
	switch {
	case min(rows, cols) < 1:
		r.Fail("the matrix is %d by %d, and so is empty. Export it again", rows, cols)
	case max(rows, cols) > mostRows:
		r.Fail("the matrix is %d by %d, beyond the limit of %d rows and columns. %s", rows, cols, mostRows, tooLarge)
	case r.mirror != 0 && rows != cols:
		r.Fail("a symmetric matrix cannot be %d by %d", rows, cols)
	case r.checkSize != nil:
		if err := r.checkSize(rows, cols); err != nil {
			r.Refuse("%w", err)
		}
	}
	if r.OK() {
		r.Rows, r.Cols = rows, cols
	}
}

// announce tests the number of entries that a sparse file says it stores.
func (r *reader) announce(entries int) {
	switch {
	case entries > entryLimit.Count():
		r.Fail("it announces %d entries, beyond %s. %s", entries, entryLimit.Of("entries"), tooLarge)
	case r.mirror != 0 && 2*entries-r.Rows > entryLimit.Count():
		r.Fail("it announces %d entries, which with their mirror images are beyond %s. %s",
			entries, entryLimit.Of("entries"), tooLarge)
	}
}

// announceDense is announce for a file that stores its zeros too, which take no memory.
func (r *reader) announceDense(values float64) {
	if values > mostEntries {
		r.Fail("it announces %.0f values, beyond the limit of %d. Export it in a sparse form", values, mostEntries)
	}
}

// place returns an index from 0, of one that counts from base and must be among count rows or columns.
func (r *reader) place(index float64, base, count int) int {
	if index != math.Trunc(index) || index < float64(base) || index >= float64(base+count) {
		r.Fail("%v is no row or column of a %d by %d matrix. Indices count from %d", index, r.Rows, r.Cols, base)
		return 0
	}
	return int(index) - base
}

// add takes an entry whose place is within the size.
func (r *reader) add(row, col int, value complex128) {
	switch {
	case value == 0 || !r.OK():
		return
	case imag(value)*0 != 0:
		r.Fail("it has the value %v, which is not finite. Export the file again", value)
	case real(value)*0 != 0:
		r.Fail("it has the value %v, which is not finite. Export the file again", real(value))
	}
	r.below = r.below || row > col
	r.above = r.above || row < col
	r.keep(Entry{int32(row), int32(col), value})
	if r.mirror == 0 || row == col {
		return
	}
	if r.below && r.above {
		r.Fail("the file is marked symmetric, but has entries on both sides of the diagonal. " +
			"Mark it general, or keep one triangle")
	}
	if r.hermitian {
		value = cmplx.Conj(value)
	}
	r.keep(Entry{int32(col), int32(row), complex(r.mirror, 0) * value})
}

func (r *reader) keep(e Entry) {
	if len(r.Entries) >= entryLimit.Count() {
		r.Fail("the matrix is beyond %s. %s", entryLimit.Of("entries"), tooLarge)
		return
	}
	r.Entries = append(r.Entries, e)
}

// mirrorAll completes a symmetric matrix, of which each pair of entries was read once.
func (r *reader) mirrorAll() {
	r.mirror = 1
	for _, e := range slices.Clip(r.Entries) {
		if e.Row != e.Col {
			r.keep(Entry{e.Col, e.Row, e.Value})
		}
	}
}

// mayMirror reports whether the user has left a lone triangle to the format.
func (r *reader) mayMirror() bool { return r.symmetric == nil || *r.symmetric }

// settleTriangle decides on a square matrix with entries on one side only, whose file states no symmetry. A file with
// a header has said that it is general. A bare list is far likelier to be half of a symmetric matrix.
func (r *reader) settleTriangle() {
	if r.mirror != 0 || r.below == r.above || r.Rows != r.Cols {
		return
	}
	r.Triangle = r.symmetric == nil
	r.Mirrored = r.mayMirror() && (r.Unsized || r.symmetric != nil)
	if r.Mirrored {
		r.mirrorAll()
	}
}
