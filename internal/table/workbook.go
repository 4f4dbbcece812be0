package table

import (
	"archive/zip"
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

// workbook is Excel's .xlsx, which is a zip of XML.
type workbook struct{}

const (
	zipMagic = "PK\x03\x04"
	// oleMagic starts an .xls file, and a workbook with a password.
	oleMagic = "\xd0\xcf\x11\xe0"
)

func (workbook) knows(start fileStart) bool {
	return strings.HasPrefix(start.bytes, zipMagic) || strings.HasPrefix(start.bytes, oleMagic)
}

func (workbook) open(source *bufio.Reader, want request) (header, rows, error) {
	book, err := readWorkbook(source, want.fileBytes())
	if err != nil {
		return header{}, nil, err
	}
	var names, serving []string
	var chosen, refused openedSheet
	for _, name := range book.GetSheetList() {
		if visible, _ := book.GetSheetVisible(name); strings.EqualFold(name, want.sheet) {
			s := openSheet(book, name, want)
			return s.header, s.rows, s.err
		} else if visible {
			names = append(names, name)
		}
	}
	if want.sheet != "" && !want.lenient {
		return header{}, nil, fmt.Errorf("it has no sheet %q. Choose one of %s", want.sheet, Printable(List(names)))
	}
	for _, name := range names {
		if s := openSheet(book, name, want); s.err == nil {
			chosen, serving = s, append(serving, name)
		} else if refused.err == nil {
			refused = s
		}
	}
	const remedy = "Choose one by --sheet, or by the option sheet"
	switch {
	case len(serving) == 1:
		return chosen.header, chosen.rows, nil
	case len(serving) > 1:
		return header{}, nil, fmt.Errorf("several of its sheets could be meant: %s. %s",
			Printable(List(serving)), remedy)
	case len(names) > 1:
		return header{}, nil, fmt.Errorf("none of its sheets (%s) serves. %w", Printable(List(names)), refused.err)
	case len(names) == 0:
		return header{}, nil, errors.New("it has no sheet that is not hidden. " + remedy)
	}
	return header{}, nil, refused.err
}

type openedSheet struct {
	header header
	rows   rows
	err    error
}

func openSheet(book *excelize.File, name string, want request) (s openedSheet) {
	lines, err := newSheetText(book, name)
	if err == nil {
		d := dialect{separator: tab, literal: true, omitted: excelize.MaxColumns, spill: true}
		s.header, s.rows, err = openText(newText(lines), want, &d)
	}
	if err != nil {
		s.err = fmt.Errorf("sheet %q: %w", name, err)
	} else if r, ok := s.rows.(*textRows); ok {
		r.doubt = uncomputed(book)
	}
	return s
}

// readWorkbook tests the file's sizes before it expands anything.
func readWorkbook(source io.Reader, fileBytes int64) (*excelize.File, error) {
	limit := int64(workbookLimit.Count())
	tooLarge := func(size string) error {
		return fmt.Errorf("the workbook %s beyond %s. Save the sheet as CSV", size, workbookLimit.Of("bytes"))
	}
	if fileBytes > limit {
		return nil, tooLarge(fmt.Sprintf("has %d bytes,", fileBytes))
	}
	data, err := io.ReadAll(io.LimitReader(source, limit+1))
	switch {
	case err != nil:
		return nil, err
	case bytes.HasPrefix(data, []byte(oleMagic)):
		return nil, errors.New("it is an .xls workbook, or one with a password. Save it as a plain .xlsx, or as CSV")
	case int64(len(data)) > limit:
		return nil, tooLarge("is")
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, damagedWorkbook(err)
	}
	if !holdsWorkbook(archive) {
		return nil, errors.New("it is a zip file, but no .xlsx workbook. Save the table as .xlsx or CSV")
	}
	var expanded float64
	for _, part := range archive.File {
		expanded += float64(part.UncompressedSize64)
	}
	if expanded > float64(limit) {
		return nil, tooLarge(fmt.Sprintf("expands to %.0f bytes,", expanded))
	}
	for _, part := range archive.File {
		if err := verify(part); err != nil {
			return nil, damagedWorkbook(err)
		}
	}
	// With both limits alike, excelize writes no temporary file.
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{
		UnzipSizeLimit: limit, UnzipXMLSizeLimit: limit,
	})
	if err != nil {
		return nil, damagedWorkbook(err)
	}
	return book, nil
}

func holdsWorkbook(archive *zip.Reader) bool {
	return slices.ContainsFunc(archive.File, func(part *zip.File) bool {
		return strings.HasSuffix(strings.ToLower(part.Name), "workbook.xml")
	})
}

// verify tests a part's size and checksum. Excelize would read a damaged sheet as far as it goes, and say nothing.
func verify(part *zip.File) error {
	content, err := part.Open()
	if err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, content)
	return errors.Join(err, content.Close())
}

func damagedWorkbook(cause error) error {
	return fmt.Errorf("the workbook is cut short or damaged (%w). Save or copy it again", cause)
}

// formulaCell begins the XML of a cell that has a formula.
const formulaCell = `<c r="([A-Z]+[0-9]+)"( s="[0-9]+")?( t="n")?><f[^>]*>[^<]*</f>`

var (
	// noResult lacks the result that a spreadsheet saves with a formula.
	noResult = regexp.MustCompile(formulaCell + `(<v ?/>|<v></v>)?</c>`)
	// zeroResult has what XlsxWriter saves in its place, in a workbook that asks to be computed when it is opened.
	zeroResult = regexp.MustCompile(formulaCell + `<v>0</v></c>`)
)

// uncomputed words the doubt about such cells, which scripts write.
func uncomputed(book *excelize.File) (doubt string) {
	const remedy = "Open the workbook in a spreadsheet, and save it"
	properties, _ := book.GetCalcProps() // without them, a zero is a result
	stale := properties.FullCalcOnLoad != nil && *properties.FullCalcOnLoad
	book.Pkg.Range(func(_, part any) bool {
		xml, _ := part.([]byte)
		has := func(ending string) bool { return bytes.Contains(xml, []byte("</f>"+ending)) }
		if slices.ContainsFunc([]string{"</c>", "<v/>", "<v />", "<v></v>"}, has) {
			if cell := noResult.FindSubmatch(xml); cell != nil {
				doubt = fmt.Sprintf("some formulas, as in a cell %s, have no saved result, and were read as empty. %s",
					cell[1], remedy)
			}
		}
		if stale && has("<v>0</v>") {
			if cell := zeroResult.FindSubmatch(xml); cell != nil {
				doubt = fmt.Sprintf("some formulas, as in a cell %s, may never have been computed, "+
					"and were read as the 0 that is saved with them. %s", cell[1], remedy)
			}
		}
		return doubt == ""
	})
	return doubt
}
