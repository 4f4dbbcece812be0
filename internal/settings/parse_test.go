package settings

import (
	"fmt"
	"strings"
	"testing"
)

func TestAStrayCharacterIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"a = 1\nb =\u00a02\n":       "line 2, column 4 is not valid TOML: the character U+00A0",
		"a = \u201cb\u201d\n":       "the character U+201C",
		"# \u00e9\na = \u22121.5\n": "line 2, column 5 is not valid TOML: the character U+2212",
		"a =":                       "line 1",
	} {
		if _, err := Parse(text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
