package main

import (
	"errors"
	"fmt"
	"html"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/tools/tables"
)

// part is some columns of an answer. If it has times, a case holds them once for each, and is written on as many rows.
type part struct {
	names []string
	times []float64
}

func (p part) width() int { return len(p.names) * max(len(p.times), 1) }

func partsOf(views []*model.Model) (parts []part) {
	for _, view := range views {
		parts = append(parts, part{view.SensorNames(), view.Times()})
	}
	return parts
}

// layoutOf returns the names of all parts, the length of a case, and the times if any part has them.
func layoutOf(parts []part) (names []string, width int, times []float64) {
	for _, p := range parts {
		names, width = append(names, p.names...), width+p.width()
		if p.times != nil {
			times = p.times
		}
	}
	return names, width, times
}

// atChosenTimes returns a view of the solution at the times of the flag.
func atChosenTimes(view *model.Model) (*model.Model, error) {
	if !flags.Changed("times") || view == nil {
		return view, nil
	}
	return view.AtTimes(*timesFlag)
}

// byTime writes each case as a row for each time. Those begin with the case's number and the time, unless they
// are for pictures.
type byTime struct {
	table.Writer
	parts    []part
	trailing int // values at the end of a case, which each of its rows repeats
	numbered bool
	timed    bool
	cases    int
}

// newTable returns the writer of some parts, which come once for each ending, and of the columns that trail them.
func newTable(out io.Writer, s *tables.Source, parts []part, endings, trailing []string) (table.Writer, error) {
	names, _, times := layoutOf(parts)
	var columns []string
	numbered := s.Lacks("case") && !slices.Contains(names, "case")
	if times != nil && numbered {
		columns = append(columns, "case")
	}
	if times != nil {
		columns = append(columns, tables.TimeName)
	}
	for _, ending := range endings {
		for _, name := range names {
			columns = append(columns, name+ending)
		}
	}
	writer, err := s.NewWriter(out, *output, append(columns, trailing...))
	if err != nil || times == nil {
		return writer, err
	}
	return &byTime{Writer: writer, parts: parts, trailing: len(trailing), numbered: numbered, timed: true}, nil
}

func (w *byTime) Write(labels []string, values []float64, status table.Status) error {
	_, width, times := layoutOf(w.parts)
	w.cases++
	values, trailing := values[:len(values)-w.trailing], values[len(values)-w.trailing:]
	var row []float64
	for level, t := range times {
		if row = row[:0]; w.numbered {
			row = append(row, float64(w.cases))
		}
		if w.timed {
			row = append(row, t)
		}
		for block := range slices.Chunk(values, width) {
			for _, p := range w.parts {
				first := min(level, max(len(p.times)-1, 0)) * len(p.names)
				row, block = append(row, block[first:first+len(p.names)]...), block[p.width():]
			}
		}
		if err := w.Writer.Write(labels, append(row, trailing...), status); err != nil {
			return err
		}
	}
	return nil
}

func firstValue(m *model.Model) string { return spec.ValueName("u", 0, m.Fields.Complex) }

// newPictures returns the writer of a .vtu or a .pvd file, for parts among which is the whole solution of m.
func newPictures(out io.Writer, m *model.Model, parts []part, endings []string) (table.Writer, error) {
	names, _, times := layoutOf(parts)
	open := func(out io.Writer) (table.Writer, error) {
		return newPicture(out, m, slices.Index(names, firstValue(m)), endings)
	}
	switch isSeries := tables.Ending(*output) == ".pvd"; {
	case isSeries && times == nil:
		return nil, cli.Misuse("a .pvd file holds a series in time, but the model has no times. Write a .vtu file")
	case isSeries:
		if _, err := open(io.Discard); err != nil {
			return nil, err
		}
		return &byTime{Writer: &series{out: out, open: open, times: times}, parts: parts}, nil
	case len(times) > 1:
		return nil, cli.Misuse("a .vtu file holds one time. Choose it with --times, or write a .pvd file")
	}
	return open(out)
}

// series writes each row as a picture, in a folder beside the .pvd file that lists them. Each case is a part.
type series struct {
	out   io.Writer
	open  func(io.Writer) (table.Writer, error)
	times []float64
	lines []string
}

func (s *series) Write(_ []string, row []float64, status table.Status) error {
	number, level := len(s.lines)/len(s.times), len(s.lines)%len(s.times)
	folder := strings.TrimSuffix(*output, filepath.Ext(*output)) + "_files"
	name := fmt.Sprintf("case%d_%05d.vtu", number+1, level)
	if err := os.Mkdir(folder, 0o777); err != nil && !errors.Is(err, os.ErrExist) {
		return fmt.Errorf("cannot make the folder for the pictures: %w", err)
	}
	s.lines = append(s.lines, fmt.Sprintf(`<DataSet timestep="%v" part="%d" file="%s"/>`+"\n",
		s.times[level], number, html.EscapeString(filepath.Base(folder)+"/"+name)))
	return atomicfile.Write(filepath.Join(folder, name), func(out io.Writer) error {
		picture, err := s.open(out)
		if err != nil {
			return err
		}
		return errors.Join(picture.Write(nil, row, status), picture.Close())
	})
}

func (s *series) Close() error {
	_, err := fmt.Fprintf(s.out, `<?xml version="1.0"?>`+"\n"+`<VTKFile type="Collection" version="1.0">`+
		"\n<Collection>\n%s</Collection>\n</VTKFile>\n", strings.Join(s.lines, ""))
	return err
}
