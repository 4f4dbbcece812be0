package table

import (
	"bytes"
	"cmp"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// sheetText reads as a text with a line for each row of a sheet, and tabs between its cells.
type sheetText struct {
	// stored has numbers with all their digits. Only shown tells which of them are dates, times and truth values.
	stored, shown *excelize.Rows
	from1904      bool
	buffer        bytes.Buffer
}

func newSheetText(book *excelize.File, name string) (*sheetText, error) {
	stored, storedErr := book.Rows(name)
	shown, shownErr := book.Rows(name)
	properties, err := book.GetWorkbookProps()
	from1904 := properties.Date1904 != nil && *properties.Date1904
	return &sheetText{stored: stored, shown: shown, from1904: from1904}, cmp.Or(storedErr, shownErr, err)
}

var oneLine = strings.NewReplacer("\t", " ", "\r\n", " ", "\n", " ", "\r", " ")

func (s *sheetText) Read(buffer []byte) (int, error) {
	if s.buffer.Len() > 0 {
		return s.buffer.Read(buffer)
	}
	if !s.stored.Next() || !s.shown.Next() {
		return 0, cmp.Or(s.stored.Error(), io.EOF)
	}
	stored, storedErr := s.stored.Columns(excelize.Options{RawCellValue: true})
	shown, shownErr := s.shown.Columns()
	if err := cmp.Or(storedErr, shownErr); err != nil {
		return 0, damagedWorkbook(err)
	}
	for i, cell := range stored {
		if i > 0 {
			s.buffer.WriteByte('\t')
		}
		if i < len(shown) && shown[i] != cell {
			cell = s.meaning(cell, shown[i])
		}
		s.buffer.WriteString(oneLine.Replace(cell))
	}
	s.buffer.WriteByte('\n')
	return s.buffer.Read(buffer)
}

var (
	shownDate = regexp.MustCompile(`[0-9]+[-/][0-9]+[-/][0-9]|[0-9]+\.[0-9]+\.[0-9]{2}|[0-9]年|` +
		`\b(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)`)
	shownTime = regexp.MustCompile(`[0-9]:[0-9]{2}`)
)

// meaning returns a cell as it is stored, unless that number stands for something else. A date is written as ISO 8601.
func (s *sheetText) meaning(stored, shown string) string {
	days, err := strconv.ParseFloat(stored, 64)
	if err != nil {
		return stored
	}
	whole, fraction := math.Modf(days) // excelize would round the time to seconds
	if date, err := excelize.ExcelDateToTime(whole, s.from1904); err == nil && shownDate.MatchString(shown) {
		const dayMilliseconds = 24 * 60 * 60 * 1000
		if fraction == 0 && !shownTime.MatchString(shown) {
			return date.Format(time.DateOnly)
		}
		date = date.Add(time.Duration(math.Round(fraction*dayMilliseconds)) * time.Millisecond)
		return date.Format(time.DateTime + ".999")
	}
	if shown == "TRUE" || shown == "FALSE" || shownTime.MatchString(shown) {
		return shown
	}
	return stored
}
