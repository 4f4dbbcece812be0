package calibrate

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/table"
)

// ReadCases reads the table in the option solved, if there is one, and returns the warnings about it too.
func ReadCases(o spec.Options, space *spec.Space, dofs int, isComplex bool) (Cases, warning.List, error) {
	if o.Solved == "" {
		return NewCases(len(space.Entries), dofs), nil, nil
	}
	hints, err := table.NewHints(o.Sheet, o.Columns)
	if err != nil {
		return Cases{}, nil, err
	}
	names := slices.Concat(space.Names(spec.All), spec.ValueNames("u", dofs, isComplex))
	reader, err := hints.Open(o.Solved, names, table.Optional{})
	if err != nil {
		return Cases{}, nil, err
	}
	defer reader.Close()
	cases, err := casesOf(reader, space, dofs, isComplex)
	return cases, warning.OfTable("solved", reader.Notes()), err
}

func casesOf(reader *table.Reader, space *spec.Space, dofs int, isComplex bool) (Cases, error) {
	path, parameters := reader.Name, space.Width()
	if beyond := spec.ValueName("u", dofs, isComplex); !reader.Lacks(beyond) {
		return Cases{}, fault.Argument.Errorf("%s has a column %s, but the solution ends at u_%d. "+
			"Its solutions are from another mesh", path, beyond, dofs/spec.PartsOf(isComplex)-1)
	}
	values, err := reader.Rest(parameters + dofs)
	if err != nil {
		return Cases{}, err
	}
	cases := Cases{
		P: kernel.Convert[float64](values.Columns(0, parameters)),
		U: kernel.Convert[float64](values.Columns(parameters, values.Cols)),
	}
	if err := cases.check(space); err != nil {
		return Cases{}, fmt.Errorf("%s: %w", path, err)
	}
	return cases.InEntries(space), nil
}

// check takes cases in the user's values.
func (c Cases) check(space *spec.Space) error {
	const fewest = 2 // one for each half
	if c.Len() < fewest {
		return fault.Argument.Errorf("calibration needs at least %d solved cases, not %d. A hundred serve well",
			fewest, c.Len())
	}
	for i := range c.Len() {
		if !kernel.Finite(c.P.Row(i)) || !kernel.Finite(c.U.Row(i)) {
			return fault.Argument.Errorf("case %d of %d has a value that is missing or not finite. Mend or remove it",
				i+1, c.Len())
		}
		for j, e := range space.Declared().Entries {
			if v := c.P.Row(i)[j]; e.Excludes(v) {
				return fault.Argument.Errorf("case %d of %d has %s = %g, outside the prior. "+
					"Calibrate on draws from the prior", i+1, c.Len(), e.Name, v)
			}
		}
	}
	return nil
}

// Calibrate is Refit for cases in the user's values.
func Calibrate(m *model.Model, solved Cases) (*model.Model, error) {
	if err := cmp.Or(m.RequireWhole("calibrated"), m.Owners().Agree("the cases' parameters", solved.P),
		model.CheckWidth("the parameters", solved.P.Cols, m.Space.Width()),
		model.CheckWidth("the solution", solved.U.Cols, m.Dofs())); err != nil {
		return nil, err
	}
	if err := solved.check(&m.Space); err != nil {
		return nil, err
	}
	if m.Times() != nil && m.Fields.Rows.Partial() {
		return nil, fault.Argument.Errorf("a model with times is calibrated whole. Load it so")
	}
	return Refit(m, solved.InEntries(&m.Space))
}

// Refit returns a finished model with the error bars, accuracy and warnings that two or more solved cases call for.
func Refit(m *model.Model, solved Cases) (*model.Model, error) {
	// How the error varies with the parameters is known better from a pool than from a few cases.
	s := m.Summary
	estimateIsBetter := s.MeasuredOn == model.OnResiduals && solved.Len() < manyCases/2
	sized := s.Options.Calibration != "none" && (s.MeasuredOn == model.OnSolves || estimateIsBetter)
	fitted, accuracy, err := crossValidate(remembering(m, solved), solved, sized)
	if err != nil {
		return nil, err
	}
	fitted.Summary = Remeasured(m, accuracy)
	return fitted, nil
}

// Remeasured returns a model's summary with the accuracy on some solved cases, and the warnings that follow. The
// means have not changed, so what was seen of their errors before still counts: new cases may miss a small region.
func Remeasured(m *model.Model, accuracy model.Accuracy) model.Summary {
	s := m.Summary
	s.Accuracy, s.MeasuredOn, s.CrossValidated = accuracy, model.OnSolves, false
	poor := warning.Poor{Error: float64(s.ForwardError), Cause: warning.OtherCases}
	s.Warnings = slices.Concat(stillStanding(m.Summary, poor.Error, s.Cases), s.Warnings.Without(aboutAccuracy...),
		Warnings(&s, &m.Space, poor))
	return s
}

// stillStanding returns the warnings of a large error that so many new cases with that error do not outweigh or repeat.
func stillStanding(old model.Summary, newError float64, newCases int) (w warning.List) {
	if kept, rare, found := warning.Find[warning.RareErrors](old.Warnings); found {
		if Understates(newError, rare.Error) {
			w = append(w, kept)
		}
	}
	kept, poor, found := warning.Find[warning.Poor](old.Warnings)
	if !found || newError > PoorForward || poor.Cause == warning.OtherCases || old.MeasuredOn == model.OnResiduals {
		return w
	}
	if poor.Cases == 0 { // the file does not say what it rests on
		return append(w, kept)
	}
	before, now := float64(poor.Cases), float64(newCases)
	poor.Evidence = cmp.Or(poor.Evidence, old.Evidence())
	w.Add((before*poor.Error+now*newError)/(before+now) > PoorForward, poor)
	return w
}
