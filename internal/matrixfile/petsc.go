package matrixfile

import (
	"encoding/binary"
	"os"
	"strings"

	"github.com/pddlvm/pddlvm/internal/infile"
)

// petsc is what MatView and VecView write to a binary viewer: one object after another, big-endian, each after the
// number of its class. Integers have 32 or 64 bits. Nothing says what a value is, so it is taken for a double. If
// the next object or the end does not come where it then should, the file is read again as complex.
var petsc = format{
	knows: func(f *infile.File) bool {
		head := strings.TrimPrefix(f.Head, petscWide)
		return len(head) >= 4 && isPETScClass(infile.Int32.Decode([]byte(head[:4]), binary.BigEndian))
	},
	read: readPETSc,
}

const (
	petscMatrix = 1211216
	petscVector = 1211214
	// petscDense stands for the number of entries, in a matrix that has all its values row by row.
	petscDense = -1
	// petscWide begins a file whose integers have 64 bits.
	petscWide = "\x00\x00\x00\x00"
)

func isPETScClass(number float64) bool { return number == petscMatrix || number == petscVector }

func readPETSc(r *reader) {
	second := *r
	r.readPETScObjects()
	if info, err := os.Stat(r.Path); r.OK() || err != nil || !info.Mode().IsRegular() {
		return
	}
	file, err := infile.Open(r.Path)
	if err != nil {
		return
	}
	defer file.Close()
	second.File, second.complexPETSc = file, true
	if second.readPETScObjects(); second.OK() {
		*r = second
	}
}

func (r *reader) readPETScObjects() {
	r.AsBinary(binary.BigEndian)
	integer := infile.Int32
	if strings.HasPrefix(r.Head, petscWide) {
		integer = infile.Int64
	}
	objects := map[float64]*reader{}
	for !r.AtEnd() {
		class := r.Number(integer)
		object := &reader{File: r.File, checkSize: r.checkSize, complexPETSc: r.complexPETSc}
		switch {
		case !isPETScClass(class):
			r.Refuse("more follows a matrix or vector than doubles would fill. Another precision or object cannot be " +
				"read, nor complex numbers from a pipe. Write a file from a PETSc in double precision")
		case objects[class] != nil && (class == petscVector) == r.wantsLoad:
			r.Refuse("it holds several matrices or vectors, so it is not clear which is meant. " +
				"Write each to a file of its own")
		case class == petscVector:
			object.setSize(r.Count(integer), 1)
			object.readPETScDense()
		default:
			object.readPETScMatrix(integer)
		}
		objects[class] = object
	}
	chosen := objects[petscMatrix]
	if vector := objects[petscVector]; chosen == nil || (r.wantsLoad && vector != nil) {
		chosen = vector
	}
	if r.OK() {
		r.Matrix, r.below, r.above = chosen.Matrix, chosen.below, chosen.above
	}
}

// readPETScMatrix reads the sizes, each row's length, and then all columns and all values.
func (r *reader) readPETScMatrix(integer infile.Type) {
	r.setSize(r.Count(integer), r.Count(integer))
	stated := r.Number(integer)
	if stated == petscDense {
		r.readPETScDense()
		return
	}
	entries := r.Whole(stated)
	r.announce(max(entries, r.Rows))
	ends, total := []int{}, 0 // where each row ends among the entries
	for len(ends) < r.Rows && total <= entries && r.OK() {
		total += r.Count(integer)
		ends = append(ends, total)
	}
	if total != entries {
		r.Refuse("its rows do not have the %d entries that it announces. Export it again", entries)
	}
	var cols []int32
	for len(cols) < entries && r.OK() {
		cols = append(cols, int32(r.place(r.Number(integer), 0, r.Cols)))
	}
	at := 0
	for row, end := range ends {
		for ; at < end && r.OK(); at++ {
			r.add(row, int(cols[at]), r.petscValue())
		}
	}
}

func (r *reader) readPETScDense() {
	r.announceDense(float64(r.Rows * r.Cols))
	for i := 0; i < r.Rows*r.Cols && r.OK(); i++ {
		r.add(i/r.Cols, i%r.Cols, r.petscValue())
	}
}

func (r *reader) petscValue() complex128 {
	if r.AtEnd() {
		r.CutShort("it ends within its values, unless they are in single precision, which cannot be read")
	}
	if r.complexPETSc {
		return complex(r.Number(infile.Float64), r.Number(infile.Float64))
	}
	return complex(r.Number(infile.Float64), 0)
}
