package tests

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

func TestALoggersFileGivesTheAnswerOfAPlainTable(t *testing.T) {
	logged := write(t, "rig.dat", `"TOA5","Rig","CR300","77","CR300.Std.10","CPU:rig.CR300","9","Hour"
"TIMESTAMP","Load_Avg","G2_Avg","G6_Avg"
"TS","kN","mm","mm"
"","Avg","Avg","Avg"
# "2025-01-02 02:00:00",1,1,1
"2025-01-02 03:00:00",1.5,0.9,0.8
`)
	got, log, _ := run(t, "", "query", "infer", fixture, logged, "--column", "time=TIMESTAMP", "--column", "f=Load_Avg",
		"--column", "u_2=G2_Avg", "--column", "u_6=G6_Avg",
		"--noise", write(t, "noise.txt", "# G6_Avg (mm), G2_Avg (mm)\n0.1, 0.005\n"))
	want := succeed(t, "time,f,u_2,u_6\n2025-01-02 03:00:00,1.5,0.9,0.8\n", "query", "infer", fixture, "-",
		"--noise", write(t, "noise.txt", "0.005 0.1\n"))
	if got != want {
		t.Errorf("got %s, want %s; %s", got, want, log)
	}
	for _, note := range []string{"(f in kN, u_2 in mm, u_6 in mm). They are never", "1 commented out (line 5)"} {
		if !strings.Contains(log, note) {
			t.Errorf("the warnings lack %q: %s", note, log)
		}
	}
}

func TestTrainingOnTheSheetOfAWorkbook(t *testing.T) {
	one := write(t, "one.mtx", "%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 1\n")
	problem := write(t, "spring.toml", `problem = {kind = "affine"}
matrix = [{file = "`+one+`", coefficient = "k"}]
load = [{file = "`+one+`", coefficient = "2"}]
parameter = [{name = "k", prior = "uniform", low = 1, high = 2}]
`)
	book, path := excelize.NewFile(), filepath.Join(t.TempDir(), "runs.xlsx")
	for _, sheet := range []string{"Sheet1", "2025"} {
		_, _ = book.NewSheet(sheet)
		for cell, row := range map[string][]any{
			"A1": {"Stiffness", "Tip"}, "A2": {"N/mm", "mm"}, "A3": {1.25, 1.6}, "A4": {1.6, 1.25}, "A5": {2, 1},
		} {
			_ = book.SetSheetRow(sheet, cell, &row)
		}
	}
	if err := book.SaveAs(path); err != nil {
		t.Fatal(err)
	}
	hints := []string{"--sheet", "2025", "--column", "k=Stiffness", "--column", "u_0=Tip"}
	if u := cell(t, succeed(t, "", "train", append(hints[:4:4], problem, "--solve", path)...), "u_0"); u != 1.6 {
		t.Errorf("u_0 = %g", u)
	}
	_, log, status := run(t, "", "train", append(hints, problem, "--cases", path, "--set", "train.solved="+path,
		"--steps", "16", "-o", filepath.Join(t.TempDir(), "spring.pddlvm"))...)
	for _, note := range []string{"in cases has units (k in N/mm, u_0 in mm)", "in solved were skipped: 1 of units"} {
		if status != 0 || !strings.Contains(log, note) {
			t.Errorf("it ended with %d, and must say %q: %s", status, note, log)
		}
	}
}
