// Package tables reads and writes the tables of the two commands.
//
// It is part of pddlvm's implementation, not of its interface.
package tables

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/table"
)

// Columns are those to read: some parameters, and then values of the solution or readings.
type Columns struct {
	Parameters, Values []string
	Optional           table.Optional
	// Dofs is the length of a solution.
	Dofs int
}

// Source is a table that is read a batch at a time.
type Source struct {
	*table.Reader
	Columns
}

// With opens a table, and passes it to use.
func With(path string, c Columns, use func(Source) error) error {
	reader, err := table.Open(path, slices.Concat(c.Parameters, c.Values), c.Optional)
	if err != nil {
		return err
	}
	defer reader.Close()
	if beyond := fmt.Sprintf("u_%d", c.Dofs); len(c.Values) == c.Dofs && slices.Contains(reader.Unused, beyond) {
		return fmt.Errorf("%s has a column %s, but the model's solution ends at u_%d. Its solutions are from another mesh", reader.Name, beyond, c.Dofs-1)
	}
	if len(reader.Unused) > 0 {
		cli.Warn(fmt.Sprintf("These columns of %s are not used: %s", reader.Name, table.List(reader.Unused)))
	}
	return use(Source{reader, c})
}

// Each passes every batch to use, as its parameters and its other values. If whole, it refuses a missing value.
func (s Source) Each(whole bool, use func(p, u model.Batch) error) error {
	names := slices.Concat(s.Parameters, s.Values, s.Extra)
	batch := kernel.New[float64](min(max((1<<18)/s.Dofs, 1), 256), len(names))
	for total := 0; ; {
		var count int
		var err error
		for ; count < batch.Rows; count++ {
			if err = s.Read(batch.Row(count)); err != nil {
				break
			}
			if at := kernel.FirstNonFinite(batch.Row(count)); whole && at >= 0 {
				return fmt.Errorf("%s: line %d, column %s is missing or not finite, but whole cases are needed. Mend or remove that row", s.Name, s.Line(), names[at])
			}
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if total += count; total == 0 {
			return fmt.Errorf("%s has a header, but no cases. Put one on each row below it", s.Name)
		}
		rows := batch.Slice(0, count)
		if useErr := use(rows.Columns(0, len(s.Parameters)), rows.Columns(len(s.Parameters), rows.Cols)); useErr != nil || err != nil {
			return useErr
		}
	}
}

// Output passes standard output to write, or else a file that appears whole or not at all.
func Output(path string, inputs []string, write func(io.Writer) error) error {
	if path == "" || path == "-" {
		out := bufio.NewWriter(os.Stdout)
		if err := write(out); err != nil {
			return err
		}
		return out.Flush()
	}
	if err := cli.RefuseOverwrite(path, inputs...); err != nil {
		return err
	}
	return atomicfile.Write(path, write)
}

// Ending returns that of a path, which chooses the format of an answer.
func Ending(path string) string { return strings.ToLower(filepath.Ext(path)) }

// NewWriter returns a writer of the format that the path asks for, if that is one of a table.
func NewWriter(out io.Writer, path string, names []string) (table.Writer, error) {
	sorted := slices.Sorted(slices.Values(append(slices.Clip(names), "status")))
	for i, name := range sorted[1:] {
		if name == sorted[i] {
			return nil, fmt.Errorf("the answer would have two columns named %s. Ask for each once, or rename one", name)
		}
	}
	switch Ending(path) {
	case ".npy":
		return table.NewArray(out, names)
	case ".vtu":
		return nil, cli.Misuse("a .vtu file holds whole solutions, from forward or infer. Write this answer as .csv or .npy")
	}
	return table.NewText(out, names)
}

// Counts counts the cases of each status.
type Counts map[model.Status]int

// Warn tells of the cases that are not ok.
func (c Counts) Warn() {
	for status := model.Invalid; status <= model.Unconverged; status++ {
		if c[status] > 0 {
			cli.Warn(fmt.Sprintf("Cases with the status %q: %d", status, c[status]))
		}
	}
}
