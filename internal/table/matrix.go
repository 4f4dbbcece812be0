package table

import (
	"errors"
	"strings"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/infile"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/matrixfile"
	"github.com/pddlvm/pddlvm/internal/npy"
)

// ReadMatrix is that of Hints, with none.
func ReadMatrix(path string, wanted []string, optional Optional) (Values, Titles, error) {
	return Hints{}.ReadMatrix(path, wanted, optional)
}

// ReadMatrix reads a file that says it is a matrix, or plain rows of numbers, which have no names; or a
// table as ReadAll does.
func (h Hints) ReadMatrix(path string, wanted []string, optional Optional) (Values, Titles, error) {
	m, titles, err := h.readMatrix(path, wanted, optional)
	if err == nil && titles.isComplex {
		return Values{}, titles, fault.File.Errorf("%s is complex, but must have real numbers here. "+
			"Only the sensors of a complex model may be complex", path)
	}
	return m, titles, err
}

// ReadComplexMatrix is ReadMatrix with two values, the real and the imaginary part, for each entry of a matrix
// that has no names.
func (h Hints) ReadComplexMatrix(path string, optional Optional) (Values, Titles, error) {
	m, titles, err := h.readMatrix(path, nil, optional)
	if err != nil || titles.isComplex || titles.Names != nil {
		return m, titles, err
	}
	parts := kernel.New[float64](m.Rows, 2*m.Cols)
	for i, value := range m.Data {
		parts.Data[2*i] = value
	}
	return parts, titles, nil
}

func (h Hints) readMatrix(path string, wanted []string, optional Optional) (Values, Titles, error) {
	file, err := infile.Open(path) // only once, since it may be a pipe
	if err != nil {
		return Values{}, Titles{}, err
	}
	defer file.Close()
	if !strings.HasPrefix(file.Head, npy.Magic) { // an array has no need of a list of its entries
		if sparse, err := matrixfile.ReadMarked(file, checkWhole); err == nil {
			return dense(sparse), Titles{isComplex: sparse.Complex()}, nil
		} else if !errors.Is(err, matrixfile.ErrUnknownFormat) {
			return Values{}, Titles{}, err
		}
	}
	want := request{Hints: h, wanted: wanted, optional: optional, bare: true, stored: file.Stored()}
	r, err := newReader(file, path, want)
	if err != nil {
		return Values{}, Titles{}, err
	}
	return r.whole(wanted)
}

func dense(sparse *matrixfile.Matrix) Values {
	if !sparse.Complex() {
		m := kernel.New[float64](sparse.Rows, sparse.Cols)
		for _, e := range sparse.Entries {
			m.Row(int(e.Row))[e.Col] += real(e.Value)
		}
		return m
	}
	m := kernel.New[float64](sparse.Rows, 2*sparse.Cols)
	for _, e := range sparse.Entries {
		m.Row(int(e.Row))[2*e.Col] += real(e.Value)
		m.Row(int(e.Row))[2*e.Col+1] += imag(e.Value)
	}
	return m
}
