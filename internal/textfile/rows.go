package textfile

import (
	"bufio"
	"errors"
	"io"
)

// HasMoreRows reports whether more than most lines, after the first skip, have a digit and are no comments. It parses
// nothing, so that a file which announces no size can be refused long before it would have been read.
func HasMoreRows(file *io.SectionReader, skip, most int) bool {
	const bufferBytes = 1 << 16
	if file.Size() <= 2*int64(most) { // a row is at least a digit and a line end
		return false
	}
	source := bufio.NewReaderSize(io.NewSectionReader(file, 0, file.Size()), bufferBytes)
	for number, rows := 1, 0; ; number++ {
		line, err := source.ReadSlice('\n')
		if number > skip && isRow(line) {
			if rows++; rows > most {
				return true
			}
		}
		for errors.Is(err, bufio.ErrBufferFull) {
			_, err = source.ReadSlice('\n')
		}
		if err != nil { // a failed read shows again when the file is parsed
			return false
		}
	}
}

func isRow(line []byte) bool {
	for _, letter := range line {
		switch {
		case letter >= '0' && letter <= '9':
			return true
		case letter == '#' || letter == '%' || letter == '*':
			return false
		}
	}
	return false
}
