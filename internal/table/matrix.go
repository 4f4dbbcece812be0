package table

import (
	"errors"
	"strings"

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
	file, err := infile.Open(path) // only once, since it may be a pipe
	if err != nil {
		return Values{}, Titles{}, err
	}
	defer file.Close()
	if !strings.HasPrefix(file.Head, npy.Magic) { // an array has no need of a list of its entries
		if sparse, err := matrixfile.ReadMarked(file, checkWhole); err == nil {
			return dense(sparse), Titles{}, nil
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
	m := kernel.New[float64](sparse.Rows, sparse.Cols)
	for _, e := range sparse.Entries {
		m.Row(int(e.Row))[e.Col] += e.Value
	}
	return m
}
