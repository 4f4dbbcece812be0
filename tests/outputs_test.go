package tests

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// The program fails beyond k = 2.6. It writes u = (k, f, k f), peak = f + 1 / k, and Force = (2 k, k + f).
const (
	programText = `BEGIN { if (k > 2.6) exit 3; OFMT = "%.17g"
		print k + 0, f + 0, k * f > "u.txt"; print f + 1 / k > "peak.txt"; print 2 * k, k + f > "force.txt" }`
	programProblem = `[problem]
kind = "program"
command = ["awk", "-v", "k={k}", "-v", "f={f}", "-f", "solver.awk"]
files = ["solver.awk"]
jobs = 2
%s
[[output]]
name = "peak"
file = "peak.txt"
[[output]]
name = "Force"
file = "force.txt"
[[parameter]]
name = "k"
prior = "uniform"
low = 1
high = 3
known = %t
[[parameter]]
name = "f"
prior = "uniform"
low = 1
high = 2
known = true
`
	programCases = "id,k,f\nbad,2.95,1.5\nA,1.25,1.5\nB,2,1.25\n"
)

// programFile writes the problem. With outputs alone nothing is inferred, which keeps its training short.
func programFile(t *testing.T, outputsAlone bool) string {
	t.Helper()
	dir, solution := t.TempDir(), `output = "u.txt"`
	if outputsAlone {
		solution = ""
	}
	problem := fmt.Sprintf(programProblem, solution, outputsAlone)
	for name, text := range map[string]string{"solver.awk": programText, "p.toml": problem} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(dir, "p.toml")
}

func expectTexts(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("%q is not in %.3000s", want, text)
		}
	}
}

func expectRefusal(t *testing.T, want, input, tool string, args ...string) {
	t.Helper()
	if _, log, status := run(t, input, tool, args...); status == 0 || !strings.Contains(log, want) {
		t.Errorf("%v ended with %d, and lacks %q: %s", args, status, want, log)
	}
}

func TestAProgramSolvesATable(t *testing.T) {
	file := programFile(t, false)
	table, log, _ := run(t, programCases, "train", file, "--solve", "-")
	want := "id,k,f,u_0,u_1,u_2,peak,Force_0,Force_1,status\nbad,2.95,1.5,NaN,NaN,NaN,NaN,NaN,NaN,unconverged\n" +
		"A,1.25,1.5,1.25,1.5,1.875,2.3,2.5,2.75,ok\nB,2,1.25,2,1.25,2.5,1.75,4,3.25,ok\n"
	if table != want {
		t.Errorf("the table is\n%s", table)
	}
	expectTexts(t, log, "k = 2.95", "status 3")
	if again := succeed(t, table, "train", file, "--solve", "-"); again != table {
		t.Errorf("solved again, it is\n%s", again)
	}
	expectTexts(t, succeed(t, "", "train", file, "--check"), "a solution of 3 numbers", "no residual")
	expectRefusal(t, "solved none", "k,f\n2.9,1\n", "train", file, "--solve", "-")
	expectRefusal(t, "needs a residual", programCases, "train", file, "--solve", "-", "--start", "m", "--estimate")
	expectRefusal(t, "Leave out --cases", programCases, "train", file, "--solve", "-", "--cases", "runs")
	expectRefusal(t, "kernel", "", "train", file, "--check", "--forward-map", "kernal")
}

func TestOutputsAreAnsweredScoredAndRead(t *testing.T) {
	file := programFile(t, false)
	path, runs := file+".pddlvm", file+".runs"
	_, log, status := run(t, "", "train", file, "-o", path, "--max-solves", "24", "--cases", runs)
	if kept, _ := os.ReadDir(runs); status != 0 || len(kept) < 24 {
		t.Fatalf("it ended with %d, and kept %d files: %s", status, len(kept), log)
	}
	expectTexts(t, log, "solves 24", "kernel", "own solves, cross-validated", "peak: error", "Force[2]: error")

	answer, log, _ := run(t, programCases, "query", "forward", path, "-")
	expectTexts(t, answer, "id,u_0,u_1,u_2,peak,Force_0,Force_1,u_0_std,u_1_std,u_2_std,peak_std,", "failing\nA,")
	expectTexts(t, log, `"failing": 1`)
	expectNear(t, column(t, answer, "peak")[1:], []float64{2.3, 1.75}, 1e-2)
	expectTexts(t, succeed(t, programCases, "query", "forward", path, "-", "--outputs", "Force"),
		"id,Force_0,Force_1,Force_0_std,Force_1_std,status\n")
	slopes := succeed(t, programCases, "query", "derivatives", path, "-")
	expectNear(t, column(t, slopes, "dpeak/dk")[1:], []float64{-0.64, -0.25}, 0.03)
	expectNear(t, column(t, slopes, "du_2/dk")[1:], []float64{1.5, 1.25}, 0.03)
	expectTexts(t, slopes, "failing\nA,")
	expectRefusal(t, "Choose from peak, Force", programCases, "query", "forward", path, "-", "--outputs", "pek")
	expectRefusal(t, "--outputs peak", programCases, "query", "forward", path, "-", "--output", "peak")

	// At k = 2, a noise of 0.002 in the peak is 0.008 in k, and twice that in the first force.
	fit := succeed(t, "f,peak\n1.25,1.75\n", "query", "infer", path, "-", "--outputs", "peak", "--noise", "0.002")
	expectNear(t, column(t, fit, "k"), []float64{2}, 0.01)
	expectNear(t, column(t, fit, "Force_0"), []float64{4}, 0.02)
	expectNear(t, column(t, fit, "Force_0_std"), []float64{0.016}, 0.004)

	solved := succeed(t, programCases, "train", file, "--solve", "-")
	expectTexts(t, succeed(t, solved, "query", "inverse", path, "-"), "id,k,k_std,status\n")
	expectTexts(t, succeed(t, solved, "query", "validate", path, "-"), "2 solved cases", "forward error", "Force[2]")
	expectRefusal(t, "no column for Force_1", "k,f,Force_0\n2,1,4\n", "query", "validate", path, "-")
	expectRefusal(t, "another mesh", "k,f,u_0,u_1,u_2,u_3\n2,1,2,1,2,0\n", "query", "validate", path, "-")
	expectTexts(t, succeed(t, "", "query", "report", path),
		"What more solves would buy", "The failing region over k and f", "<td>Force[2]</td>", "cross-validated")
}

func TestAModelWithOutputsAloneShowsNoSolution(t *testing.T) {
	file, cases := programFile(t, true), "k,f\n"
	for i := range 20 {
		cases += fmt.Sprintf("%g,%g\n", 1+1.5*float64(i)/19, 1+float64(7*i%20)/19)
	}
	path, table := file+".pddlvm", file+".csv"
	succeed(t, cases, "train", file, "--solve", "-", "-o", table)
	succeed(t, "", "train", file, "-o", path, "--cases", table, "--max-solves", "20", "--forward-map", "kernel")
	expectTexts(t, succeed(t, "", "query", "info", path), "outputs alone", "20 were there before the run")
	answer := succeed(t, programCases, "query", "forward", path, "-")
	expectTexts(t, answer, "id,peak,Force_0,Force_1,peak_std,Force_0_std,Force_1_std,status\n")
	expectTexts(t, succeed(t, "", "query", "report", path, table), "Measured on 20 ")
	if page := succeed(t, "", "query", "report", path); strings.Contains(page, "Sample solutions") ||
		strings.Contains(page, "pays after") {
		t.Errorf("the report has a solution, or a time for a solve: %.3000s", page)
	}

	// Force is (4, 3.25) there, and its variance across the priors is 4/3 + 5/12.
	var scored struct {
		Error    map[string]float64 `json:"output_error"`
		Coverage map[string]float64 `json:"output_coverage"`
	}
	text := succeed(t, "k,f,force_1,force_0\n2,1.25,3.25,5\n", "query", "validate", path, "-", "--json")
	if err := json.Unmarshal([]byte(text), &scored); err != nil || len(scored.Error) != 1 ||
		math.Abs(scored.Error["Force"]-1/1.75) > 0.05 || scored.Coverage["Force"] > 0.5 {
		t.Errorf("%v: %s", err, text)
	}
}
