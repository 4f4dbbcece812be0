package problem

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

func example(t *testing.T) string {
	text, err := os.ReadFile("../examples/poisson-nonlinear.toml")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func loadBytes(t *testing.T, data []byte) (*File, error) {
	path := filepath.Join(t.TempDir(), "my problème.toml")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(path)
}

func TestMistakesNameTheCauseAndTheRemedy(t *testing.T) {
	for _, test := range []struct{ old, mistake, want string }{
		{"elements = 60", "elemnts = 60", `unknown key "elemnts". Did you mean "elements"?`},
		{"elements = 60", "elements = 1", "must be at least 2"},
		{"elements = 60", "elements = 6,0", "line 6"},
		{"elements = 60", "", "elements is missing"},
		{`"poisson"`, `"poison"`, `Did you mean "poisson"?`},
		{`forcing = "f"`, `forcing = "g"`, "names no [[parameter]]"},
		{`right = "b"`, `right = "kappa"`, "a boundary value is one number"},
		{`right = "b"`, `right = 1`, `nothing uses the parameter "b"`},
		{`prior = "normal"`, `prior = "gaussian"`, `"gaussian" is not known`},
		{"mean = 0.0", "low = 0.0", "takes mean and std"},
		{"mean = 0.0", "mean = [0, 1]", "mean has 2 values, but the block has 5"},
		{"mean = 0.0", "mean = nan", "finite"},
		{"low = 0.5", "low = 5", "low = 5 above high = 1"},
		{`name = "b"`, `name = "status"`, "would clash"},
		{"seed = 1", "sed = 1", `Did you mean "seed"?`},
		{"[train]", "[training]", `Did you mean "train"?`},
		{"[problem]", "[[problem]]", "must be a table"},
	} {
		_, err := loadBytes(t, []byte(strings.Replace(example(t), test.old, test.mistake, 1)))
		if err == nil || !strings.Contains(err.Error(), test.want) || !strings.Contains(err.Error(), "problème.toml") {
			t.Errorf("%s: got %v, want %q", test.mistake, err, test.want)
		}
	}
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	text := strings.ReplaceAll(strings.ReplaceAll(example(t), "\n", "\r\n"), "1.0", "1") + "steps = 1e4\r\ncheckpoint = 'state'"
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, data := range [][]byte{[]byte("\ufeff" + text), wide} {
		file, err := loadBytes(t, data)
		if err != nil {
			t.Fatal(err)
		}
		if o := file.Options; file.Host.Dofs != 61 || o.Steps != 10000 || !filepath.IsAbs(o.Checkpoint) || file.Host.Space.Entries[0].B != 1 {
			t.Errorf("read as %+v with %+v", file.Host, o)
		}
	}
}
