package model

import (
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// A model may hold only some rows of the solution, its Fields.Rows. It answers forward queries
// alone. What reads a whole solution is done by all the ranks that hold rows, inside their Call.

// Owners returns those ranks, or nil.
func (p *Parts) Owners() *ranks.Group { return p.Fields.Rows.Group }

// CheckSensors refuses to take some rows for all the readings.
func (m *Model) CheckSensors() error {
	if m.Fields.Rows.Partial() {
		return fault.Argument.Errorf("this model holds only some rows, so it needs sensors: " +
			"a view that all ranks make together")
	}
	if m.Times() != nil && CheckRoom(4*m.Size(), m.Dofs()) != nil {
		return fault.Argument.Errorf("%d unknowns at %d times are too many readings for this machine. "+
			"Choose sensors, or fewer times", len(m.Fields.Of), m.Levels())
	}
	return nil
}

// Open passes the model in a file to use, with the rest of the file, which lasts until use returns.
// choose returns the rows that are wanted of a solution of that length. Any ranks open the file together.
func Open(path string, g *ranks.Group, choose func(dofs int, isComplex bool) (ranks.Rows, error),
	use func(*Model, *archive.Archive) error) error {
	return archive.MapTogether(path, format, formatVersion, g, func(a *archive.Archive) (err error) {
		var h header
		a.GetJSON("model", &h)
		if a.Err() == nil {
			if a.Rows, err = choose(h.Dofs, h.Complex); err != nil {
				return err
			}
		}
		m, err := fromFile(a, path)
		if err != nil {
			return err
		}
		return use(m, a)
	})
}

// LoadRows reads the count rows with those ids. Ranks must hold each row once, and by default hold them
// in their order. Without ranks, any rows serve.
func LoadRows(path string, count int, ids []int, owners *ranks.Group) (result *Model, err error) {
	byUnknown := func(dofs int) (ranks.Rows, error) {
		for _, id := range ids {
			if id < 0 || id >= dofs {
				return ranks.Rows{}, fault.Argument.Errorf("there is no row u_%d, as the solution in %q runs "+
					"from u_0 to u_%d. Check whether the ids count from 0 or 1", id, path, dofs-1)
			}
		}
		if owners == nil {
			return ranks.Rows{IDs: ids, Count: dofs, Most: count}, nil
		}
		if total := int(owners.Total(float64(count))); total != dofs {
			return ranks.Rows{}, fault.Argument.Errorf("the ranks ask for %d rows, but the solution in %q has %d. "+
				"Give each to one rank or, for any other rows, load without a communicator", total, path, dofs)
		}
		return owners.Split(count, ids)
	}
	choose := func(dofs int, isComplex bool) (ranks.Rows, error) {
		rows, err := byUnknown(dofs / spec.PartsOf(isComplex))
		return spec.RowsByValue(rows, isComplex), err
	}
	err = Open(path, owners, choose, func(m *Model, _ *archive.Archive) error {
		result = m
		return nil
	})
	return result, err
}
