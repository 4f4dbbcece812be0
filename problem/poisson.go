package problem

import (
	"fmt"

	"github.com/pddlvm/pddlvm/fem"
	"github.com/pddlvm/pddlvm/internal/settings"
	"github.com/pddlvm/pddlvm/internal/suggest"
)

func parsePoisson(s *source, file *File) error {
	keys := struct {
		Elements     int     `json:"elements" min:"2" max:"1e6"`
		Conductivity any     `json:"conductivity"`
		Floor        float64 `json:"conductivity_floor" min:"0"`
		Nonlinear    bool    `json:"nonlinear"`
		Forcing      any     `json:"forcing"`
		Left         any     `json:"left"`
		Right        any     `json:"right"`
	}{Left: 0.0, Right: 0.0}
	if err := s.assign(&keys, &struct{}{}); err != nil {
		return err
	}
	if keys.Elements == 0 {
		return inProblem(fmt.Errorf("elements is missing. Give their number, such as elements = 60"))
	}
	m := &fem.Poisson{Elements: keys.Elements, Floor: keys.Floor, Nonlinear: keys.Nonlinear}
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
		input, err := s.input(key.value)
		if err != nil {
			return inProblem(fmt.Errorf("%s %w", key.name, err))
		}
		if count := len(input(s.space.Declared().Centre())); key.single && count != 1 {
			return inProblem(fmt.Errorf("%s has %d values, but a boundary value is one number", key.name, count))
		}
		*key.input = input
	}
	file.Poisson, file.Host = m, m.Host()
	return s.checkUse("conductivity, forcing, left or right")
}

// input reads the name of a parameter block, or fixed numbers.
func (s *source) input(value any) (fem.Input, error) {
	if numbers, ok := settings.Numbers(value); ok {
		return func([]float64) []float64 { return numbers }, nil
	}
	name, ok := value.(string)
	if !ok {
		return nil, fmt.Errorf("must be given, as a parameter's name in quotes, a number or a list of numbers")
	}
	block, offset, found := s.space.Find(name)
	if !found {
		var names []string
		for _, b := range s.space.Blocks {
			names = append(names, b.Name)
		}
		return nil, fmt.Errorf("= %q names no [[parameter]]. %s", name, suggest.Hint(name, names))
	}
	s.used = append(s.used, offset)
	return func(p []float64) []float64 { return p[offset : offset+block.Len()] }, nil
}
