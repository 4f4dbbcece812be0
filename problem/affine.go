package problem

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/pddlvm/pddlvm/fem"
	"github.com/pddlvm/pddlvm/internal/market"
	"github.com/pddlvm/pddlvm/internal/settings"
)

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
	var matrices, loads []fem.Term
	var size, entries int
	var first string
	for i, table := range tables.Matrices {
		term, m, path, err := s.term(table)
		switch {
		case err != nil:
			return inTable("matrix", i, err)
		case m.Rows != m.Cols:
			return settings.In("matrix", i, fmt.Errorf("the matrix %s is %d by %d, but must be square",
				path, m.Rows, m.Cols))
		case i > 0 && m.Rows != size:
			return settings.In("matrix", i, fmt.Errorf("the matrix %s has %d rows, but %s has %d. "+
				"Export all with the same unknowns", path, m.Rows, first, size))
		}
		matrices, size, entries, first = append(matrices, term), m.Rows, entries+len(m.Entries), cmp.Or(first, path)
	}
	if entries < size {
		return fmt.Errorf("the matrices have %d rows but only %d entries, so their sum is singular. "+
			"Export them again", size, entries)
	}
	for i, table := range tables.Loads {
		term, m, path, err := s.term(table)
		if err != nil {
			return inTable("load", i, err)
		}
		if m.Rows*m.Cols != size || min(m.Rows, m.Cols) != 1 {
			return settings.In("load", i, fmt.Errorf("the load %s is %d by %d, but %s needs a vector of %d. "+
				"Export all with the same unknowns", path, m.Rows, m.Cols, first, size))
		}
		for at, e := range term.Entries {
			term.Entries[at].Row, term.Entries[at].Col = e.Row+e.Col, 0
		}
		loads = append(loads, term)
	}
	file.Host = fem.Affine(size, matrices, loads)
	return nil
}

func (s *source) term(table settings.Table) (term fem.Term, m *market.Matrix, path string, err error) {
	keys := struct {
		File        string `json:"file"`
		Coefficient any    `json:"coefficient"`
	}{Coefficient: 1.0}
	if err := settings.Assign(&keys, table); err != nil {
		return term, nil, "", err
	}
	if keys.File == "" {
		return term, nil, "", errors.New(`it needs a Matrix Market file, such as file = "stiffness.mtx"`)
	}
	coefficient, err := s.formula("coefficient", keys.Coefficient)
	if err != nil {
		return term, nil, "", err
	}
	if value := coefficient.Eval(s.space.Centre()); value*0 != 0 {
		return term, nil, "", fmt.Errorf("the coefficient is %g at the priors' centre. "+
			"Mend the formula or the priors", value)
	}
	if m, err = market.Read(s.resolve(keys.File)); err != nil {
		return term, nil, "", err
	}
	return fem.Term{Entries: m.Entries, Coefficient: coefficient.Eval}, m, keys.File, nil
}
