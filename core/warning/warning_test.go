package warning

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestTheManualListsEveryCode(t *testing.T) {
	manual, err := os.ReadFile("../../docs/troubleshooting.md")
	sources, _ := filepath.Glob("*.go")
	var codes []string
	for _, path := range sources {
		source, _ := os.ReadFile(path)
		for _, match := range regexp.MustCompile(`Code\(\) Code +\{ return "(\w+)"`).FindAllSubmatch(source, -1) {
			code := string(match[1])
			if slices.Contains(codes, code) || !strings.Contains(string(manual), "`"+code+"`") {
				t.Errorf("the code %s is used twice, or is not in the manual", code)
			}
			codes = append(codes, code)
		}
	}
	if err != nil || len(codes) < len(version1Openings) {
		t.Errorf("found the codes %q; error %v", codes, err)
	}
}

func TestATextOfVersion1GetsItsCodeBack(t *testing.T) {
	var list, read List
	for _, opening := range version1Openings[:len(version1Openings)-1] {
		list.Add(true, opening.kind)
	}
	list.Add(true, NotFinite{Formula: "equation 1"})
	texts, _ := json.Marshal(list.Texts())
	err := json.Unmarshal(texts, &read)
	if err != nil || !slices.Equal(read.Codes(), list.Codes()) || !slices.Equal(read.Texts(), list.Texts()) {
		t.Errorf("got %q, want %q; error %v", read.Codes(), list.Codes(), err)
	}
}
