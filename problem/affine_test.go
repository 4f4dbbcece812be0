package problem

import (
	"bytes"
	"compress/gzip"
	"errors"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/warning"
)

const (
	affine = `[problem]
kind = "affine"
[[matrix]]
file = "a.mtx"
coefficient = "2 * e^2"
[[matrix]]
file = "c.mtx"
[[load]]
file = "b.mtx"
coefficient = "-e"` + unitFactor
	banner    = "%%MatrixMarket matrix "
	symmetric = banner + "coordinate real symmetric\n% a comment\n2 2 3\n1 1 2\n2 1 -1\n2 2 2\n"
	general   = banner + "array integer general\n2 2\n1\n0\n3\n1\n"
	load      = banner + "array real general\n2 1\n-7\n-8\n"
)

func gzipped(t *testing.T, text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	if _, err := w.Write([]byte(text)); errors.Join(err, w.Close()) != nil {
		t.Fatal(err)
	}
	return out.String()
}

// [5 1; -2 5] (1, 2) = (7, 8)
func TestEveryFormOfMatrixMarket(t *testing.T) {
	for _, files := range [][3]string{
		{symmetric, general, load},
		{gzipped(t, symmetric), strings.ReplaceAll(general, "\n", "\r\n"),
			banner + "coordinate real general\n1 2 3\n1 2 -8\n1 1 -3\n1 1 -4.0D0"},
		{banner + "ARRAY real symmetric\n\n2 2\n2\n-1\n2\n",
			banner + "coordinate integer general\n2 2 3\n1 2 3\n1 1 1\n2 2 1\n", load},
	} {
		_, u := solveAtCentre(t, affine, "a.mtx", files[0], "c.mtx", files[1], "b.mtx", files[2])
		if !floats.EqualApprox(u, []float64{1, 2}, 1e-12) {
			t.Errorf("%q gives %v", files, u)
		}
	}
}

func TestAffineMistakesAreNamed(t *testing.T) {
	packed := gzipped(t, symmetric)
	for _, c := range [][3]string{
		{"a.mtx", strings.TrimSuffix(symmetric, "2 2 2\n"), "a.mtx is cut short: it has 2 of the 3"},
		{"a.mtx", strings.TrimSuffix(symmetric, " 2\n"), "line 6"},
		{"a.mtx", packed[:len(packed)-12], "cut short"},
		{"a.mtx", symmetric + "1 1 1\n", "more than the 3"},
		{"a.mtx", strings.Replace(symmetric, "2 2 2", "1 2 -1", 1), "both sides"},
		{"a.mtx", strings.Replace(symmetric, "1 1 2", "0 0 2", 1), "count from 1"},
		{"a.mtx", strings.Replace(symmetric, "real", "complex", 1), "cannot be read"},
		{"a.mtx", strings.Replace(symmetric, "2 2 3", "3 3 3", 1), "c.mtx has 2 rows, but a.mtx has 3"},
		{"a.mtx", banner + "array real general\n2000000000 2000000000\n1\n", "beyond the limit of 268435456"},
		{"a.mtx", "1 2\n3 4\n", "not a Matrix Market file"},
		{"c.mtx", load, "must be square"},
		{"b.mtx", general, "needs a vector of 2"},
	} {
		_, err := loadWith(t, affine, "a.mtx", symmetric, "c.mtx", general, "b.mtx", load, c[0], c[1])
		if err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("got %v, want %q", err, c[2])
		}
	}
}

// Two springs in a row, each exported by itself, with node 5 fixed. The terms have the coefficients 2 and 1.
const (
	fixedSpring = "5,1, 5,1,  1.0e+36\n20,1, 5,1, -3.0e+08\n20,1, 20,1,  3.0e+08\n"
	freeSpring  = "20,1, 20,1,  2.0e+08\n10,1, 20,1, -2.0e+08\n10,1, 10,1,  2.0e+08\n"
	endLoad     = "*CLOAD, REAL\n10,1, -6.0e+08\n"
)

func TestPartsAreJoinedByNodeAndPenaltiesFixUnknowns(t *testing.T) {
	solutions := map[string][]float64{"": {0, 4, 1}, "5,1, 7\n": {0, 4, 1}, "5,1, -1e36\n": {0.5, 4.5, 1.5}}
	for more, want := range solutions {
		file, u := solveAtCentre(t, affine, "a.mtx", fixedSpring, "c.mtx", freeSpring, "b.mtx", endLoad+more)
		nodes := file.Host.Numbering.Nodes
		if !floats.EqualApprox(u, want, 1e-12) || (u[0] == 0) != (want[0] == 0) ||
			!slices.Equal(nodes, []int{5, 10, 20}) {
			t.Errorf("with %q, the nodes %v have %v", more, nodes, u)
		}
	}
}

func TestAListMayEndBeforeTheLastRow(t *testing.T) {
	_, u := solveAtCentre(t, affine, "a.mtx", "1 1 1\n", "c.mtx", "1 1 1\n1 2 -1\n2 1 -1\n2 2 1\n", "b.mtx", "1 -4\n")
	if !floats.EqualApprox(u, []float64{2, 2}, 1e-12) {
		t.Error(u)
	}
}

func TestNumberingsThatMayDifferAreRefused(t *testing.T) {
	for _, c := range [][3]string{
		{"b.mtx", endLoad + "10,2, 1\n", "node 10, direction 2, which is in no matrix"},
		{"b.mtx", "*CLOAD, REAL\n3 1\n", "goes by the numbers of rows"},
		{"c.mtx", "1 1 1\n", "goes by the numbers of rows"},
		{"c.mtx", general, "c.mtx has 2 rows, but a.mtx has 3"},
	} {
		_, err := loadWith(t, affine, "a.mtx", fixedSpring+freeSpring, "c.mtx", freeSpring, "b.mtx", endLoad,
			c[0], c[1])
		if err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("got %v, want %q", err, c[2])
		}
	}
}

func TestATriangleWarnsUntilTheFileSaysWhatItIs(t *testing.T) {
	for key, warns := range map[string]bool{"": true, "\nsymmetric = false": false, "\nsymmetric = true": false} {
		text := strings.Replace(affine, `"c.mtx"`, `"c.mtx"`+key, 1)
		file, err := loadWith(t, text, "a.mtx", symmetric, "c.mtx", general, "b.mtx", load)
		if err != nil || file.Host.Warnings.Has(warning.OneTriangle{}) != warns {
			t.Errorf("%q: %v", key, err)
		}
	}
}
