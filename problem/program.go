package problem

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/program"
	"github.com/pddlvm/pddlvm/internal/settings"
)

func parseProgram(s *source, file *File) error {
	var keys struct {
		Command     []string `json:"command"`
		Files       []string `json:"files"`
		Templates   []string `json:"templates"`
		Output      string   `json:"output"`
		Jobs        int      `json:"jobs" min:"1" max:"4096"`
		Timeout     float64  `json:"timeout" min:"0.001" max:"1e9"`
		Folder      string   `json:"folder"`
		Coordinates string   `json:"coordinates"`
		Cells       string   `json:"cells"`
		CellType    string   `json:"cell_type"`
		PerNode     int      `json:"per_node" min:"1" max:"64"`
		Times       any      `json:"times"`
	}
	var tables struct {
		Fields  []settings.Table `json:"field"`
		Outputs []settings.Table `json:"output"`
	}
	if err := s.assign(&keys, &tables); err != nil {
		return err
	}
	h := &programHost{problem: &host.Problem{Jobs: max(keys.Jobs, 1)}, solution: keys.Output}
	results, err := h.declareResults(tables.Outputs, &s.space)
	if err != nil {
		return err
	}
	if keys.Output == "" && (len(tables.Fields) > 0 || keys.Coordinates != "" || keys.Cells != "") {
		return inProblem(errors.New("fields, coordinates and cells describe a solution, but there is none. " +
			`Name its file, such as output = "u.txt", or leave them out`))
	}
	if h.layout, err = parseLayout(tables.Fields, s.resolve(keys.Coordinates), s.resolve(keys.Cells)); err != nil {
		return err
	}
	if h.problem.Times, err = parseTimes(keys.Times, s); err != nil {
		return inProblem(fmt.Errorf("times: %w", err))
	}
	if keys.Output == "" && keys.Times != nil {
		return inProblem(errors.New("times are those of a solution, but there is none. " +
			`Name its file, such as output = "u.txt", or leave them out`))
	}
	if keys.PerNode > 0 && keys.Coordinates == "" {
		return inProblem(errors.New("per_node says how many numbers belong to each row of coordinates, " +
			`but there are none. Name their file, such as coordinates = "nodes.txt", or leave it out`))
	}
	if err := h.layout.setCellType(keys.CellType); err != nil {
		return inProblem(err)
	}
	h.layout.perNode = max(keys.PerNode, 1)
	definition := program.Definition{
		Home: s.folder, Command: keys.Command, Files: keys.Files, Templates: keys.Templates, Results: results,
		Folder: cmp.Or(keys.Folder, s.name+".jobs"), Timeout: time.Duration(keys.Timeout * float64(time.Second)),
	}
	for _, entry := range s.space.Declared().Entries {
		parameter := program.Parameter{Name: entry.Name, Varies: !entry.Constant()}
		definition.Parameters = append(definition.Parameters, parameter)
	}
	if h.program, err = program.New(definition); err != nil {
		return inProblem(err)
	}
	h.problem.Solve = h.solve
	h.problem.Shape = h.shape
	h.problem.Fingerprint = h.program.Fingerprint()
	file.Host = h.problem
	return nil
}

// programHost makes a program the solver of a problem.
type programHost struct {
	problem  *host.Problem
	program  *program.Program
	solution string   // its file, or empty for a program that gives outputs alone
	outputs  []string // their names
	layout   layout
}

// declareResults returns the files that a job must write: that of each named output, and then the solution's.
func (h *programHost) declareResults(outputs []settings.Table, space *spec.Space) ([]string, error) {
	var files []string
	for i, table := range outputs {
		var keys struct {
			Name string `json:"name"`
			File string `json:"file"`
		}
		if err := settings.Assign(&keys, table); err != nil {
			return nil, inTable("output", i, err)
		}
		if !spec.ValidName(keys.Name) || keys.File == "" {
			return nil, inTable("output", i, errors.New("it needs a name of letters, digits and underscores, "+
				`and a file, such as name = "peak" and file = "peak.txt"`))
		}
		if slices.Contains(slices.Concat(h.outputs, space.Names(spec.All)), keys.Name) {
			return nil, inTable("output", i,
				fmt.Errorf("name = %q is taken by a parameter or another output. Choose another", keys.Name))
		}
		h.outputs = append(h.outputs, keys.Name)
		h.problem.Outputs = append(h.problem.Outputs, host.Output{Name: keys.Name})
		files = append(files, keys.File)
	}
	if h.solution != "" {
		files = append(files, h.solution)
	}
	if len(files) == 0 {
		return nil, inProblem(errors.New("output is missing. Name the file to which the program writes its " +
			`solution, such as output = "u.txt", or declare an [[output]]`))
	}
	return files, nil
}

func (h *programHost) solve(ctx context.Context, p, _ []float64) (host.Solution, error) {
	results, err := h.program.Run(ctx, p)
	failure, failed := errors.AsType[*program.Failure](err)
	switch {
	case failed && failure.Final():
		return host.Solution{}, fault.Host.Errorf("%w", err)
	case failed:
		return host.Solution{}, fault.Host.Errorf("%w", failedJob{err})
	case err != nil:
		return host.Solution{}, err
	}
	solution := host.Solution{Outputs: map[string][]float64{}}
	for i, name := range h.outputs {
		solution.Outputs[name] = results[i]
	}
	if h.solution != "" {
		solution.U = results[len(h.outputs)]
	}
	return solution, nil
}

// failedJob is host.ErrFailed in the job's own words.
type failedJob struct{ error }

func (failedJob) Unwrap() error { return host.ErrFailed }

func (h *programHost) shape(dofs int) error {
	switch { // only cases that were solved before can disagree with the file
	case h.solution != "" && dofs == 0:
		return fault.Argument.Errorf("its cases have named outputs alone, but the problem has output = %q. "+
			"Give them the solution, in the columns u_0, u_1, ..., or leave out that key", h.solution)
	case h.solution == "" && dofs > 0:
		return fault.Argument.Errorf("its cases have a solution of %d numbers, but the problem has named outputs "+
			`alone. Take out the columns u_0, u_1, ..., or name its file, such as output = "u.txt"`, dofs)
	}
	if err := h.layout.apply(h.problem, dofs); err != nil {
		return err
	}
	if h.solution != "" {
		h.program.Expect(h.solution, dofs*h.problem.Levels())
	}
	return nil
}
