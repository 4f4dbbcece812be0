package problem

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/settings"
	"github.com/pddlvm/pddlvm/internal/suggest"
	"github.com/pddlvm/pddlvm/pinn"
)

func parseCollocation(s *source, file *File) (err error) {
	keys := struct {
		Unknowns  []string `json:"unknowns"`
		Equations []string `json:"equations"`
	}{Unknowns: []string{"u"}}
	var tables struct {
		Axes       []settings.Table `json:"axis"`
		Conditions []settings.Table `json:"condition"`
	}
	if err := s.assign(&keys, &tables); err != nil {
		return err
	}
	if at := slices.IndexFunc(s.space.Blocks, spec.Block.IsField); at >= 0 {
		return fmt.Errorf("the parameter %q is a random field, which a collocation problem cannot read between its "+
			"points. Write it as a formula in x and some parameters", s.space.Blocks[at].Name)
	}
	d := pinn.Definition{Space: s.space, Unknowns: keys.Unknowns, Equations: keys.Equations}
	for i, table := range tables.Axes {
		axis, err := parseAxis(table)
		if err != nil {
			return inTable("axis", i, err)
		}
		d.Grid = append(d.Grid, axis)
		if err := d.Grid.Validate(); err != nil {
			return settings.In("axis", i, err)
		}
	}
	if d.Grid == nil {
		return d.Grid.Validate()
	}
	for i, table := range tables.Conditions {
		if err := addCondition(&d, table); err != nil {
			return inTable("condition", i, err)
		}
	}
	if file.Collocation, err = pinn.New(d); err != nil {
		return err
	}
	file.Host = &host.Problem{Dofs: file.Collocation.Dofs()}
	for _, span := range s.space.Part(spec.All).Spans {
		isOwn := func(entry int) bool { return entry >= span.Entry && entry < span.Entry+span.Entries() }
		if slices.ContainsFunc(file.Collocation.Uses, isOwn) {
			s.used = append(s.used, span.Value)
		}
	}
	return s.checkUse("an equation or a condition")
}

// parseAxis takes formulas for the ends, such as "2*pi".
func parseAxis(table settings.Table) (axis spec.Axis, err error) {
	low, errLow := parseFormula("low", table["low"], nil)
	high, errHigh := parseFormula("high", table["high"], nil)
	if err := cmp.Or(settings.Assign(&axis, table, "low", "high"), errLow, errHigh); err != nil {
		return axis, err
	}
	axis.Low, axis.High = low.Eval(nil), high.Eval(nil)
	return axis, nil
}

func addCondition(d *pinn.Definition, table settings.Table) error {
	var keys struct {
		Axis      string   `json:"axis"`
		Side      string   `json:"side" choices:"low high both periodic"`
		Residuals []string `json:"residual"`
		Eps       float64  `json:"eps" min:"1e-30" max:"1e30"`
	}
	if err := settings.Assign(&keys, table); err != nil {
		return err
	}
	axis := slices.Index(d.Grid.Names(), keys.Axis)
	switch {
	case axis < 0:
		return fmt.Errorf("axis = %q is not known. %s", keys.Axis, suggest.Hint(keys.Axis, d.Grid.Names()))
	case keys.Side == "" || (keys.Side == "periodic") != (len(keys.Residuals) == 0):
		return errors.New(`it needs side = "low", "high" or "both", and a residual that must be zero there; ` +
			`or side = "periodic" alone`)
	}
	d.Grid[axis].Periodic = d.Grid[axis].Periodic || keys.Side == "periodic"
	for _, residual := range keys.Residuals {
		for _, side := range []string{"low", "high"} {
			if keys.Side == side || keys.Side == "both" {
				condition := pinn.Condition{Axis: axis, High: side == "high", Residual: residual, Eps: keys.Eps}
				d.Conditions = append(d.Conditions, condition)
			}
		}
	}
	return nil
}
