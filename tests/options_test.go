package tests

import (
	"encoding/json"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/core/spec"
)

func TestTheTableOfOptionsIsThatOfTheCode(t *testing.T) {
	page, err := os.ReadFile("../docs/options.md")
	if err != nil {
		t.Fatal(err)
	}
	rows := map[string][]string{}
	pattern := regexp.MustCompile("(?m)^\\| `(\\w+)` \\| (.*?) \\| (.*)$")
	for _, row := range pattern.FindAllStringSubmatch(string(page), -1) {
		rows[row[1]] = row[2:]
	}
	t.Setenv("PDDLVM_DEVICE", "")
	for field, value := range reflect.ValueOf(spec.DefaultOptions()).Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		row := rows[key]
		if delete(rows, key); row == nil {
			t.Errorf("there is no row for %s", key)
			continue
		}
		usual, _ := json.Marshal(value.Interface())
		if (!value.IsZero() || value.Kind() == reflect.Bool) && strings.Trim(row[0], "`") != string(usual) {
			t.Errorf("the default of %s is %s, not %s", key, usual, row[0])
		}
		for _, choice := range strings.Fields(field.Tag.Get("choices")) {
			if !strings.Contains(row[0]+row[1], `"`+choice+`"`) {
				t.Errorf("the row of %s lacks %q", key, choice)
			}
		}
	}
	for key := range rows {
		t.Errorf("%s is no option", key)
	}
}
