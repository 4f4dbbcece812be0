package store

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

const (
	identityName      = "pddlvm-problem.json"
	mostIdentityBytes = 1 << 26 // room for a million parameters
)

// identity says which problem a folder's cases solve. Priors are no part of it: a solve holds under any.
type identity struct {
	Name        string             `json:"name,omitempty"`
	Fingerprint string             `json:"fingerprint,omitempty"`
	Dofs        int                `json:"dofs"`
	Times       []float64          `json:"times,omitempty"`
	Complex     bool               `json:"complex,omitzero"`
	Parameters  []string           `json:"parameters"`
	Constants   map[string]float64 `json:"constants"`
}

var errOtherProblem = errors.New("belongs to another problem")

func otherProblem(path, cause, remedy string) error {
	return fault.Argument.Errorf("%q %w: %s. %s", path, errOtherProblem, cause, remedy)
}

func (s *Store) identity() identity {
	own := identity{
		Name:        s.problem.Name,
		Fingerprint: s.problem.Fingerprint,
		Dofs:        s.dofs,
		Times:       s.problem.Times,
		Complex:     s.problem.Complex,
		Parameters:  s.problem.Space.Names(spec.All),
		Constants:   map[string]float64{},
	}
	for _, e := range s.problem.Space.Entries {
		if e.Constant() {
			own.Constants[e.Name] = e.A
		}
	}
	return own
}

// checkIdentity refuses a folder of another problem. It returns the folder's identity, which is blank if it has none.
func (s *Store) checkIdentity() (stored identity, err error) {
	path := filepath.Join(s.folder, identityName)
	stored.Dofs = Unknown
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return stored, nil
	}
	text, err := textfile.Read(path, mostIdentityBytes)
	if err != nil {
		return stored, err
	}
	if err := json.Unmarshal([]byte(text), &stored); err != nil {
		return stored, fault.File.Errorf("%q is damaged: %w. If the cases beside it solve this problem, delete it",
			path, err)
	}
	own := s.identity()
	if stored.Complex != own.Complex {
		return stored, otherProblem(s.folder, "only one of the two has complex unknowns", "Use another folder")
	}
	if cause := shapeDifference(stored.Parameters, own.Parameters, stored.Dofs, own.Dofs); cause != "" {
		return stored, otherProblem(s.folder, cause, "Use another folder")
	}
	if cause := stored.difference(own); cause != "" {
		remedy := fmt.Sprintf("Use another folder or, if the solutions are the same, delete %q", path)
		return stored, otherProblem(s.folder, cause, remedy)
	}
	return stored, nil
}

// saveIdentity brings the folder's identity up to date, and keeps what it knows and this problem does not.
func (s *Store) saveIdentity() error {
	stored, err := s.checkIdentity()
	if err != nil {
		return err
	}
	own := s.identity()
	own.Name = cmp.Or(own.Name, stored.Name)
	own.Fingerprint = cmp.Or(own.Fingerprint, stored.Fingerprint)
	if own.Dofs == Unknown {
		own.Dofs = stored.Dofs
	}
	if reflect.DeepEqual(own, stored) {
		return nil
	}
	err = atomicfile.Write(filepath.Join(s.folder, identityName), func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(own)
	})
	if err != nil {
		return err
	}
	return s.sync()
}

// shapeDifference words how stored parameters and unknowns differ from the problem's, or is empty.
func shapeDifference(storedNames, names []string, storedDofs, dofs int) string {
	if !slices.Equal(slices.Sorted(slices.Values(storedNames)), slices.Sorted(slices.Values(names))) {
		return fmt.Sprintf("it has the parameters %s, but this problem has %s",
			table.List(storedNames), table.List(names))
	}
	if storedDofs != dofs && storedDofs != Unknown && dofs != Unknown {
		return fmt.Sprintf("it has %d unknowns, but this problem has %d", storedDofs, dofs)
	}
	return ""
}

// difference words how a stored identity differs from that of a problem of the same shape, or is empty.
func (stored identity) difference(own identity) string {
	for _, name := range own.Parameters {
		was, wasConstant := stored.Constants[name]
		is, isConstant := own.Constants[name]
		if wasConstant && isConstant && was != is {
			return fmt.Sprintf("it has the constant %s = %v, but this problem has %v", name, was, is)
		}
	}
	switch {
	case !slices.Equal(stored.Times, own.Times) && stored.Parameters != nil:
		return "it has other times than this problem"
	case stored.Fingerprint != "" && own.Fingerprint != "":
		if stored.Fingerprint != own.Fingerprint {
			return describeChange(stored.Fingerprint, own.Fingerprint)
		}
	case stored.Name != "" && own.Name != "" && stored.Name != own.Name:
		return fmt.Sprintf("it has the name %q, but this problem has %q", stored.Name, own.Name)
	}
	return ""
}

// describeChange names the parts in which two fingerprints differ, if their lines are a digest and then a name.
func describeChange(was, is string) string {
	before, after := strings.Split(was, "\n"), strings.Split(is, "\n")
	var changed []string
	for _, line := range slices.Concat(before, after) {
		_, part, named := strings.Cut(line, " ")
		inBoth := slices.Contains(before, line) && slices.Contains(after, line)
		if named && !inBoth && !slices.Contains(changed, part) {
			changed = append(changed, part)
		}
	}
	if changed == nil {
		return "it has another fingerprint, so what defines the problem has changed since its cases were solved"
	}
	return "since its cases were solved, there has been a change to " + table.List(changed)
}
