package program

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func numbersIn(t *testing.T, name, content string) ([]float64, error) {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return readNumbers(path)
}

func TestNumbersAsSolversWriteThem(t *testing.T) {
	for text, want := range map[string][]float64{
		"1 2\t3\n\n4": {1, 2, 3, 4},
		"\ufeff# u, v\r\n1.5, -2 # tip\r\n3,\r\n": {1.5, -2, 3},
		"0,0\n0.5,1e3\n":            {0, 0, 0.5, 1000},
		"1;2.5\n\"3\",\"4\"":        {1, 2.5, 3, 4},
		"1,2,3\n":                   {1, 2, 3},
		" 0.15D+01 -.2d-1 0.25-100": {1.5, -0.02, 0.25e-100},
	} {
		if got, err := numbersIn(t, "u.txt", text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
}

func TestDoubtfulNumbersAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"1,5\n2,5\n":      `line 1: "1,5" may be two numbers, or one with a decimal comma`,
		"0 1,5E-03 2,5\n": "decimal comma",
		"1,5;2,5":         "with decimal points",
		"1.0,,2.0":        "missing before a comma",
		"1 2\n,3":         "line 2: a number is missing",
		"1;;2":            "a number is missing",
		`"1,5","2,5"`:     "not a number",
		"1\n*******":      `line 2: "*******" is not a number`,
		"1.0-2.0":         "not a number",
		"1.#INF":          "not a number",
		"1 NaN 3":         "number 2 of 3 is NaN",
		"1e999":           "is +Inf",
		"# nothing\n":     "has no numbers",
		"1 2 3\x00\x01":   "not text",
	} {
		if got, err := numbersIn(t, "u.txt", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, %v; want %q", text, got, err, want)
		}
	}
}

func TestAnArrayIsReadRowByRow(t *testing.T) {
	const header = "{'descr': '<f8', 'fortran_order': True, 'shape': (2, 3), }\n"
	start := fmt.Appendf(nil, "\x93NUMPY\x01\x00%c\x00%s", len(header), header)
	array, _ := binary.Append(start, binary.LittleEndian, []float64{1, 4, 2, 5, 3, 6})
	if got, err := numbersIn(t, "u.npy", string(array)); err != nil || !slices.Equal(got, []float64{1, 2, 3, 4, 5, 6}) {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := numbersIn(t, "u.npy", string(array[:len(array)-1])); err == nil {
		t.Error("an array that is cut short was read")
	}
}
