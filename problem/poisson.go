package problem

import (
	"fmt"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/fem"
	"github.com/pddlvm/pddlvm/internal/settings"
	"github.com/pddlvm/pddlvm/internal/suggest"
)

func parsePoisson(table settings.Table, space *spec.Space) (*fem.Poisson, error) {
	keys := struct {
		Kind         string  `json:"kind"`
		Elements     int     `json:"elements" min:"2" max:"1e6"`
		Conductivity any     `json:"conductivity"`
		Floor        float64 `json:"conductivity_floor" min:"0"`
		Nonlinear    bool    `json:"nonlinear"`
		Forcing      any     `json:"forcing"`
		Left         any     `json:"left"`
		Right        any     `json:"right"`
	}{Left: 0.0, Right: 0.0}
	if err := settings.Assign(&keys, table); err != nil {
		return nil, err
	}
	if keys.Elements == 0 {
		return nil, fmt.Errorf("elements is missing. Give their number, such as elements = 60")
	}
	m := &fem.Poisson{Elements: keys.Elements, Floor: keys.Floor, Nonlinear: keys.Nonlinear}
	used := map[string]bool{}
	for _, key := range []struct {
		name   string
		value  any
		input  *fem.Input
		single bool
	}{
		{"conductivity", keys.Conductivity, &m.Conductivity, false},
		{"forcing", keys.Forcing, &m.Forcing, false},
		{"left", keys.Left, &m.Left, true},
		{"right", keys.Right, &m.Right, true},
	} {
		input, err := parseInput(key.value, space)
		if err != nil {
			return nil, fmt.Errorf("%s %w", key.name, err)
		}
		if count := len(input(space.Centre())); key.single && count != 1 {
			return nil, fmt.Errorf("%s has %d values, but a boundary value is one number", key.name, count)
		}
		*key.input = input
		if name, ok := key.value.(string); ok {
			used[name] = true
		}
	}
	for _, block := range space.Blocks {
		if !used[block.Name] {
			return nil, fmt.Errorf("nothing uses the parameter %q. Name it in conductivity, forcing, left or right, or remove it", block.Name)
		}
	}
	return m, nil
}

// parseInput reads the name of a parameter block, or fixed numbers.
func parseInput(value any, space *spec.Space) (fem.Input, error) {
	if numbers, ok := settings.Numbers(value); ok {
		return func([]float64) []float64 { return numbers }, nil
	}
	name, ok := value.(string)
	if !ok {
		return nil, fmt.Errorf("must be given, as a parameter's name in quotes, a number or a list of numbers")
	}
	block, offset, found := space.Find(name)
	if !found {
		var names []string
		for _, b := range space.Blocks {
			names = append(names, b.Name)
		}
		return nil, fmt.Errorf("= %q names no [[parameter]]. %s", name, suggest.Hint(name, names))
	}
	return func(p []float64) []float64 { return p[offset : offset+block.Len()] }, nil
}
