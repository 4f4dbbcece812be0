// Package store keeps solved cases from one run to the next: it reads a table of them, or a folder
// that gains a file for each solve.
//
// It is part of pddlvm's implementation, not of its interface.
package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

// Case is one full solve.
type Case struct {
	P, U    []float64            // U is empty if it failed, or if the host gives outputs alone
	Outputs map[string][]float64 // may be nil, or lack some names
	Seconds float64              // what the solve took, or 0
	Failure string               // the cause, if it failed
	// Entries are the core's vector for P, if that is another and is known. They hold only under the same priors.
	Entries []float64 `json:"-"`
}

func (c Case) failed() bool { return c.Failure != "" }

func (c *Case) setOutput(name string, values []float64) {
	if c.Outputs == nil {
		c.Outputs = map[string][]float64{}
	}
	c.Outputs[name] = values
}

// Unknown is the Dofs of a program that has not run yet.
const Unknown = -1

// Problem is what the cases solve.
type Problem struct {
	Name, Fingerprint string
	Space             *spec.Space
	// Dofs is the length of the whole solution: 0 for a host that gives outputs alone, or Unknown.
	Dofs int
	// Times are those of its levels, or nil.
	Times []float64
	// Shrink, unless it is nil, is given each case as it is read, and leaves a short stand-in for its solution.
	Shrink func(*Case) error
	// Complex says that its values go in pairs.
	Complex bool
	// Outputs names those to read.
	Outputs []string
	// Rows, if Partial, are those that U has on this rank. The ranks then call Open and Add together.
	Rows ranks.Rows
	// Hints say how to read a table.
	Hints table.Hints
}

// Append adds a case that has been read to a list.
func (p Problem) Append(cases []Case, c Case) ([]Case, error) {
	var err error
	if p.Shrink != nil {
		err = p.Shrink(&c)
	}
	return append(cases, c), err
}

// Contents are what a store held when it was opened.
type Contents struct {
	// Cases are in the order in which they were added.
	Cases []Case
	// Damaged names the files that could not be read, which are left in place.
	Damaged []string
	// Notes are those on a table's rows.
	table.Notes
	// Unused are the titles of a table's other columns, among which a misspelt one would be.
	Unused []string
}

// Open reads a table or a folder, and makes the folder if it is missing. It refuses one of another
// problem. The Store is nil for a table, and for an empty path.
func Open(path string, problem Problem) (*Store, Contents, error) {
	if path == "" {
		return nil, Contents{}, nil
	}
	if problem.Rows.Partial() {
		problem.Dofs = problem.Rows.Count
	} else {
		problem.Rows = ranks.Rows{} // ranks that each hold the whole problem work apart
	}
	var store *Store
	var contents Contents
	err := problem.Rows.Call(func() error {
		tabular, err := isTable(path)
		switch {
		case err != nil:
		case tabular:
			contents, err = readTable(path, problem)
		default:
			store, contents, err = openFolder(path, problem)
		}
		return err
	})
	if err != nil {
		return nil, Contents{}, err
	}
	return store, contents, nil
}

var tableExtensions = []string{".csv", ".tsv", ".txt", ".npy", ".xlsx", ".dat", ".lvm"}

// isTable tells a table from a folder, and a missing one by its extension.
func isTable(path string) (bool, error) {
	if path == standardInput {
		return true, nil
	}
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return slices.Contains(tableExtensions, strings.ToLower(filepath.Ext(path))), nil
	}
	if err != nil {
		return false, textfile.ReadError(path, err)
	}
	return !info.IsDir(), nil
}

const valueBytes = 8

// checkMemory refuses a store that would take more bytes than there are.
func checkMemory(path string, bytes float64) error {
	if memory.Fits(bytes) {
		return nil
	}
	const gigabyte = 1e9
	return fault.File.Errorf("the cases in %q need at least %.3g GB, but there are %.3g GB of memory. "+
		"Use fewer cases, or a larger machine", path, bytes/gigabyte, memory.Total()/gigabyte)
}
