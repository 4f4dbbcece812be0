package matrixfile

import (
	"bufio"
	"io"
	"strings"

	"github.com/pddlvm/pddlvm/internal/infile"
	"github.com/pddlvm/pddlvm/internal/npy"
)

// numpy is a dense array from numpy.save. A vector is a column.
var numpy = format{
	knows: func(f *infile.File) bool { return strings.HasPrefix(f.Head, npy.Magic) },
	read:  func(r *reader) { r.addDense(r.openArray(r.File)) },
}

// array is a NumPy array that leaves its failures in the reader.
type array struct {
	*npy.Array
	reader *reader
}

func (r *reader) openArray(source io.Reader) array {
	a, err := npy.Open(bufio.NewReader(source))
	if err != nil {
		r.Refuse("%w", err)
		a = &npy.Array{}
	}
	r.announceDense(a.Count())
	return array{a, r}
}

func (a array) number() float64 {
	if !a.reader.OK() {
		return 0
	}
	number, err := a.Next()
	if err != nil {
		a.reader.Refuse("%w", err)
	}
	return number
}

func (a array) value() complex128 {
	if a.Complex {
		return complex(a.number(), a.number())
	}
	return complex(a.number(), 0)
}

// setShape takes the extents of a matrix or a vector.
func (r *reader) setShape(shape []int) {
	switch len(shape) {
	case 1:
		r.setSize(shape[0], 1)
	case 2:
		r.setSize(shape[0], shape[1])
	default:
		r.Refuse("the array has %d dimensions. Save a matrix or a vector", len(shape))
	}
}

func (r *reader) addDense(a array) {
	if a.Letters > 0 {
		r.Refuse("the array holds text. Save numbers")
	}
	r.setShape(a.Shape)
	for i := 0; i < r.Rows*r.Cols && r.OK(); i++ {
		if a.ByColumns {
			r.add(i%r.Rows, i/r.Rows, a.value())
		} else {
			r.add(i/r.Cols, i%r.Cols, a.value())
		}
	}
}
