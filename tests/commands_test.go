package tests

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/version"
)

const linear = "../examples/poisson-linear.toml"

var small = []string{"--set", "train.width=16", "--set", "train.depth=2"}

func command(tool string, args ...string) *exec.Cmd {
	path := "../build/bin/pddlvm-" + tool
	_, _ = os.Stat(path) // ties Go's cached test result to the binary
	return exec.Command(path, args...)
}

func run(t *testing.T, input, tool string, args ...string) (stdout, stderr string, status int) {
	t.Helper()
	var out, log bytes.Buffer
	cmd := command(tool, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(input), &out, &log
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatalf("%v. Run make first", err)
	}
	return out.String(), log.String(), cmd.ProcessState.ExitCode()
}

func succeed(t *testing.T, input, tool string, args ...string) string {
	t.Helper()
	stdout, stderr, status := run(t, input, tool, args...)
	if status != 0 {
		t.Fatalf("%s %v ended with %d: %s", tool, args, status, stderr)
	}
	return stdout
}

// solved returns a table of poisson-linear's closed form, with its columns in an odd order.
func solved(kappas ...float64) (table string, middle []float64) {
	for i := 20; i >= 0; i-- {
		table += fmt.Sprintf("u_%d,", i)
	}
	table += "kappa\n"
	for _, kappa := range kappas {
		u := func(x float64) float64 { return (1-x*x)/2/math.Log1p(math.Exp(kappa)) + (x+1)/4 }
		for i := 20; i >= 0; i-- {
			table += fmt.Sprint(u(float64(i)/10-1), ",")
		}
		table, middle = table+fmt.Sprintln(kappa), append(middle, u(0))
	}
	return table, middle
}

func column(t *testing.T, table, name string) (cells []string) {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(table)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for j, title := range rows[0] {
		for _, row := range rows[1:] {
			if title == name {
				cells = append(cells, row[j])
			}
		}
	}
	return cells
}

func expectNear(t *testing.T, cells []string, want []float64, tolerance float64) {
	t.Helper()
	if len(cells) != len(want) {
		t.Fatalf("got %v, want %v", cells, want)
	}
	for i, cell := range cells {
		if got, _ := strconv.ParseFloat(cell, 64); !(math.Abs(got-want[i]) < tolerance) {
			t.Errorf("row %d is %s, want %g", i, cell, want[i])
		}
	}
}

func TestTrainThenQuery(t *testing.T) {
	dir := t.TempDir()
	path, kappas := filepath.Join(dir, "m.pddlvm"), []float64{-1.2, 0.1, 0.9}
	if out := succeed(t, "", "train", append(small, linear, "-o", path, "--steps", "3000")...); out != "" {
		t.Errorf("training wrote %q to standard output", out)
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 1 {
		t.Errorf("training left %v", entries)
	}
	t.Setenv("PDDLVM_PLUGIN", "/nowhere")
	table, middle := solved(kappas...)
	expectNear(t, column(t, succeed(t, table, "query", "forward", path, "-"), "u_10"), middle, 5e-3)
	if !strings.Contains(succeed(t, "", "query", "report", path), "can be trusted") ||
		!strings.Contains(succeed(t, table, "query", "report", path, "-"), "Measured on 3 ") {
		t.Error("the report has another verdict")
	}
	answer := succeed(t, table, "query", "inverse", path, "-")
	expectNear(t, column(t, answer, "kappa"), kappas, 0.05)
	if !strings.HasPrefix(answer, "kappa,kappa_std,status\n") {
		t.Errorf("the answer is %q", answer)
	}
	got := column(t, succeed(t, "kappa\n0\nnan\n7\n", "query", "forward", path, "-"), "status")
	if fmt.Sprint(got) != "[ok invalid outside]" {
		t.Errorf("the statuses are %v", got)
	}

	var scored model.Accuracy
	var summary map[string]any
	err := errors.Join(
		json.Unmarshal([]byte(succeed(t, table, "query", "validate", path, "-", "--json")), &scored),
		json.Unmarshal([]byte(succeed(t, "", "query", "info", path, "--json")), &summary))
	if err != nil || scored.Cases != 3 || !(scored.ForwardMNSE < 1e-5 && scored.InverseError["kappa"] < 1e-3) {
		t.Errorf("validate gave %+v and %v", scored, err)
	}
	for _, key := range []string{
		"host_calls", "solves", "steps", "seconds", "stop", "forward_mnse", "forward_error", "inverse_error",
	} {
		if summary[key] == nil {
			t.Errorf("the summary lacks %s", key)
		}
	}
}

func TestLabelsAreCarriedToTheAnswer(t *testing.T) {
	table := "Rig 4\r\nZeit;K_0;k_1;Gr\xf6\xdfe;f;u_2;f_std;status\r\n" +
		"01.02.2026 08:00;1,25;1,25;=1+1;1,5;9;9;old\r\n\r\n007;NA;1;a, b;1,5;9;9;old\r\n"
	out, log, _ := run(t, table, "query", "forward", fixture, "-", "--entries", "4", "--samples", "2")
	got := fmt.Sprintf("%q", [][]string{column(t, out, "Zeit"), column(t, out, "Größe"), column(t, out, "status")})
	cells := `[["01.02.2026 08:00" "01.02.2026 08:00" "007" "007"] ["'=1+1" "'=1+1" "a, b" "a, b"] ` +
		`["ok" "ok" "invalid" "invalid"]]`
	if got != cells || !strings.HasPrefix(out, "Zeit,Größe,u_4,status\n") {
		t.Errorf("the answer is %q", out)
	}
	expectNear(t, column(t, out, "u_4")[:2], []float64{1.2, 1.2}, 0.02)
	for _, want := range []string{"as text: Zeit, Größe.", "not used: u_2, f_std, status.", "Windows-1252"} {
		if !strings.Contains(log, want) {
			t.Errorf("the warnings lack %q: %s", want, log)
		}
	}

	rows, want := "id,kappa\n", []string{}
	for i := range 600 { // several batches
		rows, want = rows+fmt.Sprintf("case %d,0.5\n", i), append(want, fmt.Sprint("case ", i))
	}
	if got := column(t, succeed(t, rows, "train", linear, "--solve", "-"), "id"); !reflect.DeepEqual(got, want) {
		t.Errorf("--solve gives the labels %q", got)
	}
}

func TestATableStreams(t *testing.T) {
	kilobytes := func(rows int) int64 {
		cmd := command("query", "forward", fixture, "-", "--entries", "4")
		cmd.Env = append(cmd.Environ(), "GODEBUG=gcstoptheworld=1") // on a busy machine, a concurrent collector lags
		cmd.Stdin = strings.NewReader("id,k_0,k_1,f\n" + strings.Repeat("a label of some length,1.25,0.75,1.5\n", rows))
		out, err := cmd.StdoutPipe()
		if err = errors.Join(err, cmd.Start()); err != nil {
			t.Fatal(err)
		}
		// The last rows are left unread, so that the command is still there to be measured.
		var peak int64
		_, err = io.CopyN(io.Discard, out, int64(40*rows))
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
		_, text, _ := strings.Cut(string(status), "VmHWM:")
		_, scanErr := fmt.Sscan(text, &peak)
		_, copyErr := io.Copy(io.Discard, out)
		if err = errors.Join(err, scanErr, copyErr, cmd.Wait()); err != nil {
			t.Fatal(err)
		}
		return peak
	}
	if few, many := kilobytes(1e4), kilobytes(1e6); many > few+10_000 {
		t.Errorf("a million rows take %d kB, and ten thousand %d", many, few)
	}
}

func TestMistakesEndWithACauseAndLoseNothing(t *testing.T) {
	old := filepath.Join(t.TempDir(), "old")
	if err := os.WriteFile(old, []byte("precious"), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PDDLVM_PLUGIN", "/nowhere")
	for _, test := range []struct{ input, line, want string }{
		{"", "train " + linear, "-o MODEL"},
		{"", "train " + linear + " -o /no/such/folder/m", "cannot write"},
		{"", "train " + linear + " -o " + linear, "would destroy"},
		{"", "train " + linear + " -o " + old, "pip install xla-cpu-pjrt"},
		{"", "train " + linear + " -o " + old + " --set train.optimiser=adam", `Did you mean "optimizer"?`},
		{"", "train " + linear + " -o " + old + " --set steps=5", "train.KEY=VALUE"},
		{"", "train " + linear + " -o " + old + " --seconds=-1", "more than 0"},
		{"", "train " + linear + " --step 5", `Did you mean "--steps"?`},
		{"", "train " + fixture + " -o " + old, "not text"},
		{"", "query forwrd " + fixture + " -", `Did you mean "forward"?`},
		{"", "query info " + linear, "not a pddlvm file"},
		{"k_0,f\n1,1", "query forward " + fixture + " - -o " + old, "no column for k_1"},
		{"k_0,k_1,f\n1,1,1\n1,x,1", "query forward " + fixture + " - -o " + old, "line 3, column k_1"},
		{"k_0,k_1,f\n", "query forward " + fixture + " -", "no cases"},
		{"f,u_0,u_1,u_2,u_3,u_4,u_5,u_6,u_7,u_8,u_9\n", "query inverse " + fixture + " -", "another mesh"},
	} {
		words := strings.Fields(test.line)
		stdout, stderr, status := run(t, test.input, words[0], words[1:]...)
		kept, _ := os.ReadFile(old)
		if status == 0 || stdout != "" || !strings.Contains(stderr, test.want) || string(kept) != "precious" {
			t.Errorf("%s: status %d, output %q, message %q, want %q", test.line, status, stdout, stderr, test.want)
		}
	}
}

func TestHelpVersionAndCheck(t *testing.T) {
	for _, tool := range []string{"train", "query"} {
		if !strings.Contains(succeed(t, "", tool, "--help"), "Usage:") ||
			succeed(t, "", tool, "--version") != "pddlvm-"+tool+" "+version.Number+"\n" {
			t.Errorf("%s has no help, or the wrong version", tool)
		}
	}
	header, err := os.ReadFile("../include/pddlvm.h")
	for i, part := range strings.Split(version.Number, ".") {
		line := "PDDLVM_VERSION_" + []string{"MAJOR", "MINOR", "PATCH"}[i] + " " + part + "\n"
		if !bytes.Contains(header, []byte(line)) {
			t.Errorf("pddlvm.h lacks %q; error %v", line, err)
		}
	}
	if out := succeed(t, "", "train", linear, "--check"); !strings.Contains(out, "passed") {
		t.Errorf("--check printed %q", out)
	}
}

func TestSlowAKilledRunResumesToTheSameWeights(t *testing.T) {
	dir := t.TempDir()
	unbroken, broken := filepath.Join(dir, "a"), filepath.Join(dir, "b")
	args := func(output string) []string {
		return append([]string{"../examples/poisson-nonlinear.toml", "-o", output, "--steps", "12000",
			"--set", "train.checkpoint_seconds=0", "--resume"}, small...)
	}
	succeed(t, "", "train", args(unbroken)...)

	reached := 0
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM, syscall.SIGINT} {
		cmd := command("train", args(broken)...)
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		for began := time.Now(); time.Since(began) < time.Minute; time.Sleep(5 * time.Millisecond) {
			if m, err := model.Load(broken + ".checkpoint"); err == nil && m.Summary.Steps > reached {
				break
			}
		}
		err := errors.Join(cmd.Process.Signal(signal), cmd.Wait())
		m, loadErr := model.Load(broken + ".checkpoint")
		if err == nil || loadErr != nil || m.Summary.Steps <= reached ||
			(signal != syscall.SIGKILL && cmd.ProcessState.ExitCode() != 128+int(signal)) {
			t.Fatalf("after %v: %v, and the checkpoint gives %v", signal, err, loadErr)
		}
		reached = m.Summary.Steps
	}
	if m, err := model.Load(broken); err != nil || m.Summary.Stop != "interrupted" {
		t.Errorf("the model so far: %v", err)
	}

	succeed(t, "", "train", args(broken)...)
	a, errA := model.Load(unbroken)
	b, errB := model.Load(broken)
	if err := errors.Join(errA, errB); err != nil {
		t.Fatal(err)
	}
	if b.Summary = a.Summary; !reflect.DeepEqual(a.Parts, b.Parts) {
		t.Error("the resumed model differs from the unbroken one")
	}
}
