package host

import (
	"fmt"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/sparse"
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
		if fields = append(fields, field.Name); !p.Distributed {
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
		{"the number of unknowns", dofs},
		{"the parameters", fmt.Sprintf("%+v", p.Space.Blocks)},
		{"the fields", fields},
		{"whether the problem is linear", p.Linear},
		{"the callbacks", fmt.Sprintf("jacobian %t, sparsity %t, tangent %t, adjoint %t, preconditioner %t, transposable %t",
			p.Jacobian != nil, p.Sparsity != nil, p.Tangent != nil, p.Adjoint != nil, p.Preconditioner != nil, p.Transposable)},
		{"the processor's instructions", kernel.Instructions()},
	} {
		if err := p.Ranks.Agree(fact.what, fact.value); err != nil {
			return err
		}
	}
	return nil
}

func (p *Problem) declareFields() (spec.Fields, error) {
	if !p.Distributed {
		return spec.DeclareFields(p.Dofs, p.Fields, ranks.Rows{})
	}
	if err := p.Agree(); err != nil {
		return spec.Fields{}, err
	}
	rows, err := p.Ranks.Split(p.Dofs, p.IDs)
	if err != nil {
		return spec.Fields{}, err
	}
	return spec.DeclareFields(p.Dofs, p.Fields, rows)
}

// Unite gives the peers of a started session the centre and the scales of the first, so that they
// decide alike. It refuses one whose own centre is another.
func (s *Session) Unite() error {
	peers := s.Problem.Peers()
	if peers == nil {
		return nil
	}
	own := slices.Clone(s.Centre)
	for _, values := range [][]float64{s.Centre, s.Noise, s.typical, s.variation} {
		ranks.Broadcast(peers, 0, values)
	}
	for i, field := range s.Fields.Of {
		if math.Abs(own[i]-s.Centre[i]) > 1e-4*s.variation[field]+100*s.Noise[field]+1e-9*s.typical[field] {
			return fault.Argument.Errorf("the ranks disagree about the solution at the prior's centre: u_%d is %.9g, but %.9g on rank 0. "+
				"Give every rank the same problem, or declare the rows distributed", i, own[i], s.Centre[i])
		}
	}
	return nil
}

// Outcome is the failure of one case, or with no Kind its success, in a form that can go to another rank.
type Outcome struct {
	Kind fault.Kind
	Text string
}

// OutcomeOf gives an error back unless it concerns one case only.
func OutcomeOf(err error) (Outcome, error) {
	if !IsFailure(err) {
		return Outcome{}, err
	}
	return Outcome{fault.KindOf(err), err.Error()}, nil
}

// Err is the inverse of OutcomeOf.
func (o Outcome) Err() error {
	if o.Kind == 0 {
		return nil
	}
	return failure(o.Kind, "%s", o.Text)
}

// everywhere makes a failure on any rank that holds rows one on all, and ends them at any other error.
func (s *Session) everywhere(err error) error {
	if s.owners == nil {
		return err
	}
	own, err := OutcomeOf(err)
	if _ = s.owners.Abort(err); !s.owners.Any(own.Kind != 0) {
		return nil
	}
	all := ranks.Gather(s.owners, own)
	rank := slices.IndexFunc(all, func(o Outcome) bool { return o.Kind != 0 })
	return fmt.Errorf("on rank %d, %w", rank, all[rank].Err())
}

// takeBlock makes P the Jacobian's block within each rank, which one column after another reveals.
func (s *Session) takeBlock(u, p, r []float64) error {
	if s.Fields.Dofs() > maxDiscoveredDofs {
		return fault.Argument.Errorf("it has %d unknowns, but the Jacobian is found column by column only up to %d. Give a preconditioner", s.Fields.Dofs(), maxDiscoveredDofs)
	}
	own := make([][]int, s.Fields.Dofs())
	for i, id := range s.Fields.Rows.IDs {
		own[id] = []int{i}
	}
	var entries sparse.Triplets
	err := (&Jacobian{session: s, u: u, p: p, r: r}).sumColumns(own, func(first int, columns Vectors, weight []float64) error {
		for c := range columns.Rows {
			for _, column := range own[first+c] {
				for i, value := range columns.Row(c) {
					if value != 0 || i == column {
						entries.Add(i, column, value/weight[column])
					}
				}
			}
		}
		if entries.Len() > maxDiscoveredEntries {
			return fault.Argument.Errorf("its Jacobian has more than %d entries, too many to find by differences. Give a preconditioner", maxDiscoveredEntries)
		}
		return nil
	})
	if err != nil {
		return err
	}
	s.factor.Free()
	if s.factor = nil; len(u) > 0 {
		if s.factor, err = s.factorize(entries.Matrix(len(u))); IsFailure(err) {
			err = fmt.Errorf("%w, within the rank's own rows. If the whole is regular, give a preconditioner", err)
		}
	}
	err = s.everywhere(err)
	s.hasBlock = err == nil
	return err
}
