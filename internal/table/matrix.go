package table

import (
	"errors"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/market"
)

// ReadMatrix reads a NumPy or Matrix Market file, or plain rows of numbers, which have no names; or a
// table as ReadAll does.
func (h Hints) ReadMatrix(path string, wanted []string, optional Optional) (m Values, titles Titles, err error) {
	if isBinaryTable(path) {
		return h.readWhole(path, request{wanted: wanted, optional: optional, bare: true})
	}
	if sparse, err := market.Read(path); err == nil {
		m, err = dense(sparse, path)
		return m, Titles{}, err
	} else if !errors.Is(err, market.ErrNoBanner) {
		return m, Titles{}, err
	}
	return h.readWhole(path, request{wanted: wanted, optional: optional, bare: true})
}

func dense(sparse *market.Matrix, path string) (m kernel.Matrix[float64], err error) {
	if sparse.Rows*sparse.Cols > mostValues {
		return m, fault.File.Errorf("%s is %d by %d, beyond the limit of %d values. Use fewer rows at a time",
			path, sparse.Rows, sparse.Cols, mostValues)
	}
	m = kernel.New[float64](sparse.Rows, sparse.Cols)
	for _, e := range sparse.Entries {
		m.Row(int(e.Row))[e.Col] += e.Value
	}
	return m, nil
}
