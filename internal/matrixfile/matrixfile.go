// Package matrixfile reads the matrices and load vectors that other codes export. Each format is one file here.
//
// It is part of pddlvm's implementation, not of its interface.
package matrixfile

import (
	"errors"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/infile"
)

// ErrUnknownFormat is the cause when no format knows a file.
var ErrUnknownFormat = errors.New("it is not a Matrix Market file, nor one of Abaqus, CalculiX, Harwell-Boeing, " +
	"PETSc, NumPy or SciPy, nor bare lines of numbers. Export it as one of those")

// Entry is a value with its place, counted from 0.
type Entry struct {
	Row, Col int32
	Value    complex128
}

// Label names an unknown as a finite element code does.
type Label struct{ Node, Direction int32 }

// Matrix holds a file's entries that are not zero, with a symmetric one's mirrored. Repeated ones add up.
type Matrix struct {
	Rows, Cols int
	Entries    []Entry
	// Labels has one for each row, if the file numbers its unknowns by node and direction.
	Labels []Label
	// Unsized says that the file gives neither its size nor labels, so that it may have more rows, all zero.
	Unsized bool
	// Triangle says that the file holds one triangle, and that nothing tells whether the matrix is symmetric.
	// Mirrored says that it was taken to be.
	Triangle, Mirrored bool
}

// Complex reports whether any entry has an imaginary part.
func (m *Matrix) Complex() bool {
	return slices.ContainsFunc(m.Entries, func(e Entry) bool { return imag(e.Value) != 0 })
}

// format is one kind of file.
type format struct {
	// knows looks at the head of a file, and reads nothing.
	knows func(*infile.File) bool
	// read gives the file's size and entries to the reader, and leaves a failure in the file.
	read func(*reader)
}

// marked are the formats that no table of numbers could be taken for. The others are tried after them.
var (
	marked   = []format{market, petsc, scipy, numpy, harwellBoeing}
	unmarked = []format{calculix, list}
)

// ReadOperator reads the matrix of a linear system. symmetric, unless nil, says whether to mirror a lone triangle.
func ReadOperator(path string, symmetric *bool) (*Matrix, error) {
	r := &reader{symmetric: symmetric}
	if err := r.readPath(path); err != nil {
		return nil, err
	}
	r.settleTriangle()
	return &r.Matrix, r.Err()
}

// ReadLoad reads a right-hand side. Of a file that holds a whole system, it takes that part.
func ReadLoad(path string) (*Matrix, error) {
	r := &reader{wantsLoad: true}
	if err := r.readPath(path); err != nil {
		return nil, err
	}
	return &r.Matrix, nil
}

// ReadMarked reads a matrix whose file says what format it has. check may refuse its size before any entry is read.
// After ErrUnknownFormat, the file is still at its start.
func ReadMarked(file *infile.File, check func(rows, cols int) error) (*Matrix, error) {
	r := &reader{File: file, checkSize: check}
	if err := r.readAs(marked); err != nil {
		return nil, err
	}
	return &r.Matrix, nil
}

func (r *reader) readPath(path string) (err error) {
	if r.File, err = infile.Open(path); err != nil {
		return err
	}
	defer r.Close()
	if strings.TrimSpace(r.HeadText) == "" {
		return fault.File.Errorf("%s is empty. Export it again", path)
	}
	return r.readAs(slices.Concat(marked, unmarked))
}

func (r *reader) readAs(formats []format) error {
	for _, f := range formats {
		if f.knows(r.File) {
			f.read(r)
			return r.Err()
		}
	}
	return fault.File.Errorf("%s: %w", r.Path, ErrUnknownFormat)
}
