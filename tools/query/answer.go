package main

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/formula"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/tools/tables"
)

// answer writes what the flags ask of a query's distributions, one for each part.
func answer(out io.Writer, s *tables.Source, m *model.Model, parts []part,
	query func(p, u model.Batch) ([]*model.Distributions, error)) error {
	return answerWith(out, s, m, parts, new(appendix), query)
}

// appendix is columns that follow an answer. Each query sets their values for its cases.
type appendix struct {
	names  []string
	values model.Batch
}

// answerWith is answer, followed by an appendix.
func answerWith(out io.Writer, s *tables.Source, m *model.Model, parts []part, more *appendix,
	query func(p, u model.Batch) ([]*model.Distributions, error)) error {
	cli.Warn(m.Summary.Warnings.Texts()...)
	derived, err := parseDerived(parts)
	if err != nil {
		return err
	}
	for _, d := range derived {
		parts = append(parts, part{names: []string{d.name}, times: d.of.times})
	}
	_, width, _ := layoutOf(parts)
	endings := []string{"", "_std"}
	if *samples > 0 {
		endings = endings[:1]
	} else if flags.Changed("interval") {
		endings = append(endings, "_low", "_high")
	}
	open := func() (table.Writer, error) {
		if tables.IsPicture(*output) && drawable(parts) && more.names == nil {
			return newPictures(out, parts, endings)
		}
		return newTable(out, s, parts, endings, more.names)
	}
	writer, err := open()
	if err != nil {
		return err
	}
	nextSeed := *seed << 32
	return s.Answer(writer, false, func(p, u model.Batch, write tables.RowWriter) error {
		results, err := query(p, u)
		if err != nil {
			return err
		}
		if plain := write; more.names != nil {
			write = func(row int, values []float64, status model.Status) error {
				return plain(row, slices.Concat(values, more.values.Row(row)), status)
			}
		}
		if *samples > 0 {
			return writeSamples(results, derived, &nextSeed, write)
		}
		return writeMoments(results, derived, kernel.New[float64](p.Rows, len(endings)*width), width, write)
	})
}

// writeMoments uses rows, which have room for two or four blocks of that width.
func writeMoments(results []*model.Distributions, derived []derivedValue, rows model.Batch, width int,
	write tables.RowWriter) (err error) {
	statuses, first := make([]model.Status, rows.Rows), 0
	block := func(number, count int) model.Batch { return rows.Columns(number*width+first, number*width+first+count) }
	for _, d := range results {
		d.Moments(model.Answer{Mean: block(0, d.Width), Std: block(1, d.Width), Status: statuses})
		if rows.Cols > 2*width {
			if err := d.Intervals(*level, block(2, d.Width), block(3, d.Width)); err != nil {
				return err
			}
		}
		first += d.Width
	}
	for _, d := range derived {
		count := max(len(d.of.times), 1)
		moments := model.Answer{Mean: block(0, count), Std: block(1, count)}
		if err := results[d.part].Transform(d.apply, moments); err != nil {
			return err
		}
		first += count
	}
	for i := 0; i < rows.Rows && err == nil; i++ {
		err = write(i, rows.Row(i), statuses[i])
	}
	return err
}

// writeSamples writes the draws of one case after another, a draw on each row.
func writeSamples(results []*model.Distributions, derived []derivedValue, nextSeed *int64,
	write tables.RowWriter) error {
	for i, c := range results[0].Cases {
		status := model.Invalid
		if c != nil {
			status = c.Status()
		}
		for range *samples {
			*nextSeed++
			var draws [][]float64
			for _, d := range results {
				draw := kernel.New[float64](1, d.Width)
				(&model.Distributions{Width: d.Width, Cases: d.Cases[i : i+1]}).Samples(*nextSeed, draw)
				draws = append(draws, draw.Data)
			}
			for _, d := range derived {
				draws = append(draws, d.each(draws[d.part]))
			}
			if err := write(i, slices.Concat(draws...), status); err != nil {
				return err
			}
		}
	}
	return nil
}

// derivedValue is a formula of the entries of one part of an answer, at each of its times.
type derivedValue struct {
	formula.Formula
	name string
	part int
	of   part
}

func (d derivedValue) each(x []float64) (values []float64) {
	for level := range slices.Chunk(x, len(d.of.names)) {
		values = append(values, d.Eval(level))
	}
	return values
}

func (d derivedValue) apply(x, out model.Batch) error {
	for i := range x.Rows {
		copy(out.Row(i), d.each(x.Row(i)))
	}
	return nil
}

var plainName = regexp.MustCompile(`^[\pL_][\pL\pN_]*$`)

func parseDerived(parts []part) (derived []derivedValue, err error) {
	names, _, _ := layoutOf(parts)
	for _, flag := range *derive {
		name, text, _ := strings.Cut(flag, "=")
		d := derivedValue{name: strings.TrimSpace(name)}
		if !plainName.MatchString(d.name) || text == "" {
			return nil, cli.Misuse("--derive %s is not of the form NAME=FORMULA", flag)
		}
		if _, err := formula.Parse(text, names); err != nil {
			return nil, fmt.Errorf("--derive %s = %w", d.name, err)
		}
		d.part = slices.IndexFunc(parts, func(p part) bool {
			d.of = p
			d.Formula, err = formula.Parse(text, p.names)
			return err == nil
		})
		if d.part < 0 {
			return nil, cli.Misuse("--derive %s mixes parameters and the solution, or one of them and the outputs. "+
				"Use one kind", d.name)
		}
		derived = append(derived, d)
	}
	return derived, nil
}
