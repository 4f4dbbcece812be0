// Package settings fills structs from TOML tables, refusing what it does not know.
//
// It is part of pddlvm's implementation, not of its interface.
package settings

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/suggest"
)

// Table is a parsed TOML table.
type Table = map[string]any

// Assign sets the fields of the struct at dst from table, and leaves the others. A field's `json`
// tag is its key. Text may have `choices`; a number may have `min`, `above` and `max`. A
// []float64 or []string takes one value or a list, and a []Table takes [[tables]]. The keys in
// others are valid too, and left to the caller.
func Assign(dst any, table Table, others ...string) error {
	target := reflect.ValueOf(dst).Elem()
	var keys []string
	for field := range target.Type().Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		keys = append(keys, key)
	}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		i := slices.Index(keys, key)
		if slices.Contains(others, key) {
			continue
		} else if i < 0 {
			known := slices.Compact(slices.Sorted(slices.Values(slices.Concat(keys, others))))
			return fault.Argument.Errorf("unknown key %.60q. %s", key, suggest.Hint(key, known))
		}
		if problem := assign(target.Field(i), target.Type().Field(i).Tag, table[key]); problem != "" {
			return fault.Argument.Errorf("%s = %s %s", key, show(table[key]), problem)
		}
	}
	return nil
}

// ParseOptions returns the struct that some TOML text describes, as Assign reads it.
func ParseOptions[T any](text string) (options T, err error) {
	table, err := Parse(text)
	if err == nil {
		err = Assign(&options, table)
	}
	if err != nil {
		return options, fmt.Errorf("options: %w", err)
	}
	return options, nil
}

// assign sets one field, or says what is wrong with value.
func assign(field reflect.Value, tag reflect.StructTag, value any) (problem string) {
	switch dst := field.Addr().Interface().(type) {
	case *any:
		*dst = value
	case *bool:
		return as(dst, value, "must be true or false")
	case *Table:
		return as(dst, value, "must be a table, under a line such as [name]")
	case *string:
		if problem = as(dst, value, "must be text, in quotes"); problem != "" {
			return problem
		}
		if choices := strings.Fields(tag.Get("choices")); len(choices) > 0 && !slices.Contains(choices, *dst) {
			return "is not known. " + suggest.Hint(*dst, choices)
		}
	case *[]Table:
		list, ok := value.([]any)
		*dst = make([]Table, len(list))
		for i := range list {
			ok = ok && as(&(*dst)[i], list[i], "no") == ""
		}
		if !ok {
			return "must be a list of tables, each under a line such as [[name]]"
		}
	case *[]string:
		list, isList := value.([]any)
		if !isList {
			list = []any{value}
		}
		*dst = make([]string, len(list))
		for i := range list {
			problem = cmp.Or(problem, as(&(*dst)[i], list[i], "must be text in quotes, or a list of such"))
		}
		return problem
	case *[]float64:
		var ok bool
		if *dst, ok = Numbers(value); !ok {
			return "must be a finite number, or a list of them"
		}
	default:
		return assignNumber(field, tag, value)
	}
	return ""
}

func as[T any](dst *T, value any, otherwise string) (problem string) {
	typed, ok := value.(T)
	if !ok {
		return otherwise
	}
	*dst = typed
	return ""
}

func assignNumber(field reflect.Value, tag reflect.StructTag, value any) (problem string) {
	v, ok := number(value)
	if !ok {
		return "must be a finite number"
	}
	for _, limit := range []struct {
		tag, words string
		holds      func(bound float64) bool
	}{
		{"min", "at least", func(b float64) bool { return v >= b }},
		{"above", "more than", func(b float64) bool { return v > b }},
		{"max", "at most", func(b float64) bool { return v <= b }},
	} {
		if bound, err := strconv.ParseFloat(tag.Get(limit.tag), 64); err == nil && !limit.holds(bound) {
			return fmt.Sprintf("must be %s %s", limit.words, tag.Get(limit.tag))
		}
	}
	whole, isInteger := value.(int64)
	switch {
	case field.CanFloat():
		field.SetFloat(v)
	case isInteger:
		field.SetInt(whole)
	case v == math.Trunc(v) && math.Abs(v) <= 1<<53: // steps = 1e6
		field.SetInt(int64(v))
	default:
		return "must be a whole number"
	}
	return ""
}

// Numbers reads one finite number, or a list of at least one.
func Numbers(value any) ([]float64, bool) {
	list, isList := value.([]any)
	if !isList {
		list = []any{value}
	}
	numbers := make([]float64, len(list))
	for i, item := range list {
		var ok bool
		if numbers[i], ok = number(item); !ok {
			return nil, false
		}
	}
	return numbers, len(numbers) > 0
}

func number(value any) (float64, bool) {
	switch v := value.(type) {
	case int64:
		return float64(v), true
	case float64:
		return v, !math.IsNaN(v) && !math.IsInf(v, 0)
	}
	return 0, false
}

func show(value any) string {
	if text, ok := value.(string); ok {
		return fmt.Sprintf("%.60q", text)
	}
	return fmt.Sprintf("%.60s", fmt.Sprint(value))
}
