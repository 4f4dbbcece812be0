package problem

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/pddlvm/pddlvm/internal/fuzztest"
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
	text := strings.ReplaceAll(strings.ReplaceAll(example(t), "\n", "\r\n"), "1.0", "1")
	text += "steps = 1e4\r\ncheckpoint = 'state'"
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, data := range [][]byte{[]byte("\ufeff" + text), wide} {
		file, err := loadBytes(t, data)
		if err != nil {
			t.Fatal(err)
		}
		o := file.Options
		if file.Host.Dofs != 61 || o.Steps != 10000 || !filepath.IsAbs(o.Checkpoint) ||
			file.Host.Space.Entries[0].B != 1 {
			t.Errorf("read as %+v with %+v", file.Host, o)
		}
	}
}

func TestAMistakeGivesItsLine(t *testing.T) {
	for _, test := range []struct{ example, old, mistake string }{
		{"poisson-nonlinear", "elements = 60", "elemnts = 60"},
		{"poisson-nonlinear", "elements = 60", `elements = "60"`},
		{"poisson-nonlinear", "nonlinear = true", "elements = 61"},
		{"poisson-nonlinear", `"poisson"`, `"poison"`},
		{"poisson-nonlinear", `forcing = "f"`, `forcing = "g"`},
		{"poisson-nonlinear", `right = "b"`, `right = "kappa"`},
		{"poisson-nonlinear", `prior = "normal"`, `prior = "gaussian"`},
		{"poisson-nonlinear", "mean = 0.0", "low = 0.0"},
		{"poisson-nonlinear", "mean = 0.0", "mean = [0, 1]"},
		{"poisson-nonlinear", "low = 0.5", "low = 5"},
		{"poisson-nonlinear", `name = "b"`, `name = "status"`},
		{"poisson-nonlinear", "seed = 1", "sed = 1"},
		{"poisson-nonlinear", "seed = 1", `device = "gpu"`},
		{"poisson-nonlinear", "[train]", "[training]"},
		{"heat", "u_t", "u_y"},
		{"heat", `axis = "t"`, `axis = "s"`},
		{"heat", "points = 200", "points = 1"},
		{"heat", "low = ", "lo = "},
		{"roof", "thickness", "thikness"},
		{"roof", "young = ", "young = [] #"},
		{"roof", `where = "`, `where = "w + `},
		{"affine", `coefficient = "`, `coefficient = "nu * `},
		{"affine", "root.mtx", "none.mtx"},
	} {
		path := "../examples/" + test.example + ".toml"
		text, _ := os.ReadFile(path)
		before, after, found := strings.Cut(regexp.MustCompile(`(?m)^#.*`).ReplaceAllString(string(text), ""), test.old)
		_, err := parse(before+test.mistake+after, path)
		want := fmt.Sprint("line ", 1+strings.Count(before, "\n"))
		if !found || err == nil || !regexp.MustCompile("^"+want+"[:,]").MatchString(err.Error()) {
			t.Errorf("%s: got %v, want %s", test.mistake, err, want)
		}
	}
}

func TestFilesBeyondTheLimitsAreRefused(t *testing.T) {
	for _, text := range []string{
		strings.Repeat("a.", 1e6) + "a = 1", "a = " + strings.Repeat("[", 100) + strings.Repeat("]", 100),
		strings.Repeat("[[parameter]]\n", 1e5), strings.Repeat("#", maxBytes+1),
	} {
		if _, err := loadBytes(t, []byte(text)); err == nil || !strings.Contains(err.Error(), "limit") {
			t.Errorf("%.20s: %.200v", text, err)
		}
	}
}

// A file is refused with a short message, or gives a problem with unknowns.
func FuzzProblem(f *testing.F) {
	for _, name := range []string{"poisson-nonlinear", "heat", "affine", "roof"} {
		text, err := os.ReadFile("../examples/" + name + ".toml")
		if err != nil {
			f.Fatal(err)
		}
		small := regexp.MustCompile(`elements = \[.*`).ReplaceAllString(string(text), "elements = [3, 3]")
		fuzztest.Seed(f, 300, regexp.MustCompile(`(?m) *#.*$`).ReplaceAllString(small, ""))
	}
	f.Fuzz(func(t *testing.T, text string) {
		file, err := parse(text, "../examples/p.toml")
		if (err == nil && file.Host.Dofs < 1) || (err != nil && len(err.Error()) > 2000+4*len(text)) {
			t.Error(err)
		}
	})
}
