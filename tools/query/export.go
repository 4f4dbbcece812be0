package main

import (
	"encoding/csv"
	"fmt"
	"io"
	"strconv"

	"github.com/pddlvm/pddlvm/core/export"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sensitivity"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/tools/tables"
)

// chosenView returns the one view that the flags ask for. By default it is the solution.
func chosenView(m *model.Model) (*model.Model, error) {
	ofSolution := flags.Changed("entries") || flags.Changed("times") || *sensorsFlag+*pointsFlag != ""
	if len(*outputs) > 0 && ofSolution {
		return nil, cli.Misuse("give either --outputs, or values of the solution")
	}
	views, err := chosenViews(m)
	if err != nil {
		return nil, err
	}
	return views[0], nil
}

func exportView(m *model.Model, inputs []string) error {
	if *output == "" || *output == "-" {
		return cli.Misuse("give the file to write, as -o FILE. It ends in .onnx, .fmu, .c, .h or .pddlvm")
	}
	if err := cli.RefuseOverwrite(*output, inputs...); err != nil {
		return err
	}
	var text string
	if flags.Changed("precision") {
		text = "precision = " + strconv.QuoteToASCII(*precision)
	}
	options, err := export.ParseOptions(text)
	if err != nil {
		return err
	}
	view, err := chosenView(m)
	if err != nil {
		return err
	}
	options.Compiler = *compiler
	if err := export.Write(view, *output, options); err != nil {
		return err
	}
	if tables.Ending(*output) == ".fmu" && *compiler == "" && !export.FindsCompiler() {
		cli.Note("There is no cc on the PATH, so the FMU holds its sources and no binary. Name a --compiler for one")
	}
	return nil
}

// writeSensitivity writes a row for each factor or, with --each, for each value and factor.
func writeSensitivity(out io.Writer, m *model.Model, _ string) error {
	if ending := tables.Ending(*output); ending == ".npy" || ending == ".vtu" || ending == ".pvd" {
		return cli.Misuse("sensitivity writes CSV. Choose another ending than %s", ending)
	}
	text := fmt.Sprintf("seed = %d\neach = %t\n", *seed, *each)
	if flags.Changed("draws") {
		text += fmt.Sprintf("draws = %d\n", *draws)
	}
	options, err := sensitivity.ParseOptions(text)
	if err != nil {
		return err
	}
	view, err := chosenView(m)
	if err != nil {
		return err
	}
	indices, err := sensitivity.Of(view, options)
	if err != nil {
		return err
	}
	records, values := [][]string{{"value", "factor", "first", "total", "first_error", "total_error"}}, []string{""}
	if *each {
		values = view.ReadingNames()
	}
	for i, value := range values {
		for at, factor := range indices.Factors {
			record := []string{value, factor.Name}
			for _, part := range []model.Batch{indices.First, indices.Total, indices.FirstError, indices.TotalError} {
				record = append(record, strconv.FormatFloat(part.Row(i)[at], 'g', 6, 64))
			}
			records = append(records, record)
		}
	}
	for i := 0; i < len(records) && !*each; i++ {
		records[i] = records[i][1:]
	}
	return csv.NewWriter(out).WriteAll(records)
}
