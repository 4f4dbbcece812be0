package table

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func rowsOf(text string, wanted ...string) (string, error) {
	r, err := Hints{}.NewReader(strings.NewReader(text), "t.csv", wanted, Optional{})
	var rows [][]float64
	for err == nil {
		row := make([]float64, len(wanted))
		if err = r.Read(row); err == nil {
			rows = append(rows, row)
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return fmt.Sprint(rows), err
}

func saved(t *testing.T, text string) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "m.txt")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	for _, text := range []string{
		"k_0,f\n1.5,-0.002\nNaN,3",
		"\ufefff,id,k_0\r\n-2e-3,\"a,b\",1.5\r\n\r\n3,c,\r\n,,\r\n",
		"Run of f; day 2\nsep=;\nK[0] ; F;\n1,5;\u22120,002;\nNA;3;\n",
		"# k_0 f\n  1.5   -2.0D-3\n# a note\nnan 3\n",
		"k_0\tf\r1.5\t-.002\r\t3\r",
		"\xff\xfek\x00_\x000\x00,\x00f\x00\n\x001\x00.\x005\x00,\x00-\x002\x00e\x00-\x003\x00\n\x00,\x003\x00",
		"F,k_0,f,caf\xe9\n9,1.5,-0.002,\xe9\n9,,3,x\n",
	} {
		if got, err := rowsOf(text, "k_0", "f"); err != nil || got != "[[1.5 -0.002] [NaN 3]]" {
			t.Errorf("%q: got %s and %v", text, got, err)
		}
	}
	if got, err := rowsOf("The kappa values\nkappa\n0,5\n2\n", "kappa"); err != nil || got != "[[0.5] [2]]" {
		t.Errorf("one column: got %s and %v", got, err)
	}
}

func TestAmbiguousTablesAreRefusedWithThePlace(t *testing.T) {
	for text, want := range map[string]string{
		"":                          "empty",
		"k_0,g\n1,2":                "no column for f",
		"k_0,f,f\n1,2,3":            "two columns for f",
		"k_0,f\n1,2\n1,5,2,5":       "line 3 has 4 cells",
		"k_0,f\n1":                  "line 2 has 1 cells",
		"k_0,f\n1,2 kg":             `line 2, column f: "2 kg" is not a number`,
		"k_0,f\n1,\"1,234\"":        "may group digits",
		"k_0;f\n1,5;1.234":          "another decimal mark",
		"k_0;f\n1;1.234,5":          "not a number",
		"k_0,f\n1,\"2\n":            "line 2",
		"PK\x03\x04\x14\x00\x06\n":  "cut short",
		"\x89PNG\r\n\x1a\n\x00\x00": "not text",
	} {
		if _, err := rowsOf(text, "k_0", "f"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestAMarkThatMayGroupThousandsIsDoubted(t *testing.T) {
	for text, want := range map[string]string{
		"x;y\n4E-05;35.000\n2;1.500\n": "line 2, column y: the '.' of 35.000",
		"x\ty\n1\t2\n-1,250\t3\n":      "line 3, column x: the ',' of -1,250",
		"1;2\n35.000;3\n":              "line 2: the '.' of 35.000",
		"x;y\n35.000;1\n2;0.5\n":       "",
		"x;y\n35,000;1\n":              "",
		"x,y\n35.000,1\n":              "",
	} {
		_, titles, err := ReadMatrix(saved(t, text), []string{"x", "y"}, Optional{})
		if got, _, _ := strings.Cut(titles.Doubt, " was read"); err != nil || got != want {
			t.Errorf("%q: got %q and %v, want %q", text, got, err, want)
		}
	}
}

func TestMatricesAsPeopleSaveThem(t *testing.T) {
	for text, want := range map[string]string{
		"1.5 0\n-2 3\n": "[1.5 0 -2 3]",
		"# A note\r\n\"1.5\",\"0\"\r\n,\r\n-2,3\r\n": "[1.5 0 -2 3]",
		"sep=;\n1,5;0\n\u22122;3\n":                  "[1.5 0 -2 3]",
		"# y,x\n0,1.5\n3,-2\n":                       "[1.5 0 -2 3]",
		"1,0\n#DIV/0!,3\n":                           "line 2",
	} {
		m, _, err := ReadMatrix(saved(t, text), []string{"x", "y"}, Optional{})
		if !strings.Contains(fmt.Sprint(m.Data, err), want) {
			t.Errorf("%q gives %v and %v", text, m.Data, err)
		}
	}
}

type fine struct{}

func (fine) String() string { return "ok" }
func (fine) Code() int      { return 0 }

func TestLabelsStayText(t *testing.T) {
	var out strings.Builder
	w, _ := NewText(&out, []string{"=id"}, []string{"z"})
	labels := []string{"007", "-1.5", "-2+3", "@SUM(A1)", `=HYPERLINK("x")`, "a;=1", "two\nlines", "#4", ""}
	for _, label := range labels {
		_ = w.Write([]string{label}, []float64{-1}, fine{})
	}
	want := strings.Join([]string{
		"'=id,z,status\n007", "-1.5", "'-2+3", "'@SUM(A1)", `"'=HYPERLINK(""x"")"`,
		`"a;=1"`, "\"two\nlines\"", `"#4"`, "", "",
	}, ",-1,ok\n")
	if out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

// endless repeats a text, and counts the bytes that were read.
type endless struct {
	text string
	read int
}

func (e *endless) Read(buffer []byte) (int, error) {
	for i := range buffer {
		buffer[i] = e.text[(e.read+i)%len(e.text)]
	}
	e.read += len(buffer)
	return len(buffer), nil
}

func TestAnEndlessTableIsRefusedEarly(t *testing.T) {
	for _, test := range []struct{ start, rest, want string }{
		{"k_0,f\n1,2\n", "1", "after line 2 is beyond the limit"},
		{"k_0 f\n", "1 ", "after line 1 is beyond the limit"},
		{"k_0,f\n\"1,2\n", "1,2\n", "quote that is not closed"},
		{"", "1,2\n", "no column for k_0, f"},
	} {
		rest := &endless{text: test.rest}
		source := io.MultiReader(strings.NewReader(test.start), rest)
		r, err := Hints{}.NewReader(source, "t.csv", []string{"k_0", "f"}, Optional{})
		if err == nil {
			_, err = r.Rest(2)
		}
		if err == nil || !strings.Contains(err.Error(), test.want) || rest.read > 2*mostRowBytes {
			t.Errorf("%q: %v, after %d bytes", test.start, err, rest.read)
		}
	}
}

func TestAnExactNameWinsAmongReadings(t *testing.T) {
	readings := Optional{Pattern: regexp.MustCompile(`^u_[0-9]+$`)}
	r, err := Hints{}.NewReader(strings.NewReader("#,U_3,u_3,U[4]\n#,1,2,3\n"), "t.csv", nil, readings)
	if err != nil {
		t.Fatal(err)
	}
	if m, err := r.Rest(2); fmt.Sprint(r.Extra, r.Unused, m.Data, err) != "[u_3 u_4] [{0 #} {1 U_3}] [2 3] <nil>" {
		t.Error(r.Extra, r.Unused, m.Data, err)
	}
}
