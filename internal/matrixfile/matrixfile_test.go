package matrixfile

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/fuzztest"
)

const (
	symmetric = "[[4 -1 0] [-1 3 -2] [0 -2 5]]"
	general   = "[[4 -1 0] [7 3 -2] [0 0 5]]"
	load      = "[[6] [0] [8]]"

	marketSample = "%%MatrixMarket matrix coordinate real symmetric\n% a note\n3 3 5\n" +
		"1 1 4\n2 1 -1\n2 2 3\n3 2 -2\n3 3 5\n"
	// In Abaqus's own order, the internal node comes last, so the entries lie on both sides.
	nodesSample = "7,1, 7,1,  3.000e+00\n7,3, 7,1, -2.000e+00\n-1,1, 7,1, -1.000e+00\n7,3, 7,3,  5.000e+00\n" +
		"-1,1, -1,1,  4.000e+00\n"
	rowsSample   = "1 1  4.0e+00\n1 2 -1.0e+00\n2 1  7.0e+00\n2 2  3.0e+00\n2 3 -2.0e+00\n3 3  5.0e+00\n"
	upperSample  = "1 1 4\n1 2 -1\n2 2 3\n1 3 0\n2 3 -2\n3 3 5\n"
	loadSample   = "** Assembled nodal loads\n*CLOAD, REAL\n7,3,  8.0e+00\n-1,1,  6.0e+00\n7,1, 0\n*CLOAD, IMAGINARY\n"
	boeingSample = `
             6             1             1             3             1
RSA                        3             3             5             0
(4I1)           (5I1)           (1P,2D10.3)         (3F4.1)
F                          1             0
1356
12233
 4.000D+00-1.000D+00
 0.300E 01-0.200+001
      50.0
 6.0 0.0 8.0
`
	rutherfordSample = "a title|key\n 3 1 1 1\niua 3 3 6 0\n(26I3) (26I3) (26I3)\n  1  3  5  7\n  1  2  1  2  2  3\n" +
		"  4  7 -1  3 -2  5\n"
)

func packed(order binary.ByteOrder, values ...any) string {
	var out bytes.Buffer
	for _, value := range values {
		_ = binary.Write(&out, order, value) // it is in memory
	}
	return out.String()
}

func petscSample[T int32 | int64](values any) string {
	return packed(binary.BigEndian, []T{petscMatrix, 3, 3, 6, 2, 3, 1, 0, 1, 0, 1, 2, 2}, values)
}

var (
	generalValues = []float64{4, -1, 7, 3, -2, 5}
	petscLoad     = packed(binary.BigEndian, []int32{petscVector, 3}, []float64{6, 0, 8})
)

func arrayOf(kind, shape string, values any) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }\n", kind, shape)
	return "\x93NUMPY\x01\x00" + packed(binary.LittleEndian, uint16(len(header)), []byte(header), values)
}

// zipped takes the names and contents of arrays in turn.
func zipped(members ...string) string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for pair := range slices.Chunk(members, 2) {
		member, _ := archive.CreateHeader(&zip.FileHeader{Name: pair[0] + ".npy"})
		_, _ = member.Write([]byte(pair[1]))
	}
	_ = archive.Close()
	return out.String()
}

func sparseArrays(layout, data string, more ...string) []string {
	return append(more, "data", data, "format", arrayOf("|S3", "", []byte(layout)),
		"shape", arrayOf("<i8", "2,", []int64{3, 3}))
}

func csr(data string) []string {
	return sparseArrays("csr", data, "indptr", arrayOf("<i4", "4,", []int32{0, 2, 5, 6}),
		"indices", arrayOf("<i4", "6,", []int32{0, 1, 0, 1, 2, 2}))
}

var (
	realData = arrayOf("<f8", "6,", generalValues)
	diagonal = sparseArrays("dia", arrayOf("|i1", "3, 3", []int8{7, 0, 9, 4, 3, 5, 9, -1, -2}),
		"offsets", arrayOf("<i4", "3,", []int32{-1, 0, 1}))
	coordinates = sparseArrays("coo", realData,
		"coords", arrayOf("<i4", "2, 6", []int32{0, 0, 1, 1, 1, 2, 0, 1, 0, 1, 2, 2}))
	blocks = sparseArrays("bsr", arrayOf("<f4", "1, 3, 3", []float32{4, -1, 0, 7, 3, -2, 0, 0, 5}),
		"indptr", arrayOf("<i4", "2,", []int32{0, 1}), "indices", arrayOf("<i4", "1,", []int32{0}))
)

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return out.String()
}

func (m *Matrix) dense() string {
	rows := make([][]float64, m.Rows)
	for i := range rows {
		rows[i] = make([]float64, m.Cols)
	}
	for _, e := range m.Entries {
		rows[e.Row][e.Col] += real(e.Value)
	}
	return fmt.Sprint(rows)
}

func readAs(isLoad bool, path string) (*Matrix, error) {
	if isLoad {
		return ReadLoad(path)
	}
	return ReadOperator(path, nil)
}

func TestEveryFormatIsKnownByItsContent(t *testing.T) {
	for _, c := range [][2]string{
		{marketSample, symmetric}, {nodesSample, symmetric}, {boeingSample, symmetric},
		{"\ufeff" + strings.ReplaceAll(nodesSample, "\n", "\r\n"), symmetric},
		{strings.ReplaceAll(strings.ReplaceAll(nodesSample, ",", ";"), ".", ","), symmetric},
		{strings.ReplaceAll(nodesSample, "7", `"7"`) + ",,,,\n", symmetric},
		{gzipped(boeingSample), symmetric},
		{"1,1,1,1,4\n1,1,1,2,-1\n1,2,1,1,7\n1,2,1,2,3\n1,2,2,1,-2\n2,1,2,1,5", general},
		{rowsSample, general}, {rutherfordSample, general},
		{petscSample[int32](generalValues) + petscLoad, general}, {petscSample[int64](generalValues), general},
		{zipped(csr(realData)...), general}, {zipped(diagonal...), general}, {zipped(coordinates...), general},
		{zipped(blocks...), general},
		{loadSample, load}, {"*CLOAD, REAL\n1 6\n3 8\n", load}, {"# f\n6\n0\n8\n", load}, {"3 1 8\n1 1 6\n", load},
		{boeingSample, load}, {petscSample[int32](generalValues) + petscLoad, load}, {gzipped(petscLoad), load},
		{arrayOf("<i2", "3,", []int16{6, 0, 8}), load},
	} {
		m, err := readAs(c[1] == load, fuzztest.File(t, "file", c[0]))
		if err != nil {
			t.Errorf("%q: %v", c[0], err)
		} else if m.dense() != c[1] || m.Triangle {
			t.Errorf("%q gives %s, want %s", c[0], m.dense(), c[1])
		}
	}
}

func TestComplexEntriesKeepBothParts(t *testing.T) {
	const banner = "%%MatrixMarket matrix coordinate complex "
	values := []complex128{4, -1, 7i, 3, -2, 5}
	for _, c := range []struct {
		text   string
		isLoad bool
		want   Entry
	}{
		{banner + "general\n2 2 1\n2 1 2 3\n", false, Entry{1, 0, 2 + 3i}},
		{banner + "symmetric\n2 2 1\n2 1 2 3\n", false, Entry{0, 1, 2 + 3i}},
		{banner + "hermitian\n2 2 1\n2 1 2 3\n", false, Entry{0, 1, 2 - 3i}},
		{banner + "skew-symmetric\n2 2 1\n2 1 2 3\n", false, Entry{0, 1, -2 - 3i}},
		{"t\n3 1 1 1 0\nCHA 2 2 1 0\n(3I2) (2I2) (2F4.1)\n 1 2 2\n 2\n 2.0 3.0\n", false, Entry{0, 1, 2 - 3i}},
		{zipped(csr(arrayOf("<c16", "6,", values))...), false, Entry{1, 0, 7i}},
		{petscSample[int32](values), false, Entry{1, 0, 7i}},
		{gzipped(petscSample[int64](values)), false, Entry{1, 0, 7i}},
		{"*CLOAD, IMAGINARY\n7, 1, 2\n", true, Entry{0, 0, 2i}},
	} {
		m, err := readAs(c.isLoad, fuzztest.File(t, "file", c.text))
		if err != nil || !m.Complex() || !slices.Contains(m.Entries, c.want) {
			t.Errorf("%q gives %+v and %v, want %v", c.text, m, err, c.want)
		}
	}
}

func TestCalculiXTakesItsLabelsFromBeside(t *testing.T) {
	path := fuzztest.File(t, "job.sti", upperSample)
	for dofs, want := range map[string]string{
		"9.1\n9.2\n4.3\n": "[node 9, direction 1 node 9, direction 2 node 4, direction 3]",
		"9.1\n9.2\n":      "job.dof names 2",
		"9.1\nx\n4.3\n":   "job.dof: line 2",
	} {
		if err := os.WriteFile(filepath.Join(filepath.Dir(path), "job.dof"), []byte(dofs), 0o600); err != nil {
			t.Fatal(err)
		}
		m, err := ReadOperator(path, nil)
		if err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if err == nil && (fmt.Sprint(m.Labels) != want || m.dense() != symmetric || m.Triangle) {
			t.Errorf("got %+v, want %q", m, want)
		}
	}
}

func TestALoneTriangleIsReportedUnlessTheUserDecides(t *testing.T) {
	const upper = "[[4 -1 0] [0 3 -2] [0 0 5]]"
	yes, no := true, false
	stated := "%%MatrixMarket matrix coordinate real general\n3 3 6\n" + upperSample
	for _, c := range []struct {
		text      string
		symmetric *bool
		want      string
	}{
		{stated, nil, upper}, {stated, &yes, symmetric}, {stated, &no, upper},
		{upperSample, nil, symmetric}, {upperSample, &yes, symmetric}, {upperSample, &no, upper},
	} {
		m, err := ReadOperator(fuzztest.File(t, "k.txt", c.text), c.symmetric)
		if err != nil || m.dense() != c.want || m.Triangle != (c.symmetric == nil) {
			t.Errorf("%+v gives %+v and %v", c, m, err)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	const coordinate = "%%MatrixMarket matrix coordinate "
	var bomb bytes.Buffer
	archive := zip.NewWriter(&bomb)
	_, _ = archive.CreateRaw(&zip.FileHeader{Name: "data.npy", Method: zip.Deflate, UncompressedSize64: 1 << 40})
	_ = archive.Close()
	for _, c := range []struct {
		text, want string
		isLoad     bool
	}{
		{arrayOf("<c16", "1, 1", []float64{2, math.NaN()}), "not finite", false},

		{coordinate + "real general\n9 9 999999999999\n", "beyond the limit of", false},
		{coordinate + "real general\n3000000000 9 1\n", "limit of 2147483647", false},
		{strings.Replace(rutherfordSample, "3 3 6", "3 3 999999999999", 1), "beyond the limit of", false},
		{packed(binary.BigEndian, []int32{petscMatrix, 3, 3, 2e9}), "beyond the limit of", false},
		{arrayOf("<f8", "99999, 99999", 0.0), "beyond the limit of", false},
		{bomb.String(), "expands to 1099511627776 bytes, beyond the limit of", false},
		{"3000000000 1 1\n", "limit of 2147483647", false},

		{strings.TrimSuffix(nodesSample, "+00\n"), "not a finite number", false},
		{strings.TrimSuffix(nodesSample, "0\n"), "cut short", false},
		{strings.TrimSuffix(rutherfordSample, " 5\n"), "cut short", false},
		{petscSample[int32]([]float32{4, -1, 7, 3, -2, 5}), "single precision", false},
		{strings.Replace(zipped(csr(realData)...), packed(binary.LittleEndian, 7.0), "12345678", 1), "damaged", false},

		{petscLoad + petscLoad, "several", true},
		{loadSample + loadSample, "second load", true},
		{"1,5\n2,5\n", "decimal comma", true},
		{loadSample, "holds a load", false},
		{"3 3 6\n" + rowsSample, "lost its banner", false},
		{"#DIV/0!,1, 1,1, 2\n" + nodesSample, "line 1", false},
		{"", "is empty", false},
		{"0 0 4\n", "count from 1", false},
		{"*USER ELEMENT, NODES=2, LINEAR\n", "*MATRIX GENERATE", false},
		{strings.Replace(boeingSample, "RSA", "RSE", 1), "not assembled", false},
		{"a,b\n1,2\n", "not a Matrix Market file, nor", false},
	} {
		_, err := readAs(c.isLoad, fuzztest.File(t, "file", c.text))
		if fault.KindOf(err) != fault.File || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.text, err, c.want)
		}
	}
}

// checkFile holds that a file is refused by name, or that its entries are finite and within its size.
func checkFile(t *testing.T, path string) {
	for _, isLoad := range []bool{false, true} {
		m, err := readAs(isLoad, path)
		if err != nil {
			if fault.KindOf(err) != fault.File || !strings.Contains(err.Error(), path) {
				t.Error(err)
			}
			continue
		}
		bad := func(e Entry) bool {
			return min(e.Row, e.Col) < 0 || int(e.Row) >= m.Rows || int(e.Col) >= m.Cols || e.Value*0 != 0
		}
		if slices.ContainsFunc(m.Entries, bad) || (m.Labels != nil && len(m.Labels) != m.Rows) {
			t.Errorf("%+v", m)
		}
	}
}

func fuzz(f *testing.F, samples ...string) {
	fuzztest.Seed(f, 50, samples...)
	f.Fuzz(func(t *testing.T, text string) { checkFile(t, fuzztest.File(t, "file", text)) })
}

func FuzzMarket(f *testing.F) {
	fuzz(f, marketSample, "%%MatrixMarket matrix array complex hermitian\n2 2\n1 0\n2 0\n3 0\n")
}
func FuzzList(f *testing.F)          { fuzz(f, nodesSample, rowsSample, loadSample) }
func FuzzHarwellBoeing(f *testing.F) { fuzz(f, boeingSample, rutherfordSample) }
func FuzzPETSc(f *testing.F)         { fuzz(f, petscSample[int32](generalValues)+petscLoad) }
func FuzzNumPy(f *testing.F)         { fuzz(f, realData, arrayOf("<c8", "1, 2", []complex64{1, 2})) }

// The arrays are changed before they are zipped, or else their checksums would refuse nearly all.
func FuzzSciPy(f *testing.F) {
	const between = "\n--\n"
	for _, members := range [][]string{csr(realData), diagonal, coordinates, blocks} {
		fuzztest.Seed(f, 50, strings.Join(members, between))
	}
	f.Fuzz(func(t *testing.T, text string) {
		members := strings.Split(text, between)
		if len(text) < 1<<15 { // so that no name is too long for a zip
			checkFile(t, fuzztest.File(t, "file", zipped(members[:len(members)/2*2]...)))
		}
	})
}

func FuzzCalculiX(f *testing.F) {
	fuzztest.Seed(f, 50, "9.1\n9.2\n4.3\n")
	f.Fuzz(func(t *testing.T, dofs string) {
		path := filepath.Join(filepath.Dir(fuzztest.File(t, "job.dof", dofs)), "job.sti")
		if err := os.WriteFile(path, []byte(upperSample), 0o600); err != nil {
			t.Fatal(err)
		}
		checkFile(t, path)
	})
}
