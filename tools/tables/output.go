package tables

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/table"
)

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

// IsPicture reports whether a path asks for a file that ParaView opens.
func IsPicture(path string) bool { return Ending(path) == ".vtu" || Ending(path) == ".pvd" }

// NewWriter returns a writer of the format that the path asks for, if that is one of a table.
func (s *Source) NewWriter(out io.Writer, path string, names []string) (table.Writer, error) {
	sorted := slices.Sorted(slices.Values(append(slices.Clip(names), "status")))
	for i, name := range sorted[1:] {
		if name == sorted[i] {
			return nil, fmt.Errorf("the answer would have two columns named %s. Ask for each once, or rename one", name)
		}
	}
	titles, err := s.Titles.of(names)
	if err != nil {
		return nil, err
	}
	switch Ending(path) {
	case ".npy":
		return table.NewArray(out, names)
	case ".vtu", ".pvd":
		return nil, errNoPicture
	}
	return table.NewText(out, s.carry(names), titles)
}

var errNoPicture = cli.Misuse("a .vtu or .pvd file holds whole solutions, from forward or infer. " +
	"Write this answer as .csv or .npy")

// NewLateWriter is NewWriter for columns that are known only when the first row is written. They must be those of
// parameters, of the solution and of outputs.
func (s *Source) NewLateWriter(out io.Writer, path string, names func() []string) (table.Writer, error) {
	if IsPicture(path) {
		return nil, errNoPicture
	}
	if Ending(path) != ".npy" {
		s.carry(nil)
	}
	return &lateWriter{open: func() (table.Writer, error) { return s.NewWriter(out, path, names()) }}, nil
}

type lateWriter struct {
	open   func() (table.Writer, error)
	opened table.Writer
}

func (w *lateWriter) Write(labels []string, values []float64, status table.Status) error {
	if w.opened == nil {
		opened, err := w.open()
		if err != nil {
			return err
		}
		w.opened = opened
	}
	return w.opened.Write(labels, values, status)
}

func (w *lateWriter) Close() error {
	if w.opened == nil {
		return nil
	}
	return w.opened.Close()
}

// RowWriter writes an answer to one row of the current batch.
type RowWriter func(row int, values []float64, status model.Status) error

// Answer has answer write what it makes of each batch, and then closes the writer and warns of the
// cases that are not ok. whole is as for Each.
func (s *Source) Answer(writer table.Writer, whole bool, answer func(p, u model.Batch, write RowWriter) error) error {
	counts := map[model.Status]int{}
	write := func(row int, values []float64, status model.Status) error {
		counts[status]++
		return writer.Write(s.labels[row], values, status)
	}
	err := s.Each(whole, func(p, u model.Batch) error { return answer(p, u, write) })
	if closeErr := writer.Close(); err == nil {
		err = closeErr
	}
	for status := model.Invalid; status <= model.Failing; status++ {
		if counts[status] > 0 {
			cli.Warn(fmt.Sprintf("Cases with the status %q: %d", status, counts[status]))
		}
	}
	if s.carried != nil && s.Notes().Guessed {
		cli.Warn(fmt.Sprintf("%s is not Unicode, so its labels were read as Windows-1252. "+
			"If they look wrong, save it as UTF-8", s.Name))
	}
	return err
}
