package table

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

const toa5Sample = `"TOA5","k_0","CR300","77","CR300.Std.10","CPU:rig.CR300","9","u_1"
"TIMESTAMP","RECORD","k_0","u_1"
"TS","RN","1","1"
"","","Smp","Avg"
"2025-01-02 03:04:05.5",7,1.5,"NAN"
`

const labVIEWSegment = "\t\nChannels\t2\t\t\nSamples\t1\t1\t\nY_Unit_Label\tbar\tmm\t\nX0\t0,0E+0\t0,0E+0\t\n" +
	"***End_of_Header***\t\t\t\nX_Value\tk_0\tu_1\tComment\n"

const labVIEWSample = "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\nX_Columns\tNo\n" +
	"***End_of_Header***\t\n" + labVIEWSegment + "\t1,500\t2,250\t5\" pipe\n" +
	"***Start_Special***\n\t8\t9\n***End_Special***\n" + labVIEWSegment + "\t3,000\tNaN\n"

var comsolSamples = []string{
	"% Model:   a.mph\n% Version: COMSOL 5.6.0.401\n% Load case      k_0 (1)     u_1 (mm)\n7     1.5     2\n",
	"% Model:   a.mph\n% Version: COMSOL 5.6.0.401\n% Point: (0, 1) k_0 (1) u_1 (mm)\n7               1.5     2\n",
	"% Model:   a.mph\n% Version: COMSOL 5.6.0.401\n% T (K) @ t=1 k_0 (1) u_1 (mm)\n7 1.5 2\n",
	"% Model,a.mph\n% Version,COMSOL 5.6.0.401\n% Date,\"May 1 2025, 10:00\"\n% at(0,T) (K),k_0,u_1 (mm)\n7,1.5,2\n",
}

func TestLoggersAndCOMSOL(t *testing.T) {
	const logged = "2025-01-02 03:04:05.5|7|[1.5 NaN] "
	tests := map[string]string{
		toa5Sample:              logged + "{} {}",
		toa5Sample + toa5Sample: logged + logged + "{} {4 of a repeated header (the first on line 6)}",
		strings.NewReplacer(`"`, "", ",", ";").Replace(toa5Sample):   logged + "{} {}",
		strings.Replace(toa5Sample, `"","","Smp","Avg"`+"\n", "", 1): logged + "{} {}",
		labVIEWSample: `|5" pipe|[1.5 2.25] ||[3 NaN] {k_0 in bar, u_1 in mm} {9 of a repeated header`,
		labVIEWSample + "X_Value\tu_1\tk_0\tComment\n": "line 25: this segment has other columns",
		labVIEWSample + "\t4,0":                        "line 25 has 2 cells",
		"X_Value,k_0,u_1,Comment\n0.5,1,2\n":           "0.5||[1 2] {} {}",
	}
	for _, sample := range comsolSamples {
		tests[sample] = "7|[1.5 2] {u_1 in mm} {}"
	}
	for text, want := range tests {
		if got := outcome(Hints{}, text, anyReadings, "k_0"); !strings.Contains(got, want) {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func TestTheSheetsOfAWorkbook(t *testing.T) {
	book := excelize.NewFile()
	put := func(sheet, cell string, row ...any) {
		_, _ = book.NewSheet(sheet)
		if err := book.SetSheetRow(sheet, cell, &row); err != nil {
			t.Fatal(err)
		}
	}
	file := func() string {
		buffer, _ := book.WriteToBuffer()
		return buffer.String()
	}
	put("Sheet1", "A1", "Notes on E and p")
	put("Runs", "B1", "Rig 4")
	put("Runs", "B3", "when", "E\n[GPa]", "p")
	put("Runs", "B4", time.Date(2025, 1, 2, 3, 4, 5, 5e8, time.UTC), 0.123456789012345, 1234.5, nil, "a note")
	put("Runs", "B6", "later", 2)
	rounded, _ := book.NewStyle(&excelize.Style{NumFmt: 3})
	_ = book.SetCellStyle("Runs", "C4", "D4", rounded)
	const runs = "|2025-01-02 03:04:05.5|[0.123456789012345 1234.5] |later|[2 NaN] {E in GPa} {1 empty (line 5)}"
	check := func(sheet, want string) {
		t.Helper()
		if got := outcome(Hints{sheet: sheet}, file(), Optional{}, "E", "p"); !strings.Contains(got, want) {
			t.Errorf("sheet %q gives %q, want %q", sheet, got, want)
		}
	}
	check("", runs)
	put("More", "A1", "p", "E")
	put("More", "A2", 4, 3)
	check("", "could be meant: Runs, More")
	check("more", "[3 4] {} {}")
	check("Less", `no sheet "Less". Choose one of Sheet1, Runs, More`)
	_ = book.SetSheetVisible("More", false)
	check("", runs)
	put("More", "A3", true, time.Date(2025, 5, 1, 0, 0, 0, 0, time.UTC))
	check("More", `"2025-05-01" is not a number`)

	put("Points", "B2", 0.5, 1.5)
	put("Points", "B3", 2, 3)
	m, _, err := Hints{sheet: "Points"}.ReadMatrix(saved(t, file()), []string{"x", "y"}, Optional{})
	if got := fmt.Sprint(m.Data, err); got != "[0.5 1.5 2 3] <nil>" {
		t.Error(got)
	}
}

const sheetSample = `<worksheet><sheetData><row r="1"><c r="A1" t="inlineStr"><is><t>k_0</t></is></c>` +
	`<c r="B1" t="str"><v>u_1</v></c></row><row r="2"><c r="A2"><v>1.5</v></c><c r="B2"><f>A2</f><v></v></c></row>` +
	`</sheetData></worksheet>`

// workbookWith returns one whose sheet has that XML, not compressed, and perhaps more parts that are empty.
func workbookWith(t *testing.T, xml string, more ...*zip.FileHeader) string {
	empty, _ := excelize.NewFile().WriteToBuffer()
	parts, _ := zip.NewReader(bytes.NewReader(empty.Bytes()), int64(empty.Len()))
	var file strings.Builder
	out := zip.NewWriter(&file)
	for _, part := range parts.File {
		if part.Name != "xl/worksheets/sheet1.xml" {
			_ = out.Copy(part)
			continue
		}
		sheet, _ := out.CreateHeader(&zip.FileHeader{Name: part.Name})
		_, _ = io.WriteString(sheet, xml)
	}
	for _, part := range more {
		_, _ = out.CreateRaw(part)
	}
	if err := out.Close(); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func TestWorkbooksThatCannotBeTrusted(t *testing.T) {
	sound := workbookWith(t, sheetSample)
	for want, file := range map[string]string{
		"[1.5 NaN] {} {}some formulas, as in a cell B2": sound,
		"checksum":             strings.Replace(sound, "<v>1.5", "<v>2.5", 1),
		"cut short or damaged": sound[:len(sound)/2],
		"an .xls workbook":     oleMagic + "\xa1\xb1\x1a\xe1",
		"expands to 50000":     workbookWith(t, sheetSample, &zip.FileHeader{Name: "big", UncompressedSize64: 5e9}),
	} {
		if got := outcome(Hints{}, file, anyReadings, "k_0"); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAFormulasZeroIsDoubtedIfTheWorkbookWasNeverComputed(t *testing.T) {
	for _, stale := range []bool{false, true} {
		book := excelize.NewFile()
		book.Pkg.Store("xl/worksheets/sheet2.xml", []byte(`<c r="B2"><f>A2*2</f><v>0</v></c>`))
		if err := book.SetCalcProps(&excelize.CalcPropsOptions{FullCalcOnLoad: &stale}); err != nil {
			t.Fatal(err)
		}
		if doubt := uncomputed(book); strings.Contains(doubt, "B2") != stale {
			t.Errorf("with %v, the doubt is %q", stale, doubt)
		}
	}
}
