package main

// #include <stdint.h>
import "C"

import (
	"fmt"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// matrixObject is what a pddlvm_matrix stands for: it collects one Jacobian.
type matrixObject struct {
	size      int  // in unknowns
	isComplex bool // entries then has the real form
	entries   sparse.Triplets
	filled    bool
	err       error
}

func (m *matrixObject) reset() {
	m.entries.Reset()
	m.filled, m.err = false, nil
}

// result returns the matrix, given what its callback answered.
func (m *matrixObject) result(answer error) (*sparse.Matrix, error) {
	switch {
	case m.err != nil:
		return nil, m.err
	case answer != nil:
		return nil, answer
	case !m.filled:
		return nil, fault.Host.Errorf("the jacobian callback left its matrix unwritten. " +
			"It must call pddlvm_matrix_add_csr or pddlvm_matrix_add_entries")
	}
	return m.entries.Matrix(m.size * spec.PartsOf(m.isComplex)), nil
}

// entryValues are those of a matrix's entries, as a host gives them. A pattern has none.
type entryValues struct {
	reals     []float64
	complexes []complex128
}

// values returns those of count entries, each of so many doubles.
func (m *matrixObject) values(a *arguments, pointer *C.double, count C.int64_t, parts C.int) entryValues {
	if parts == 1 {
		return entryValues{reals: view[float64](a, "values", pointer, count)}
	}
	if !m.isComplex {
		a.fail("it is complex, but the problem's unknowns are real. Create a complex problem")
	}
	return entryValues{complexes: view[complex128](a, "values", pointer, count)}
}

// add appends entry e of some values.
func (m *matrixObject) add(row, column int, values entryValues, e int) {
	switch {
	case values.complexes != nil:
		m.entries.AddComplex(row, column, values.complexes[e])
	case m.isComplex:
		m.entries.AddComplex(row, column, complex(values.reals[e], 0))
	default:
		m.entries.Add(row, column, values.reals[e])
	}
}

func (m *matrixObject) holds(a *arguments, row, column, base int64) bool {
	if size := uint64(m.size); uint64(row-base) >= size || uint64(column-base) >= size {
		a.fail("it has an entry (%d, %d), but indices run from %d to %d", row, column, base, int64(m.size)+base-1)
		return false
	}
	return true
}

// addRows adds compressed rows. Without values it adds zeros.
func (m *matrixObject) addRows(a *arguments, rows C.int64_t, rowStart *C.int64_t, entries C.int64_t,
	columnIndices *C.int64_t, values entryValues, indexBase C.int) {
	if int64(rows) != int64(m.size) {
		a.fail("it has %d rows, but the problem has %d unknowns", int64(rows), m.size)
	}
	start := view[int64](a, "row_start", rowStart, rows+1)
	columns := view[int64](a, "columns", columnIndices, entries)
	base := a.base(indexBase)
	if a.err != nil {
		return
	}
	if start[0] != base || start[m.size]-base > int64(len(columns)) {
		a.fail("row_start runs from %d to %d, but must run from base = %d to base + entries = %d",
			start[0], start[m.size], base, base+int64(len(columns)))
		return
	}
	for i := range m.size {
		if start[i+1] < start[i] || start[i+1] > start[m.size] {
			a.fail("row_start must not fall, but does so around row %d", i)
			return
		}
		row, rowValues := columns[start[i]-base:start[i+1]-base], values.reals
		for _, column := range row {
			if uint64(column-base) >= uint64(m.size) && !m.holds(a, int64(i)+base, column, base) {
				return
			}
		}
		if m.isComplex {
			for e, column := range row {
				m.add(i, int(column-base), values, int(start[i]-base)+e)
			}
			continue
		}
		if rowValues != nil {
			rowValues = rowValues[start[i]-base : start[i+1]-base]
		}
		m.entries.AddRow(i, row, base, rowValues)
	}
}

func fillMatrix(handle C.uintptr_t, fill func(*matrixObject, *arguments)) C.int {
	return report(func() error {
		m, err := lookUp[matrixObject](handle, "matrix")
		if err != nil {
			return err
		}
		var a arguments
		fill(m, &a)
		if m.filled = true; a.err != nil && m.err == nil {
			m.err = fault.Host.Errorf("the jacobian callback's matrix is malformed: %w", a.err)
		}
		return m.err
	})
}

//export goMatrixAddCSR
func goMatrixAddCSR(handle C.uintptr_t, rows C.int64_t, rowStart *C.int64_t, entries C.int64_t,
	columns *C.int64_t, values *C.double, parts, base C.int) C.int {
	return fillMatrix(handle, func(m *matrixObject, a *arguments) {
		m.addRows(a, rows, rowStart, entries, columns, m.values(a, values, entries, parts), base)
	})
}

//export goMatrixAddEntries
func goMatrixAddEntries(handle C.uintptr_t, count C.int64_t, rowIndices, columnIndices *C.int64_t,
	numbers *C.double, parts, indexBase C.int) C.int {
	return fillMatrix(handle, func(m *matrixObject, a *arguments) {
		rows, columns := view[int64](a, "rows", rowIndices, count), view[int64](a, "columns", columnIndices, count)
		values, base := m.values(a, numbers, count, parts), a.base(indexBase)
		for e := 0; e < len(rows) && a.err == nil && m.holds(a, rows[e], columns[e], base); e++ {
			m.add(int(rows[e]-base), int(columns[e]-base), values, e)
		}
	})
}

//export goSetSparsity
func goSetSparsity(handle C.uintptr_t, rows C.int64_t, rowStart *C.int64_t, entries C.int64_t,
	columns *C.int64_t, base C.int) C.int {
	return change(handle, func(p *problemObject, a *arguments) {
		pattern := matrixObject{size: p.Unknowns()}
		if pattern.addRows(a, rows, rowStart, entries, columns, entryValues{}, base); a.err != nil {
			a.err = fmt.Errorf("the sparsity pattern is malformed: %w", a.err)
			return
		}
		p.Sparsity = pattern.entries.Matrix(p.Unknowns())
		if p.Complex {
			p.Sparsity = p.Sparsity.RealPattern()
		}
	})
}
