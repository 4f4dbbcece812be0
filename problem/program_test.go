package problem

import (
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
)

const (
	scriptKeys = "command = ['sh', 'run.sh', '{k}']\nfiles = ['run.sh']\noutput = 'u.txt'\n"
	parameterK = "\n[[parameter]]\nname = 'k'\nprior = 'uniform'\nlow = -1\nhigh = 1\n"
)

// loadProgram saves the files, which are executable if they start with #!, and loads p.toml from beside them.
func loadProgram(t *testing.T, keys string, files map[string]string) (file *File, home string, err error) {
	home = filepath.Join(t.TempDir(), "my $HOME; é")
	save := func(name, content string) {
		path := filepath.Join(home, name)
		mode := os.FileMode(0o400)
		if strings.HasPrefix(content, "#!") {
			mode = 0o700
		}
		err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), mode))
		if err != nil {
			t.Fatal(err)
		}
	}
	save("p.toml", "[problem]\nkind = 'program'\n"+keys+parameterK)
	for name, content := range files {
		save(name, content)
	}
	file, err = Load(filepath.Join(home, "p.toml"))
	return file, home, err
}

func programHostOf(t *testing.T, keys string, files map[string]string) (*host.Problem, string) {
	t.Helper()
	file, home, err := loadProgram(t, keys, files)
	if err != nil {
		t.Fatal(err)
	}
	return file.Host, home
}

func solveProgram(t *testing.T, p *host.Problem, values ...float64) host.Solution {
	t.Helper()
	solution, err := p.Solve(t.Context(), values, nil)
	if err != nil {
		t.Fatal(err)
	}
	return solution
}

func expectError(t *testing.T, err error, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAProgramGetsItsWordsFilesAndTemplates(t *testing.T) {
	const keys = `command = ['./bin/run', '{k}', '$(a b); *{c_1}']
files = ['bin/run', 'data', '../outside.txt']
templates = ['data/deck', 'wide']
output = 'u.txt'
[[parameter]]
name = 'c'
size = 2
prior = 'normal'
mean = 0
std = 1`
	p, home := programHostOf(t, keys, map[string]string{
		"bin/run": "#!/bin/sh\nprintf '%s|' \"$@\" > ../../words; cp data/deck wide ../../data/seen\n" +
			"cat - data/deep/n outside.txt > u.txt",
		"data/deep/n": "1 2\n", "../outside.txt": "3\n", "data/seen/empty": "",
		"data/deck": "\xe9 {c_0},{c_1:.3e}|{k:8.2f}\r\n{x} {k: 1} {{k}} {",
		"wide":      "\xff\xfe{\x00c\x00_\x001\x00}\x00\n\x00",
	})
	if u := solveProgram(t, p, 1.0/3, 2, -1e-7).U; !slices.Equal(u, []float64{1, 2, 3}) {
		t.Errorf("u = %v", u)
	}
	for name, want := range map[string]string{
		"words":          "-1e-07|$(a b); *2|",
		"data/seen/deck": "\xe9 0.3333333333333333,2.000e+00|   -0.00\r\n{x} {k: 1} {-1e-07} {",
		"data/seen/wide": "\xff\xfe2\x00\n\x00",
	} {
		if got, err := os.ReadFile(filepath.Join(home, name)); string(got) != want {
			t.Errorf("%s is %q, want %q (%v)", name, got, want, err)
		}
	}
}

func TestTheProgramIsSoughtBesideTheFileBeforeThePath(t *testing.T) {
	const keys = "command = ['true', '{k}']\noutput = 'stdout.txt'\n[train]\ncases = 'runs'"
	file, home, err := loadProgram(t, keys, map[string]string{"true": "#!/bin/sh\necho $1"})
	if err != nil {
		t.Fatal(err)
	}
	if u := solveProgram(t, file.Host, 0.5).U; !slices.Equal(u, []float64{0.5}) {
		t.Errorf("u = %v", u)
	}
	if file.Options.Cases != filepath.Join(home, "runs") || file.Host.Jobs != 1 {
		t.Errorf("cases = %q, jobs = %d", file.Options.Cases, file.Host.Jobs)
	}
}

func TestManyJobsShareAFolderAndLeaveNothing(t *testing.T) {
	const keys = "command = ['solver', '{k}']\nfiles = ['solver']\noutput = 'u.txt'\njobs = 8\nfolder = 'scratch'"
	p, home := programHostOf(t, keys, map[string]string{"solver": "#!/bin/sh\necho $1 >> u.txt"})
	var jobs sync.WaitGroup
	for job := range p.Jobs {
		jobs.Go(func() {
			for i := range 20 {
				k := []float64{math.Sin(float64(100*job + i))}
				if solution, err := p.Solve(t.Context(), k, nil); err != nil || !slices.Equal(solution.U, k) {
					t.Errorf("%v gives %v, %v", k, solution.U, err)
				}
			}
		})
	}
	jobs.Wait()
	if left, _ := os.ReadDir(home); len(left) != 2 || p.Jobs != 8 {
		t.Errorf("%d jobs left %v", p.Jobs, left)
	}
}

func TestAFailedJobSaysWhyAndKeepsItsFolder(t *testing.T) {
	for script, want := range map[string]string{
		"echo 1 > u.txt; printf 'a\\nb\\n\\n' >&2; exit 3": `status 3. The last line of its stderr.txt is "b"`,
		"echo diverged":     `did not write the file u.txt. The last line of its stdout.txt is "diverged"`,
		"kill -KILL $$":     "signal SIGKILL",
		": > u.txt":         "has no numbers",
		"echo nan > u.txt":  "is NaN",
		"echo oops > u.txt": "not a number",
		"sleep 60":          "timeout of 1 s",
	} {
		p, home := programHostOf(t, scriptKeys+"timeout = 1", map[string]string{"run.sh": script})
		_, err := p.Solve(t.Context(), []float64{0}, nil)
		kept, _ := filepath.Glob(filepath.Join(home, "p.jobs", "*", "stderr.txt"))
		if !errors.Is(err, host.ErrFailed) || len(kept) != 1 {
			t.Fatalf("%s: got %v, and kept %v", script, err, kept)
		}
		expectError(t, err, want, "kept in "+filepath.Dir(kept[0]))
	}
}

func TestTheCountOfNumbersMustStay(t *testing.T) {
	files := map[string]string{"run.sh": "seq $1 > u.txt"}
	afterRun, _ := programHostOf(t, scriptKeys, files)
	solveProgram(t, afterRun, 3)
	afterShape, _ := programHostOf(t, scriptKeys, files)
	if err := afterShape.Shape(3); err != nil {
		t.Fatal(err)
	}
	for _, p := range []*host.Problem{afterRun, afterShape} {
		_, err := p.Solve(t.Context(), []float64{4}, nil)
		expectError(t, err, "has 4 numbers, but had 3", "fixed points", "kept in")
		solveProgram(t, p, 3)
	}
}

func TestTheWorkEndsOnceMostJobsHaveAnotherCount(t *testing.T) {
	p, _ := programHostOf(t, scriptKeys, map[string]string{"run.sh": "seq $1 > u.txt"})
	solveProgram(t, p, 3)
	for _, goesOn := range []bool{true, true, false} {
		_, err := p.Solve(t.Context(), []float64{4}, nil)
		expectError(t, err, "has 4 numbers, but had 3", "kept in")
		if errors.Is(err, host.ErrFailed) != goesOn {
			t.Errorf("after %v, the work should go on: %t", err, goesOn)
		}
	}
}

func TestCasesMustHaveASolutionJustIfTheProblemHasOne(t *testing.T) {
	const peak = "[[output]]\nname = 'peak'\nfile = 'f'"
	files := map[string]string{"run.sh": ""}
	p, _ := programHostOf(t, scriptKeys+peak, files)
	expectError(t, p.Shape(0), `the problem has output = "u.txt"`)
	p, _ = programHostOf(t, strings.Replace(scriptKeys, "output", "#", 1)+peak, files)
	expectError(t, p.Shape(4), "a solution of 4 numbers")
}

func TestWhatWouldSpoilEveryCaseEndsTheWork(t *testing.T) {
	noInterpreter, _ := programHostOf(t, "command = ['solver', '{k}']\noutput = 'u.txt'",
		map[string]string{"solver": "#!/bin/sh\r\n"})
	noFolder, _ := programHostOf(t, scriptKeys+"folder = 'p.toml/jobs'", map[string]string{"run.sh": ""})
	edited, home := programHostOf(t, scriptKeys, map[string]string{"run.sh": "#!/bin/sh"})
	if err := os.WriteFile(filepath.Join(home, "run.sh"), []byte("echo 1 > u.txt"), 0o600); err != nil {
		t.Fatal(err)
	}
	for want, p := range map[string]*host.Problem{
		"carriage return": noInterpreter, "Set folder": noFolder, "has changed": edited,
	} {
		_, err := p.Solve(t.Context(), []float64{0}, nil)
		expectError(t, err, want)
		if errors.Is(err, host.ErrFailed) {
			t.Errorf("%v fails only one case", err)
		}
	}
}

func TestOutputsAlone(t *testing.T) {
	const keys = "command = ['sh', '-c', 'echo {k} > a; echo 1 2 > b']\n" +
		"[[output]]\nname = 'peak'\nfile = 'a'\n[[output]]\nname = 'force'\nfile = 'b'"
	p, _ := programHostOf(t, keys, nil)
	want := host.Solution{Outputs: map[string][]float64{"peak": {0.5}, "force": {1, 2}}}
	if got := solveProgram(t, p, 0.5); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v", got)
	}
	if err := p.Shape(0); err != nil || !reflect.DeepEqual(p.Outputs, []host.Output{{Name: "peak"}, {Name: "force"}}) {
		t.Errorf("got %v, %v", p.Outputs, err)
	}
}

func TestShapeLaysOutFieldsAndTheMesh(t *testing.T) {
	const fields = "[[field]]\nname = 'a'\nstep = 2\n[[field]]\nname = 'b'\nstart = 1\nstop = 2\n" +
		"[[field]]\nname = 'c'\nindices = [3]"
	files := map[string]string{"run.sh": "", "x": "0 0\n1 0\n1 1\n0 1\n2 0\n", "cells": "0 1 2\n1 4 2\n"}
	p, _ := programHostOf(t, scriptKeys+"coordinates = 'x'\ncells = 'cells'\n"+fields, files)
	expectError(t, p.Shape(6), "5 rows, but the solution has 6")
	if err := p.Shape(5); err != nil {
		t.Fatal(err)
	}
	want := []spec.Declared{
		{Name: "a", Indices: []int{0, 2, 4}}, {Name: "b", Indices: []int{1}}, {Name: "c", Indices: []int{3}},
	}
	if p.Dofs != 5 || !reflect.DeepEqual(p.Fields, want) || p.Coordinates.Row(4)[0] != 2 || p.Cells.Row(1)[1] != 4 {
		t.Errorf("got %+v", p)
	}
	p, _ = programHostOf(t, scriptKeys+fields, files)
	expectError(t, p.Shape(1), `"b" reaches beyond`)
	expectError(t, p.Shape(3), "there is no unknown u_3")
}

func TestANodeMayHaveSeveralNumbers(t *testing.T) {
	const keys = scriptKeys + "coordinates = 'x'\ncells = 'cells'\n"
	files := map[string]string{"run.sh": "", "x": "0 0\n1 0\n1 5\n", "cells": "0 2 1\n"}
	p, _ := programHostOf(t, keys, files)
	expectError(t, p.Shape(6), "set per_node = 2")
	p, _ = programHostOf(t, keys+"per_node = 2\ncell_type = 'triangle'", files)
	expectError(t, p.Shape(7), "3 rows, but the solution has 7")
	if err := p.Shape(6); err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(p.Coordinates.Data, []float64{0, 0, 0, 0, 1, 0, 1, 0, 1, 5, 1, 5}) ||
		!slices.Equal(p.Cells.Data, []float64{0, 4, 2}) || p.CellType != "triangle" {
		t.Errorf("got the points %v and the cells %v", p.Coordinates, p.Cells)
	}
	_, _, err := loadProgram(t, keys+"cell_type = 'line3'", files)
	expectError(t, err, `not of the type "line3"`)
}

func TestNumbersFitTheCardsOfCalculiX(t *testing.T) {
	const keys = "command = ['sh', '-c', 'cp in/* ../..; echo 1 > u']\noutput = 'u'\n" +
		"templates = ['in/cards.INP', 'in/other.inp', 'in/cards.txt']\n"
	const cards = "** {k:.16e}\r\n*ELASTIC\r\n{k}"
	p, home := programHostOf(t, keys,
		map[string]string{"in/cards.INP": cards, "in/other.inp": "{k}", "in/cards.txt": cards})
	solveProgram(t, p, -1.2345678901234568e-05)
	for name, want := range map[string]string{
		"cards.INP": "** -1.2345678901234568e-05\r\n*ELASTIC\r\n-1.2345678901235e-05",
		"cards.txt": "\n-1.2345678901234568e-05",
		"other.inp": "-1.2345678901234568e-05",
	} {
		if got, err := os.ReadFile(filepath.Join(home, name)); !strings.HasSuffix(string(got), want) {
			t.Errorf("%s is %q, want %q at its end (%v)", name, got, want, err)
		}
	}
}

func TestTheFingerprintFollowsTheSolverAndNotItsPlace(t *testing.T) {
	const keys = "command = ['solver', '{k}']\nfiles = ['data']\ntemplates = ['deck']\noutput = 'u'\n"
	fingerprint := func(keys, edited string) string {
		files := map[string]string{"solver": "#!/bin/sh", "data/mesh": "", "deck": "", "notes": ""}
		files[edited] += "\n"
		p, _ := programHostOf(t, keys, files)
		return p.Fingerprint
	}
	original := fingerprint(keys, "notes")
	if fingerprint(keys+"jobs = 2\ntimeout = 5", "other") != original {
		t.Error("it changes with the folder, jobs or timeout")
	}
	for _, edited := range []string{"solver", "data/mesh", "deck"} {
		if fingerprint(keys, edited) == original {
			t.Errorf("it misses a change of %s", edited)
		}
	}
	if fingerprint(strings.Replace(keys, "{k}", "-{k}", 1), "notes") == original {
		t.Error("it misses a change of the command")
	}
	if fingerprint(strings.Replace(keys, "'u'", "'v'", 1), "notes") == original {
		t.Error("it misses a change of the output")
	}
}

func TestProgramMistakesAreNamedOnLoading(t *testing.T) {
	const block = "[[parameter]]\nname = 'c'\nsize = 2\nprior = 'normal'\nmean = 0\nstd = 1"
	files := map[string]string{
		"run.sh": "", "d/x": "0\n1\n", "../run.sh": "", "cells": "1 2", "deck": "{c_0} {c_1} {c_7}",
	}
	for _, c := range []struct{ old, mistake, more, want string }{
		{"{k}", "{x}", "", `nothing uses the parameter "k". Write {k}`},
		{"{k}", "{kk}", "", "the command has {kk}. Did you mean {k}?"},
		{"{k}", "{K}", "", "Did you mean {k}?"},
		{"{k}", "{ k }", "", "Did you mean {k}?"},
		{"{k}", "{k:d}", "", "a format that is not known"},
		{"{k}", "{k} {c}", block, "has {c}. Did you mean {c_0}?"},
		{"{k}", "{k} {c_0} {c[1]}", block, "has {c[1]}. Did you mean {c_1}?"},
		{"", "", "templates = ['deck']\n" + block, `deck has {c_7}, but the entries of "c" run from {c_0} to {c_1}`},
		{"command", "#", "", "command is missing"},
		{"'sh'", "'no-such-solver'", "", `line 3: [problem]: the program "no-such-solver" is not found`},
		{"'sh', 'run.sh'", "'sh run.sh'", "", "No shell splits"},
		{"'sh', ", "", "", "chmod +x"},
		{"files", "#", "", "List it under files"},
		{"['run.sh']", "['run.sh', 'mesh']", "", `line 4: [problem]: "mesh" in files: cannot read`},
		{"['run.sh']", "['run.sh', '../run.sh']", "", "would both be copied"},
		{"['run.sh']", "['.']", "", "holds the jobs' own folders"},
		{"", "", "templates = ['d']", "a template is one file"},
		{"output", "#", "", "output is missing"},
		{"u.txt", "../u.txt", "", "outside the job's folder"},
		{"u.txt", "run.sh", "", "could pass for an answer"},
		{"", "", "jobs = 0", "at least 1"},
		{"", "", "[[output]]\nname = 'peak'", "it needs a name"},
		{"", "", "[[output]]\nname = 'k'\nfile = 'f'", "is taken"},
		{"output", "#", "[[output]]\nname = 'a'\nfile = 'f'\n[[field]]\nname = 'b'", "but there is none"},
		{"", "", "[[field]]\nname = 'a'\nstart = 0\nindices = [1]", "both indices and a range"},
		{"", "", "[[field]]\nname = 'a'\nindices = [0.5]", "whole numbers"},
		{"", "", "[[field]]\nname = 'a'\nstart = 2\nstop = 2", "leaves the field empty"},
		{"", "", "per_node = 2", "each row of coordinates"},
		{"", "", "cells = 'cells'", "there are no coordinates"},
		{"", "", "cell_type = 'quad'", "but no cells"},
		{"", "", "coordinates = 'deck'", "rows of finite numbers"},
		{"", "", "coordinates = 'd/x'\ncells = 'cells'", "Count the corners from 0"},
	} {
		_, _, err := loadProgram(t, strings.Replace(scriptKeys, c.old, c.mistake, 1)+c.more, files)
		expectError(t, err, c.want)
	}
}

func TestLoadingAProgramRunsNothing(t *testing.T) {
	const constant = "[[parameter]]\nname = 'unused'\nprior = 'uniform'\nlow = 1\nhigh = 1"
	mark := filepath.Join(t.TempDir(), "ran")
	script := fmt.Sprintf("echo 1 | tee u.txt %q", mark)
	p, home := programHostOf(t, scriptKeys+constant, map[string]string{"run.sh": script})
	if left, _ := os.ReadDir(home); len(left) != 2 {
		t.Errorf("loading left %v", left)
	}
	if _, err := os.Stat(mark); err == nil {
		t.Error("loading ran the program")
	}
	solveProgram(t, p, 1, 0)
	if _, err := os.Stat(mark); err != nil {
		t.Error(err)
	}
}

// The example's mesh and readings are held to mechanics: the plate first stretches a little more easily than one
// without a hole, and with no hardening it collapses once the section beside the hole has yielded.
func TestTheCalculiXExampleReachesItsLimitLoad(t *testing.T) {
	if _, err := exec.LookPath("ccx"); err != nil && os.Getenv("PDDLVM_STRICT") == "" {
		t.Skip("needs calculix-ccx")
	}
	file, err := Load("../examples/calculix/plate.toml")
	if err != nil {
		t.Fatal(err)
	}
	if want := "../examples/calculix/plate.cases"; file.Options.Cases != want {
		t.Errorf("its cases go to %s, want %s", file.Options.Cases, want)
	}
	const side, radius, young, yield = 40.0, 10.0, 2e5, 300.0
	const pull = 1.234567890123456e-05 // in full, CalculiX would read 1.23
	elastic := solveProgram(t, file.Host, young, yield, 2*yield, pull)
	if err := file.Host.Shape(len(elastic.U)); err != nil {
		t.Fatal(err)
	}
	for i := 1; i < len(elastic.U); i += 2 {
		if file.Host.Coordinates.Row(i)[1] == side && math.Abs(elastic.U[i]/pull-1) > 1e-6 {
			t.Errorf("u_%d, on the edge that is pulled, is %g", i, elastic.U[i])
		}
	}
	stiffness := elastic.Outputs["force"][0] / (young * pull)
	if stiffness < 1-radius/side || stiffness > 1 || elastic.Outputs["plastic_strain"][0] != 0 {
		t.Errorf("it has %g of a whole plate's stiffness, and gave %v", stiffness, elastic.Outputs)
	}
	plastic := solveProgram(t, file.Host, young, yield, yield, 0.12)
	if load := plastic.Outputs["force"][0] / (yield * (side - radius)); math.Abs(load-1) > 0.05 {
		t.Errorf("it bears %g of the limit load", load)
	}
}
