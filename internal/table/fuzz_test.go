package table

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/fuzztest"
	"github.com/pddlvm/pddlvm/internal/npy"
)

func TestEveryDialectGivesTheSameNumbersAndLabels(t *testing.T) {
	encodings := []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	}
	for seed := range uint64(500) {
		rng := rand.New(rand.NewPCG(seed, 0))
		pick := func(choices ...string) string { return choices[rng.IntN(len(choices))] }
		delimiter, end, mark := pick(",", ";", "\t", " "), pick("\n", "\r\n", "\r"), pick(".", ",")
		if delimiter == "," {
			mark = "."
		}
		order := rng.Perm(3)
		row := func(cells ...string) string {
			line := strings.Join([]string{cells[order[0]], cells[order[1]], cells[order[2]]}, delimiter)
			return line + end + pick("", "", end, "# a note"+end)
		}
		text := pick("", "Rig 4, run of f"+end+end, "# saved on Monday"+end)
		text += row(pick("k_0", "K_0", "k[0]", `"k_0"`), pick("f", "F"), "Messfühler")
		var want, got []string
		for i := range 1 + rng.IntN(5) {
			k := rng.NormFloat64() * math.Pow(10, float64(rng.IntN(40)-20))
			f := rng.Float64()
			label := fmt.Sprintf("Süd %d, links; °C", i)
			spelt := strings.NewReplacer(".", mark, "e", pick("e", "E", "D"))
			cell := spelt.Replace(strconv.FormatFloat(f, 'f', -1, 64))
			if rng.IntN(4) == 0 {
				f, cell = math.NaN(), pick("NA", "NaN", `""`, "#N/A")
			}
			text += row(spelt.Replace(strconv.FormatFloat(k, 'e', -1, 64)), cell, `"`+label+`"`)
			want = append(want, fmt.Sprint([]float64{k, f}, label))
		}
		saved, _ := encodings[rng.IntN(len(encodings))].NewEncoder().String(text)
		r, err := Hints{}.NewReader(strings.NewReader(saved), "t.csv", []string{"k_0", "f"}, Optional{})
		for values := make([]float64, 2); err == nil; {
			if err = r.Read(values); err == nil {
				got = append(got, fmt.Sprint(values, r.Cell(r.Unused[0])))
			}
		}
		if !slices.Equal(got, want) || r.Unused[0].Title != "Messfühler" {
			t.Fatalf("%q gives %q and %v", text, got, err)
		}
	}
}

func arraySample() string {
	var file bytes.Buffer
	w, _ := NewArray(&file, []string{"k_0"})
	_, _ = w.Write(nil, []float64{1.5}, fine{}), w.Close()
	return file.String()
}

func FuzzTable(f *testing.F) {
	fuzzTable(f, "A title\nid,K[0],u_3\n\"a,b\",1.5,-2D-3\n\n#2,NA,\n", "# k_0 u_1\n1,5 2\n",
		"t  k_0 (N m)  Gauge [mm]\n(s)  -  mm\nRun 1  1  2\n")
}

func FuzzNumPy(f *testing.F)   { fuzzTable(f, arraySample()) }
func FuzzTOA5(f *testing.F)    { fuzzTable(f, toa5Sample) }
func FuzzLabVIEW(f *testing.F) { fuzzTable(f, labVIEWSample) }
func FuzzCOMSOL(f *testing.F)  { fuzzTable(f, comsolSamples...) }

// The sheet's XML is changed, and then zipped.
func FuzzWorkbook(f *testing.F) {
	fuzztest.Seed(f, 150, sheetSample)
	f.Fuzz(func(t *testing.T, xml string) { readsOrRefuses(t, workbookWith(t, xml), 1<<20) })
}

func fuzzTable(f *testing.F, samples ...string) {
	fuzztest.Seed(f, 400, samples...)
	f.Fuzz(func(t *testing.T, text string) { readsOrRefuses(t, text, len(text)) })
}

// readsOrRefuses checks that a table is refused by name, or comes to an end.
func readsOrRefuses(t *testing.T, text string, mostRows int) {
	for _, hints := range []Hints{{}, {renames: []rename{{"u_2", "Gauge"}}}} {
		readings := Optional{regexp.MustCompile(`^u_[0-9]+$`), []string{"u_0"}}
		r, err := hints.NewReader(strings.NewReader(text), "t.csv", []string{"k_0"}, readings)
		for rows := 0; err == nil; rows++ {
			if err = r.Read(make([]float64, 1+len(r.Extra))); rows > mostRows {
				t.Fatal("it has no end")
			}
			for i := 0; err == nil && i < len(r.Unused); i++ {
				r.Cell(r.Unused[i])
			}
			r.Notes()
		}
		if err.Error() != "EOF" && (fault.KindOf(err) != fault.File || !strings.HasPrefix(err.Error(), "t.csv: ")) {
			t.Error(err)
		}
	}
}

// A matrix is refused by name, or is whole.
func FuzzMatrix(f *testing.F) {
	fuzztest.Seed(f, 200, "sep=;\n1,5;0\n2;3\n", "# y,x\n0,1.5\n", "# y in m, x in m\n0,1\n2.5,3.5\n", arraySample(),
		strings.Replace(arraySample(), "False", "True ", 1),
		"%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n1 1 2.5\n3 1 -1\n",
		"%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n")
	f.Fuzz(func(t *testing.T, text string) {
		name := map[bool]string{false: "m.txt", true: "m.npy"}[strings.HasPrefix(text, npy.Magic)]
		m, _, err := ReadMatrix(fuzztest.File(t, name, text), []string{"x", "y"}, Optional{})
		if (err == nil && len(m.Data) != m.Rows*m.Cols) ||
			(err != nil && (fault.KindOf(err) != fault.File || !strings.Contains(err.Error(), name))) {
			t.Errorf("%d by %d with %d values, and %v", m.Rows, m.Cols, len(m.Data), err)
		}
	})
}
