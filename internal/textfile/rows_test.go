package textfile

import (
	"io"
	"strings"
	"testing"
)

func TestOnlyLinesOfNumbersCountAsRows(t *testing.T) {
	text := "u_0,u_1\n1,2\r\n\n# 3,4\n,\n** step 1\n" + strings.Repeat("5,", 1<<17) + "\nA,6"
	file := io.NewSectionReader(strings.NewReader(text), 0, int64(len(text)))
	if !HasMoreRows(file, 1, 2) || HasMoreRows(file, 1, 3) {
		t.Error("it does not count three rows")
	}
}
