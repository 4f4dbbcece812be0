package problem

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/formula"
	"github.com/pddlvm/pddlvm/internal/settings"
)

// parseFormula reads a key's value: a formula in quotes, or a number.
func parseFormula(key string, value any, names []string) (formula.Formula, error) {
	text, ok := value.(string)
	if numbers, isNumber := settings.Numbers([]any{value}); isNumber {
		text = strconv.FormatFloat(numbers[0], 'e', -1, 64)
	} else if !ok {
		return formula.Formula{}, fmt.Errorf("%s must be given, as a number or as a formula in quotes", key)
	}
	f, err := formula.Parse(text, names)
	if err != nil {
		return f, fmt.Errorf("%s = %w", key, err)
	}
	return f, nil
}

// formula reads one of the parameters and then of some other names, and notes which parameters it uses.
func (s *source) formula(key string, value any, others ...string) (formula.Formula, error) {
	names := s.space.Names(spec.All)
	for _, name := range others {
		if slices.Contains(names, name) {
			return formula.Formula{}, fmt.Errorf("%s cannot tell the parameter %s from the position of that name. "+
				"Rename the parameter", key, name)
		}
	}
	f, err := parseFormula(key, value, slices.Concat(names, others))
	s.used = append(s.used, f.Uses...)
	return f, err
}

// complexFormula reads a function of the parameters, and reports whether it names the imaginary unit. A parameter of
// that name hides the unit.
func (s *source) complexFormula(key string, value any) (eval func(p []float64) complex128, imaginary bool, err error) {
	names, unit := s.space.Names(spec.All), []string{formula.ImaginaryUnit}
	if slices.Contains(names, formula.ImaginaryUnit) {
		unit = nil
	}
	f, err := s.formula(key, value, unit...)
	if slices.Contains(f.Uses, len(names)) {
		return f.EvalComplex, true, err
	}
	return func(p []float64) complex128 { return complex(f.Eval(p), 0) }, false, err
}

// checkUse refuses a block of parameters that nothing depends on.
func (s *source) checkUse(where string) error {
	first := 0
	for _, block := range s.space.Blocks {
		if !slices.ContainsFunc(s.used, func(entry int) bool { return entry >= first && entry < first+block.Len() }) {
			return fmt.Errorf("nothing uses the parameter %q. Name it in %s, or remove it", block.Name, where)
		}
		first += block.Len()
	}
	return nil
}
