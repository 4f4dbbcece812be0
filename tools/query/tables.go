package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

// source is a table that is read a batch at a time, as some parameters and then perhaps other values.
type source struct {
	*table.Reader
	path  string
	names []string
	split int // the number of parameters
	batch model.Batch
}

// withTable opens a table with some parameters, and then values of the solution or readings, and
// passes it to use.
func withTable(path string, m *model.Model, parameters, values []string, optional *regexp.Regexp, use func(*source) error) error {
	file := os.Stdin
	if path == "-" {
		path = "standard input"
	} else {
		var err error
		if file, err = os.Open(path); err != nil {
			return textfile.ReadError(path, err)
		}
		defer func() { _ = file.Close() }()
	}
	s := &source{path: path, names: slices.Concat(parameters, values), split: len(parameters)}
	var err error
	if s.Reader, err = table.NewReader(file, path, s.names, optional); err != nil {
		return err
	}
	if beyond := fmt.Sprintf("u_%d", m.Dofs()); len(values) == m.Dofs() && slices.Contains(s.Unused, beyond) {
		return fmt.Errorf("%s has a column %s, but the model's solution ends at u_%d. Its solutions are from another mesh", path, beyond, m.Dofs()-1)
	}
	if len(s.Unused) > 0 {
		cli.Warn(fmt.Sprintf("These columns of %s are not used: %s", path, table.List(s.Unused)))
	}
	s.batch = kernel.New[float64](min(max((1<<18)/m.Dofs(), 1), 256), len(s.names)+len(s.Extra))
	return use(s)
}

// each passes every batch to use, as its parameters and its solutions. check, if not nil, may refuse a row.
func (s *source) each(check func(row []float64) error, use func(p, u model.Batch) error) error {
	for total := 0; ; {
		var count int
		var err error
		for ; count < s.batch.Rows; count++ {
			if err = s.Read(s.batch.Row(count)); err == nil && check != nil {
				err = check(s.batch.Row(count))
			}
			if err != nil {
				break
			}
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if total += count; total == 0 {
			return fmt.Errorf("%s has a header, but no cases. Put one on each row below it", s.path)
		}
		rows := s.batch.Slice(0, count)
		if useErr := use(rows.Columns(0, s.split), rows.Columns(s.split, rows.Cols)); useErr != nil || err != nil {
			return useErr
		}
	}
}

// answer writes the answer of query to each row, and warns of the cases that are not ok.
func (s *source) answer(out io.Writer, m *model.Model, names []string, query func(p, u model.Batch, answer model.Answer) error) error {
	cli.Warn(m.Summary.Warnings...)
	writer, err := table.NewWriter(out, names)
	if err != nil {
		return err
	}
	answer, counts := model.NewAnswer(s.batch.Rows, len(names)), map[model.Status]int{}
	err = s.each(nil, func(p, u model.Batch) error {
		err := query(p, u, answer)
		for i := 0; i < p.Rows && err == nil; i++ {
			counts[answer.Status[i]]++
			err = writer.Write(answer.Mean.Row(i), answer.Std.Row(i), answer.Status[i].String())
		}
		return err
	})
	for status := model.Invalid; status <= model.Unconverged; status++ {
		if counts[status] > 0 {
			cli.Warn(fmt.Sprintf("Cases with the status %q: %d", status, counts[status]))
		}
	}
	return err
}

func forward(out io.Writer, m *model.Model, path string) error {
	return withTable(path, m, m.Space.Names(spec.All), nil, nil, func(s *source) error {
		return s.answer(out, m, m.ReadingNames(), func(p, _ model.Batch, answer model.Answer) error { return m.Forward(p, answer) })
	})
}

func inverse(out io.Writer, m *model.Model, path string) error {
	return withTable(path, m, m.Space.Names(spec.Known), m.ReadingNames(), nil, func(s *source) error {
		return s.answer(out, m, m.Space.Names(spec.Inferred), func(known, u model.Batch, answer model.Answer) error { return m.Inverse(u, known, answer) })
	})
}

func validate(out io.Writer, m *model.Model, path string) error {
	scorer := calibrate.NewScorer(m)
	err := withTable(path, m, m.Space.Names(spec.All), m.ReadingNames(), nil, func(s *source) error {
		whole := func(row []float64) error {
			if at := kernel.FirstNonFinite(row); at >= 0 {
				return fmt.Errorf("%s: line %d, column %s is missing or not finite, but validate needs whole solved cases. Mend or remove that row", s.path, s.Line(), s.names[at])
			}
			return nil
		}
		return s.each(whole, func(p, u model.Batch) error { return scorer.Add(calibrate.Cases{P: p, U: u}) })
	})
	if err != nil {
		return err
	}
	accuracy := scorer.Accuracy()
	return show(out, accuracy, fmt.Sprintf("%d solved cases\n%s", accuracy.Cases, accuracy.Text(m.Fields.Names, m.Space.Names(spec.Inferred))))
}
