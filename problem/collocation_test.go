package problem

import (
	"errors"
	"os"
	"strings"
	"testing"
)

func changed(t *testing.T, example, old, with string) (*File, error) {
	text, err := os.ReadFile("../examples/" + example + ".toml")
	if err != nil || !strings.Contains(string(text), old) {
		t.Fatalf("%s lacks %q: %v", example, old, err)
	}
	return loadBytes(t, []byte(strings.Replace(string(text), old, with, 1)))
}

func TestTheCollocationExamplesAreWellPosed(t *testing.T) {
	for example, dofs := range map[string]int{"heat": 20000, "wave": 2500, "paper/heat": 20000, "paper/wave": 2500} {
		file, err := Load("../examples/" + example + ".toml")
		if err != nil {
			t.Fatal(err)
		}
		err = errors.Join(file.Options.Validate(true), file.Check(func() error { return nil }))
		if err != nil || file.Host.Dofs != dofs || file.Collocation.Warnings != nil {
			t.Errorf("%s has %d unknowns, the warnings %q and the error %v",
				example, file.Host.Dofs, file.Collocation.Warnings, err)
		}
	}
}

func TestCollocationMistakesNameTheCauseAndTheRemedy(t *testing.T) {
	for _, test := range []struct{ old, mistake, want string }{
		{"/ gamma", "/ gama", `Did you mean "gamma"?`},
		{"/ gamma", "/ gama", "character 50"},
		{"* u_x, x)", "* u_x, y)", "The choices are"},
		{"* u_x, x)", "* u_xx, x)", "beyond the second"},
		{"u_t -", "u_ttx -", "beyond the second"},
		{"/ gamma", "", `nothing uses the parameter "gamma"`},
		{`"u - 1"`, `"u = 1"`, "has no = sign"},
		{`"u - 1"`, `"x - 1"`, "names no unknown"},
		{`axis = "t"`, `axis = "T"`, `Did you mean "t"?`},
		{`side = "low"`, `side = "lower"`, `"low"`},
		{`side = "low"`, "", "it needs side"},
		{"points = 100", "points = 100\nperiodic = true", "is periodic, so it has no side"},
		{"points = 100", "", "needs points"},
		{"points = 100", "points = 1_000_000", "Lower points"},
		{"high = 2.0", "high = 0", "low below high"},
		{`name = "kappa"`, `name = "x"`, "stands for two things"},
		{`["u"]`, `["u", "v"]`, "1 equations for 2 unknowns"},
	} {
		_, err := changed(t, "heat", test.old, test.mistake)
		if err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%s: got %v, want %q", test.mistake, err, test.want)
		}
	}
}

func TestAMissingConditionGetsAWarning(t *testing.T) {
	for _, test := range []struct{ example, old, with, want string }{
		{"heat", "axis = \"t\"\nside = \"low\"", "axis = \"x\"\nside = \"low\"",
			"1 initial conditions, but there are 0"},
		{"wave", `, "u_t"]`, "]", "2 initial conditions, but there are 1"},
		{"wave", `"both"`, `"low"`, "order 2 in x"},
	} {
		file, err := changed(t, test.example, test.old, test.with)
		if err != nil {
			t.Fatal(err)
		}
		if w := file.Collocation.Warnings; len(w) != 1 || !strings.Contains(w[0].Text, test.want) {
			t.Errorf("%s: got %q, want %q", test.with, w, test.want)
		}
	}
}
