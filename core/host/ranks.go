package host

import (
	"fmt"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Owners returns the ranks among which the rows are split, or nil.
func (p *Problem) Owners() *ranks.Group {
	if p.Distributed {
		return p.Ranks
	}
	return nil
}

// Peers returns the ranks that each hold the whole problem, or nil if there are no others.
func (p *Problem) Peers() *ranks.Group {
	if p.Distributed || p.Ranks.Size() == 1 {
		return nil
	}
	return p.Ranks
}

// Agree refuses a problem that its ranks have declared differently.
func (p *Problem) Agree() error {
	if p.Ranks == nil {
		return nil
	}
	var fields []string
	for _, field := range p.Fields {
		fields = append(fields, field.Name)
		if !p.Distributed {
			fields = append(fields, fmt.Sprint(field.Indices))
		}
	}
	dofs := p.Dofs
	if p.Distributed {
		dofs = 0
	}
	for _, fact := range []struct {
		what  string
		value any
	}{
		{"whether the rows are distributed", p.Distributed},
		{"whether the unknowns are complex", p.Complex},
		{"the number of unknowns", dofs / p.Parts()},
		{"the parameters", p.Space.Digest()},
		{"the fields", fields},
		{"the times", p.Times},
		{"whether the problem is linear", p.Linear},
		{"the callbacks", fmt.Sprintf("jacobian %t, sparsity %t, tangent %t, adjoint %t, "+
			"preconditioner %t, transposable %t",
			p.Jacobian != nil || p.Steps.Jacobian != nil, p.Sparsity != nil, p.Tangent != nil, p.Adjoint != nil,
			p.Preconditioner != nil, p.Transposable)},
		{"the sources", fmt.Sprintf("residual %t, solver %t, %d cases, outputs %q",
			p.Residual != nil || p.Steps.given(), p.Solve != nil, p.Given.P.Rows, p.OutputNames())},
		{"the processor's instructions", kernel.Instructions()},
	} {
		if err := p.Ranks.Agree(fact.what, fact.value); err != nil {
			return err
		}
	}
	return nil
}

func (p *Problem) declareFields() (spec.Fields, error) {
	fields, err := p.fieldsByUnknown()
	return fields.ByValue(p.Complex), err
}

func (p *Problem) fieldsByUnknown() (spec.Fields, error) {
	if !p.Distributed {
		return spec.DeclareFields(p.Unknowns(), p.Fields, ranks.Rows{})
	}
	if err := p.Agree(); err != nil {
		return spec.Fields{}, err
	}
	rows, err := p.Ranks.Split(p.Unknowns(), p.IDs)
	if err != nil {
		return spec.Fields{}, err
	}
	return spec.DeclareFields(p.Unknowns(), p.Fields, rows)
}
