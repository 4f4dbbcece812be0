package settings

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/pddlvm/pddlvm/internal/fault"
)

// The limits of a text. The library's time grows as the square of the keys.
const (
	mostKeys    = 50_000
	mostNesting = 32
)

// Parse reads TOML text. An error gives the line.
func Parse(text string) (Table, error) {
	if err := checkSize([]byte(text)); err != nil {
		return nil, err
	}
	table := Table{}
	err := toml.Unmarshal([]byte(text), &table)
	if decode, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, column := decode.Position()
		remedy := "Write each key once, as key = value, with text in straight quotes and a point for decimals"
		if strings.Contains(err.Error(), "escape") || strings.Contains(err.Error(), "hex") {
			remedy = "Write a path with / in place of \\"
		}
		cause := strings.TrimPrefix(err.Error(), "toml: ")
		if found := characterAt(text, line, column); found > unicode.MaxASCII { // the decoder names only its first byte
			cause = fmt.Sprintf("the character %#U is out of place", found)
		}
		return nil, fault.Argument.Errorf("line %d, column %d is not valid TOML: %.200s. %s",
			line, column, cause, remedy)
	}
	if err != nil {
		return nil, fault.Argument.Errorf("not valid TOML: %.200s", strings.TrimPrefix(err.Error(), "toml: "))
	}
	return table, nil
}

// characterAt counts lines, and a line's bytes, from 1. It returns 0 past the end.
func characterAt(text string, line, column int) rune {
	lines := strings.Split(text, "\n")
	if line > len(lines) || column > len(lines[line-1]) {
		return 0
	}
	found, _ := utf8.DecodeRuneInString(lines[line-1][column-1:])
	return found
}

// checkSize leaves mistakes of syntax to the decoder.
func checkSize(text []byte) error {
	var parser unstable.Parser
	keys, deepest := 0, 0
	var measure func(node *unstable.Node, depth int)
	measure = func(node *unstable.Node, depth int) {
		switch node.Kind {
		case unstable.KeyValue, unstable.Table, unstable.ArrayTable:
			for key := node.Key(); key.Next(); {
				keys, depth = keys+1, depth+1
			}
		case unstable.Array:
			depth++
		}
		deepest = max(deepest, depth)
		for children := node.Children(); deepest <= mostNesting && children.Next(); {
			measure(children.Node(), depth)
		}
	}
	for parser.Reset(text); parser.NextExpression(); {
		if measure(parser.Expression(), 0); keys > mostKeys || deepest > mostNesting {
			key := parser.Expression().Key()
			key.Next()
			return fault.Argument.Errorf("line %d is beyond the limits of %d keys and %d levels of nesting. "+
				"Check that it is the file you meant",
				parser.Shape(key.Node().Raw).Start.Line, mostKeys, mostNesting)
		}
	}
	return nil
}
