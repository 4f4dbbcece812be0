package store

import (
	"errors"
	"os"
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// A case's file has a header, and arrays of one row: p, u, output.NAME for each output, and perhaps entries.
const (
	format       = "pddlvm-case"
	version      = 1
	headerKey    = "case"
	outputPrefix = "output."
)

type header struct {
	Parameters []string       `json:"parameters"` // in the order of p
	Dofs       int            `json:"dofs"`
	Entries    int            `json:"entries,omitzero"`
	Outputs    map[string]int `json:"outputs,omitempty"` // the length of each
	Seconds    float64        `json:"seconds"`
	Failure    string         `json:"failure,omitempty"`
}

// saveCase writes a file whole or not at all. Of a failed case it keeps no solution and no outputs.
func saveCase(path string, problem Problem, c Case) error {
	a := archive.New(format, version)
	a.Rows = problem.Rows
	h := header{
		Parameters: problem.Space.Names(spec.All),
		Entries:    len(c.Entries),
		Outputs:    map[string]int{},
		Seconds:    c.Seconds,
		Failure:    c.Failure,
	}
	archive.Put(a, "p", kernel.Vector(c.P))
	archive.Put(a, "entries", kernel.Vector(c.Entries))
	if !c.failed() {
		h.Dofs = max(len(c.U), problem.Rows.Count)
		archive.PutPart(a, "u", kernel.Vector(c.U))
		for name, values := range c.Outputs {
			if len(values) > 0 && kernel.Finite(values) {
				h.Outputs[name] = len(values)
				archive.Put(a, outputPrefix+name, kernel.Vector(values))
			}
		}
	}
	a.PutJSON(headerKey, h)
	return a.Save(path)
}

// loadCase returns a case with its parameters in the problem's order, and the length of its whole solution.
// The error is errOtherProblem if its parameters have other names, or if that length is not the wanted.
func loadCase(path string, problem Problem, wanted int, verify bool) (c Case, dofs int, err error) {
	defer fault.Recover(&err) // the file may be cut short while it is mapped
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return c, 0, errors.New("it is not a file") // to open a pipe would wait for ever
	}
	err = archive.Map(path, format, version, verify, func(a *archive.Archive) error {
		var h header
		if a.GetJSON(headerKey, &h); a.Err() != nil {
			return a.Err()
		}
		dofs = h.Dofs
		if h.Failure != "" {
			dofs = Unknown
		}
		names := problem.Space.Names(spec.All)
		if cause := shapeDifference(h.Parameters, names, dofs, wanted); cause != "" {
			return otherProblem(path, cause, "Use another folder, or move that file away")
		}
		a.Rows = problem.Rows
		c = h.get(a, names, problem.Outputs)
		if a.Err() != nil {
			return fault.File.Errorf("cannot load %q: %w", path, a.Err())
		}
		return nil
	})
	return c, dofs, err
}

// get returns the archive's case, with the named parameters and whichever of the named outputs it has.
func (h header) get(a *archive.Archive, parameters, outputs []string) Case {
	c := Case{Seconds: h.Seconds, Failure: h.Failure}
	stored := archive.Get[float64](a, "p", 1, len(h.Parameters)).Data
	if h.Entries != 0 {
		c.Entries = archive.Get[float64](a, "entries", 1, h.Entries).Data
	}
	byName := map[string]float64{}
	for i, value := range stored {
		byName[h.Parameters[i]] = value
	}
	for _, name := range parameters {
		c.P = append(c.P, byName[name])
	}
	if h.Dofs != 0 {
		c.U = archive.GetPart[float64](a, "u", 1, h.Dofs).Data
	}
	for name, length := range h.Outputs {
		if slices.Contains(outputs, name) {
			c.setOutput(name, archive.Get[float64](a, outputPrefix+name, 1, length).Data)
		}
	}
	return c
}
