package main

import (
	"io"
	"slices"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/tools/tables"
)

// part is some columns of an answer. If it has times, a case holds them once for each, and is written on as many rows.
type part struct {
	names []string
	times []float64
	view  *model.Model // that answers them, or nil
}

func (p part) width() int { return len(p.names) * max(len(p.times), 1) }

func partsOf(views []*model.Model) (parts []part) {
	for _, view := range views {
		parts = append(parts, part{view.SensorNames(), view.Times(), view})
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

// byTime writes each case as a row for each time. Those begin with the case's number and the time.
type byTime struct {
	table.Writer
	parts    []part
	trailing int // values at the end of a case, which each of its rows repeats
	numbered bool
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
	return &byTime{Writer: writer, parts: parts, trailing: len(trailing), numbered: numbered}, nil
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
		row = append(row, t)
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
