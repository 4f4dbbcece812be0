package tests

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// The fixture is a model of -(k u')' = 8 f on 9 nodes. With k = 1.25 and f = 1.5, u_i = 0.075 i (8 - i).
const fixture = "../core/model/testdata/v1.pddlvm"

func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// cell returns a number from the first case of an answer.
func cell(t *testing.T, answer, name string) float64 {
	t.Helper()
	value, err := strconv.ParseFloat(column(t, answer, name)[0], 64)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func TestInferFromATable(t *testing.T) {
	const gauges, sums = "u_6,f,u_2,u_3\n0.9,1.5,0.9,\n", "y_0,y_1,f\n1.8,0.9,1.5\n"
	observer, observations := filepath.Join(t.TempDir(), "phi.pddlvm"), "u_2,u_4,u_6\n"
	for i := range 20 {
		observations += fmt.Sprintf("%g,%g,%[1]g\n", 0.6+0.03*float64(i), 0.8+0.04*float64(i))
	}
	observed := write(t, "y.csv", observations)
	succeed(t, "", "train", fixture, "--observations", observed, "--noise", "0.005", "--steps", "64", "-o", observer)
	for _, args := range [][]string{
		{gauges, fixture, "--noise", "0.005"},
		{gauges, fixture, "--noise", write(t, "named.csv", "u_2,u_3,u_6\n0.005,1,0.004\n")},
		{gauges, fixture, "--noise", write(t, "covariance.txt", "2e-5 1e-5 0\n1e-5 2e-5 0\n0 0 1\n")},
		{sums, fixture, "--noise", "0.005", "--sensors", write(t, "h.csv", "u_2,u_6\n1,1\n0,1\n")},
		{sums, fixture, "--noise", "0.005", "--sensors",
			write(t, "h.mtx", "%%MatrixMarket matrix coordinate real general\n2 9 3\n1 3 1\n1 7 1\n2 7 1\n")},
		{"u_2,u_4,u_6,f\n0.9,1.2,0.9,1.5\n", observer},
	} {
		answer := succeed(t, args[0], "query", append([]string{"infer", args[1], "-"}, args[2:]...)...)
		k, std, u := cell(t, answer, "k_1"), cell(t, answer, "k_1_std"), cell(t, answer, "u_4")
		if !(math.Abs(k-1.25) < 2*std && std < 0.1 && math.Abs(u-1.2) < 0.02) || !strings.HasSuffix(answer, ",ok\n") {
			t.Errorf("%q: k_1 = %g +- %g, u_4 = %g", args, k, std, u)
		}
	}
	for want, args := range map[string][]string{
		"needs the sensors' noise": {gauges},
		"must be positive":         {gauges, "--noise", "0"},
		"u_9":                      {"u_9,f\n1,1\n", "--noise", "1"},
	} {
		_, stderr, status := run(t, args[0], "query", append([]string{"infer", fixture, "-"}, args[1:]...)...)
		if status == 0 || !strings.Contains(stderr, want) {
			t.Errorf("%q ended with %d: %s", args, status, stderr)
		}
	}
}

func TestInferTheNoiseFromATable(t *testing.T) {
	const gauges = "f,u_1,u_2,u_3,u_4,u_5,u_6,u_7\n1.5,0.575,0.85,1.175,1.15,1.175,0.85,0.575\n"
	infer := func(more ...string) []string { return append([]string{"infer", fixture, "-", "--noise"}, more...) }
	page := filepath.Join(t.TempDir(), "posterior.html")
	answer := succeed(t, gauges, "query", infer("loguniform(1e-3, 1)", "--diagnostics", "--report", page)...)
	noise, k, rHat := cell(t, answer, "noise"), cell(t, answer, "k_1"), cell(t, answer, "k_1_r_hat")
	draws := cell(t, answer, "noise_effective_draws")
	if !(noise > 0.05 && noise < 0.1 && math.Abs(k-1.25) < 0.1 && rHat < 1.1 && draws > 50) {
		t.Errorf("the answer is %s", answer)
	}
	if text, err := os.ReadFile(page); err != nil || !strings.Contains(string(text), "7 of 7 readings lie in their") {
		t.Errorf("the report has no readings: %v", err)
	}
	answer = succeed(t, gauges, "query", infer("0.06, LogUniform(1e-3, 1)", "--groups", "0,1,1,1,1,1,0")...)
	if cell(t, answer, "noise_0") != 0.06 || !(cell(t, answer, "noise_1_std") > 0) {
		t.Errorf("with groups, the answer is %s", answer)
	}
	for want, args := range map[string][]string{
		"give it a prior":      {"0.001"},
		"no list of priors":    {"loguniform(1e-3)"},
		"groups for 2 sensors": {"lognormal(0, 1)", "--groups", "0,1"},
		"--groups share":       {"0.1", "--groups", "0,1"},
		"would destroy":        {"0.1", "--report", fixture},
		"effective_draws":      {"0.1", "--effective-draws", "3"},
	} {
		if _, stderr, _ := run(t, gauges, "query", infer(args...)...); !strings.Contains(stderr, want) {
			t.Errorf("%q says: %s", args, stderr)
		}
	}
}
