package problem

import (
	"errors"
	"fmt"

	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/fem"
	"github.com/pddlvm/pddlvm/internal/matrixfile"
	"github.com/pddlvm/pddlvm/internal/settings"
)

// term is a [[matrix]] or a [[load]], as its file has it.
type term struct {
	*matrixfile.Matrix
	path        string
	coefficient func(p []float64) complex128
	isComplex   bool // its entries or its coefficient
}

func parseAffine(s *source, file *File) error {
	var tables struct {
		Matrices []settings.Table `json:"matrix"`
		Loads    []settings.Table `json:"load"`
	}
	if err := s.assign(&struct{}{}, &tables); err != nil {
		return err
	}
	if len(tables.Matrices) == 0 || len(tables.Loads) == 0 {
		return errors.New("an affine problem needs at least one [[matrix]] and one [[load]], " +
			"each with a file and a coefficient")
	}
	var read []term
	var warnings warning.List
	isComplex := false
	for i, table := range tables.Matrices {
		t, err := s.matrixTerm(table)
		if err != nil {
			return inTable("matrix", i, err)
		}
		read = append(read, t)
		isComplex = isComplex || t.isComplex
		warnings.Add(t.Triangle, warning.OneTriangle{File: t.path, Mirrored: t.Mirrored})
	}
	u := unknownsOf(read)
	var matrices, loads []fem.Term
	for i, t := range read {
		if err := u.renumberMatrix(t); err != nil {
			return settings.In("matrix", i, err)
		}
		matrices = append(matrices, fem.Term{Entries: t.Entries, Coefficient: t.coefficient})
	}
	if err := u.checkRows(matrices); err != nil {
		return err
	}
	for i, table := range tables.Loads {
		t, err := s.term(table, matrixfile.ReadLoad)
		if err != nil {
			return inTable("load", i, err)
		}
		if err := u.renumberLoad(t); err != nil {
			return settings.In("load", i, err)
		}
		isComplex = isComplex || t.isComplex
		loads = append(loads, fem.Term{Entries: t.Entries, Coefficient: t.coefficient})
	}
	file.Host = fem.Affine(u.count, isComplex, matrices, loads)
	file.Host.Numbering, file.Host.Warnings = u.numbering(), warnings
	return nil
}

func (s *source) matrixTerm(table settings.Table) (term, error) {
	var symmetric *bool
	if value, given := table["symmetric"]; given {
		stated, ok := value.(bool)
		if !ok {
			return term{}, errors.New("symmetric must be true or false")
		}
		symmetric = &stated
	}
	read := func(path string) (*matrixfile.Matrix, error) { return matrixfile.ReadOperator(path, symmetric) }
	return s.term(table, read, "symmetric")
}

// term leaves the other keys of the table to its caller.
func (s *source) term(table settings.Table, read func(string) (*matrixfile.Matrix, error), others ...string) (
	term, error,
) {
	keys := struct {
		File        string `json:"file"`
		Coefficient any    `json:"coefficient"`
	}{Coefficient: 1.0}
	if err := settings.Assign(&keys, table, others...); err != nil {
		return term{}, err
	}
	if keys.File == "" {
		return term{}, errors.New(`it needs a file, such as file = "stiffness.mtx"`)
	}
	coefficient, imaginary, err := s.complexFormula("coefficient", keys.Coefficient)
	if err != nil {
		return term{}, err
	}
	if value := coefficient(s.space.Declared().Centre()); value*0 != 0 {
		var shown any = real(value)
		if imaginary {
			shown = value
		}
		return term{}, fmt.Errorf("the coefficient is %g at the priors' centre. Mend the formula or the priors", shown)
	}
	m, err := read(s.resolve(keys.File))
	if err != nil {
		return term{}, err
	}
	return term{m, keys.File, coefficient, imaginary || m.Complex()}, nil
}
