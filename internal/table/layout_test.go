package table

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"testing"
)

var anyReadings = Optional{Pattern: regexp.MustCompile(`^u_[0-9]+$`), All: []string{"u_0", "u_1", "u_2", "u_3"}}

// outcome words all that a reader gives: each case with its labels and then the notes, or else the error.
func outcome(hints Hints, text string, optional Optional, wanted ...string) string {
	r, err := hints.NewReader(strings.NewReader(text), "t", wanted, optional)
	var out strings.Builder
	for err == nil {
		values := make([]float64, len(wanted)+len(r.Extra))
		if err = r.Read(values); err == nil {
			for _, column := range r.Unused {
				out.WriteString(r.Cell(column) + "|")
			}
			fmt.Fprint(&out, values, " ")
		}
	}
	if !errors.Is(err, io.EOF) {
		return err.Error()
	}
	notes := r.Notes()
	return fmt.Sprintf("%s{%s} {%s}%s", out.String(), notes.Units, notes.Skipped, notes.Doubt)
}

func TestTheLayoutIsDecidedFromTheFirstLines(t *testing.T) {
	for text, want := range map[string]string{
		"id\tE\tp (kPa)\nRig 7\t3\t4\n":                     "Rig 7|[3 4] {p in kPa} {}",
		"id     E     p\nRig 7  3     4\n":                  "Rig 7|[3 4] {} {}",
		"E [N / m] p (W/(m K))\n3 4\n":                      "[3 4] {E in N / m, p in W/(m K)} {}",
		"E（GPa）,\"p\" \n3,\"4\" \n":                         "[3 4] {E in GPa} {}",
		"# # E p\n7 3 4\n":                                  "7|[3 4] {} {}",
		"E [1],p (1)\n3,4\n":                                "[3 4] {} {}",
		"E (max),E,p\n9,3,4\n":                              "9|[3 4] {} {}",
		"E,p\nGPa,kPa\n3,4\n":                               "[3 4] {E in GPa, p in kPa} {1 of units (line 2)}",
		"E;p\nModul;Druck\n1;bar\n3;4\n":                    "[3 4] {p in bar} {2 of units (the first on line 2)}",
		"t E p\n[s] [-]\n0 3 4\n":                           "0|[3 4] {} {1 of units (line 2)}",
		"t,E,p\nhh:mm,,\n9:00,3,4\n":                        "9:00|[3 4] {} {1 of units (line 2)}",
		"id,E,p\nA,,\nB,3,4\n":                              "A|[NaN NaN] B|[3 4] {} {}",
		"id,E,p,\n#7,3,4,\n#N/A,5,6,\n":                     "#7|[3 4] #N/A|[5 6] {} {}",
		"id,E,p\n# 7,1,2\n\"# 8\",3,4\n":                    "# 8|[3 4] {} {1 commented out (line 2)}",
		"id,E,p\n## 7,1,2\n#\t8,1,2\n9,3,4\n":               "9|[3 4] {} {2 commented out",
		"id,E,p\nA,1,2\n#B,2,2\nC,3,4\n":                    "A|[1 2] C|[3 4] {} {1 commented out (line 3)}",
		"id,E,p\n#A,1,2\n%B,2,2\nC,3,4\n":                   "C|[3 4] {} {2 commented out",
		"id,E,p\n#A,1,2\n#B,3,4\n":                          "#A|[1 2] #B|[3 4] {} {}",
		"id,E,p\nA,1,2\n\"#B\",3,4\n":                       "A|[1 2] #B|[3 4] {} {}",
		"id,E,p\n1,1,2\n#2,3,4\n":                           "#2|[3 4] {} {}line 3 was read as a case",
		"E,p\n#1,2\n# a 5\" pipe\n3,4\n":                    "[3 4] {} {2 commented out (the first on line 2)}",
		"E,p\n3,4\n\n,\n5,6\n\n":                            "[3 4] [5 6] {} {2 empty (the first on line 3)}",
		"E,p\n3,4\nE,p\n5,6\n":                              "[3 4] [5 6] {} {1 of a repeated header (line 3)}",
		"1,2\nE,p\n3,4\n":                                   "[3 4] {} {1 above the header (line 1)}",
		"Run with E p\np,E\n4,3\n":                          "[3 4] {} {}",
		"# E,p\np,E\n4,3\n":                                 "[3 4] {} {}",
		"# p E\n4,3\n":                                      "[3 4] {} {}",
		"id,E,p\n\"two\n\nlines\",3,4\n":                    "two\n\nlines|[3 4] {} {}",
		"id\tE\tp kPa\nRig 7\t3\t4\n":                       "no column for p",
		"id   E   p kPa\nRig 7   3   4\n":                   "no column for p",
		"# E,p\n# p,E\n3,4\n":                               "two ways",
		"E,p\np,E\n3,4\n":                                   "(p, E), or with the header on line 1",
		"t,E,p\nZeit,,\n0,3,4\n":                            "may be a row of units, or a case",
		"t,E,p\ns,1,1\n0,3,4\n":                             "may be a row of units, or a case",
		"E,p\nERR,ERR\n3,4\n":                               `"ERR" is not a number`,
		"E,p\n3 GPa,4 kPa\n3,4\n":                           `"3 GPa" is not a number`,
		"id,E,p\nA,-,-\nB,3,4\n":                            `"-" is not a number`,
		"E,p\n#DIV/0!,1\n":                                  `"#DIV/0!" is not a number`,
		"E,p\n1,x\nE,p\n3,4\n":                              `"x" is not a number`,
		"E (min),E (max),p\n1,2,3\n":                        "two columns for E",
		"A rig\nid,Modulus,Pressure\nA,3,4\n":               "on line 2, has id, Modulus, Pressure",
		"E,p\n" + strings.Repeat("3,4\n", 30) + "GPa,kPa\n": `line 32, column E: "GPa" is not a number`,
	} {
		if got := outcome(Hints{}, text, Optional{}, "E", "p"); !strings.Contains(got, want) {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func TestReadings(t *testing.T) {
	for text, want := range map[string]string{
		"u_1\n1.5\n\"\"\nNA\n\n2,5\n":      "another decimal mark",
		"u_1\n1.5\n\"\"\n\n2\n\"\"\n":      "[1.5] [NaN] [2] [NaN] {} {1 empty (line 4)}",
		"u_1 (mm)\n1,5\n":                  "[1.5] {u_1 in mm} {}",
		"t,u_1,U[2] [mm]\nmin,,\n5,1,2\n":  "5|[1 2] {U[2] in mm} {1 of units (line 2)}",
		"u_1 (node 7 direction 2)\n1\n":    "[1] {} {}",
		"u_1 (mean),u_1 (std)\n1,2\n":      "two columns for u_1",
		"# u_1 is the tip\nu_2,u_1\n1,2\n": "[1 2] {} {}",
	} {
		if got := outcome(Hints{}, text, anyReadings); !strings.Contains(got, want) {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func TestAUnitThatIsSpeltLikeAName(t *testing.T) {
	want := "300|[2] {k in W} {1 of units (line 2)}"
	if got := outcome(Hints{}, "T,k\nK,W\n300,2\n", Optional{}, "k"); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestColumnsWithOtherTitles(t *testing.T) {
	const text = "Log of rig 4\nTime,E,p,Gauge 1 (mm)\n9:00,3,4,5\n"
	for columns, want := range map[string]string{
		"u_2=gauge 1":              "9:00|[3 4 5] {u_2 in mm} {}",
		"u_2=Gauge 1 (mm);E=p;p=E": "9:00|[4 3 5] {u_2 in mm} {}",
		"E=Gauge 1;u_0=p;p=E":      "9:00|[5 3 4] {E in mm} {}",
		"u_2=Gauge 1;u_3=Gauge 2":  `no column "Gauge 2" to read as u_3`,
		"Gauge 1=u_2":              "Give our name first",
		"u_2":                      "not of the form NAME=TITLE",
		"u_2=Gauge 1;u_3=Gauge 1":  "overlap",
	} {
		hints, err := NewHints("", strings.Split(columns, ";"))
		got := fmt.Sprint(err)
		if err == nil {
			got = outcome(hints, text, anyReadings, "E", "p")
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s gives %q, want %q", columns, got, want)
		}
	}
}

func TestNumbersThatMayHaveAHeader(t *testing.T) {
	check := func(text, want string, wanted []string, optional Optional) {
		m, titles, err := ReadMatrix(saved(t, text), wanted, optional)
		if got := fmt.Sprint(m.Data, titles.Skipped, titles.Doubt, err); !strings.Contains(got, want) {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
	for text, want := range map[string]string{
		"# y (m) x (m)\n2 1\n":             "[1 2]<nil>",
		"% y [m], x [m]\n2 1\n":            "[1 2]<nil>",
		"# x and y, in metres\n1 2\n":      "[1 2]<nil>",
		"# y/m x/m\n2 1\n":                 "names y, x, but numbers with no header are read as x, y",
		"# height x\n2 1\n":                "[2 1]the comment on line 1 names x",
		"# y is up, x is along\n1 2\n":     "[1 2]the comment on line 1 names y, x",
		"# columns: y in m, x in m\n2 1\n": "If not, remove it",
		"1,2\n3 4\n5; 6\n7, 8\n":           "[1 2 3 4 5 6 7 8]<nil>",
		"1 2\n3, 4\n":                      "[1 2 3 4]<nil>",
		"0, 1\n0.5, 1.0\n":                 "[0 1 0.5 1]line 1 was read as values",
		"0,1\n0.5,1.0\n":                   "looks like a header",
		"# 5 6\n1 2\n# 7 8\n3 4\n":         "[1 2 3 4]2 commented out",
		"0,1\n0.5,0.25\n":                  "[0 1 0.5 0.25]line 1 was read as values",
		",0,1\n0,0.5,0.25\n":               "looks like a header",
		"0.0,1\n0.5,0.25\n":                "[0 1 0.5 0.25]<nil>",
		"0,1\n0.5,1\n1,0.5\n":              "[0 1 0.5 1 1 0.5]line 1 was read as values",
		"1,2\n0.5,0.25\n":                  "may be a header",
		"0,5\n":                            "was read as two numbers",
		"0,5 1\n2,5\n":                     "line 2 has 1 numbers",
	} {
		check(text, want, []string{"x", "y"}, Optional{})
	}
	check("# sigma_u3 sigma_u1\n1 2\n", "names u_3, u_1", []string{"u_1", "u_3"}, Optional{})
	check("# u_1,u_2\n1,2\n", "names u_1, u_2", []string{"u_1", "u_3"}, Optional{})
	check("0,1,2,3\n1,0,0,0\n0.5,0,0,0.5\n", "looks like a header", nil, anyReadings)
	check("0 1 2 3\n1 1 1 1\n", "[0 1 2 3 1 1 1 1]line 1 was read as values", nil, anyReadings)
	check("# id u_0 u_1 u_3\n7 1 2 3\n", "[1 2 3]<nil>", nil, anyReadings)
	check("# u_5 was left out\n1 2\n", "[1 2]the comment", []string{"u_1", "u_3"}, Optional{})
	check("# U 3 (mm), U 1 (mm)\n1, 2\n", "names u_3, u_1", []string{"u_1", "u_3"}, Optional{})
	check("# u_3 (mm)\n1\n", "[1]the comment on line 1 names u_3", []string{"u_1", "u_3"}, Optional{})
	check("# tip, root\n1, 2\n", "[1 2]the comment on line 1 names tip, root", []string{"u_1", "u_3"}, Optional{})
	check("# u3 u2 u1 u0\n1 0 0 0\n", "If not, remove it", nil, anyReadings)
	check("# the mean of u3 and u2\n0 0 1 1\n", "[0 0 1 1]<nil>", nil, anyReadings)
	check("# u_3 is at the tip\n0;0;0;1;\n", "[0 0 0 1]<nil>", nil, anyReadings)
	check("0 1 2 3\n1.0 0.0 0.5 0.5\n", "looks like a header", nil, anyReadings)
	check("# picks u_3 and u_1\n0 1 0 1\n", "or a remark", nil, anyReadings)
	check("0,1,2\n1,2,3\n", "[0 1 2 1 2 3]<nil>", nil, Optional{}) // the corners of cells
}

func TestAnArrayIsRefusedByTheSizeThatItAnnounces(t *testing.T) {
	file := strings.Replace(arraySample(), "(1, 2), }       ", "(30000000, 2), }", 1)
	if _, _, err := ReadMatrix(saved(t, file), nil, Optional{}); !strings.Contains(fmt.Sprint(err), "30000000 by 2") {
		t.Error(err)
	}
	file = strings.Replace(arraySample(), "False, 'shape': (1, 2), }       ", "True, 'shape': (300000000, 2), }", 1)
	got := outcome(Hints{}, file, Optional{}, "E", "p")
	if !strings.Contains(got, "300000000 by 2 is beyond the limit") {
		t.Error(got)
	}
}
