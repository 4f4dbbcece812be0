package report

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/plotter"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// timeSection is empty for a steady model. Its cases are those of the sample solutions.
func timeSection(m *model.Model, s model.Summary, solved calibrate.Cases) (section, error) {
	times, p := m.Times(), solved.P
	if times == nil {
		return section{}, nil
	}
	if solved.Len() == 0 {
		p = unlikeDraws(m)
	}
	sensors, err := livelySensors(m, p)
	if err != nil {
		return section{}, err
	}
	view, err := m.Select(sensors)
	if err != nil {
		return section{}, err
	}
	values, dofs := spec.ValuesOf(sensors, m.Fields.Complex), len(m.Fields.Of)
	cases := samples{model.NewAnswer(p.Rows, view.Dofs()), kernel.New[float64](solved.Len(), view.Dofs())}
	if err := view.Forward(p, cases.Answer); err != nil {
		return section{}, err
	}
	for i := range cases.misses.Rows {
		for at, mean := range cases.Mean.Row(i) {
			cases.misses.Row(i)[at] = solved.U.Row(i)[at/len(values)*dofs+values[at%len(values)]] - mean
		}
	}
	result := section{ID: "time", Title: "Over time", Figures: errorAgainstTime(times, s.ErrorByTime)}
	result.Text = "The error is a share of the variance over all times. The unknowns are some that vary most, " +
		"in the cases of the sample solutions below."
	for column, name := range view.SensorNames() {
		history := make([]int, len(times))
		for level := range history {
			history[level] = level*len(values) + column
		}
		if m.Fields.Len() > 1 {
			name = fmt.Sprintf("%s (%s)", name, m.Fields.Names[m.Fields.Of[values[column]]])
		}
		result.Figures = append(result.Figures, cases.curves(quantity{name, [][]int{history}}, times, "time")...)
	}
	return result, nil
}

func errorAgainstTime(times []float64, errors []model.Number) []figure {
	if len(errors) != len(times) {
		return nil
	}
	points := make(plotter.XYs, len(times))
	for level, t := range times {
		points[level] = plotter.XY{X: t, Y: float64(errors[level])}
	}
	c := newChart("time", "forward error", false, true)
	c.line(points, colours[0], "")
	return []figure{c.figure("The error against time")}
}

// livelySensors returns the unknown that differs most among some cases: in each of the first fields or, if there is
// only one, in each third of the unknowns.
func livelySensors(m *model.Model, p model.Batch) (sensors []int, err error) {
	const most, glimpses = 3, 8
	times, parts := m.Times(), m.Fields.Parts()
	view, err := m.AtTimes(floats.Span(make([]float64, glimpses), times[0], times[len(times)-1]))
	if err != nil {
		return nil, err
	}
	answer := model.Answer{Mean: kernel.New[float64](p.Rows, view.Dofs())}
	if err := view.Forward(p, answer); err != nil {
		return nil, err
	}
	_, centred := kernel.Centred(answer.Mean)
	spread := make([]float64, m.Fields.Unknowns())
	for at, change := range centred.Data {
		spread[at%len(m.Fields.Of)/parts] += change * change
	}
	sensors = slices.Repeat([]int{-1}, most)
	for i := range spread {
		group := int(m.Fields.Of[i*parts])
		if m.Fields.Len() == 1 {
			group = i * most / len(spread)
		}
		if group < most && (sensors[group] < 0 || spread[i] > spread[sensors[group]]) {
			sensors[group] = i
		}
	}
	return slices.DeleteFunc(sensors, func(i int) bool { return i < 0 }), nil
}

// lastSolutions is solutionSection for the last time, if the model has times.
func lastSolutions(m *model.Model, solved calibrate.Cases) (section, error) {
	times := m.Times()
	if times == nil {
		return solutionSection(m, solved)
	}
	last, err := m.AtTimes(times[len(times)-1:])
	if err != nil {
		return section{}, err
	}
	if solved.Len() > 0 {
		solved.U = solved.U.Columns(m.Dofs()-last.Dofs(), m.Dofs())
	}
	s, err := solutionSection(last, solved)
	s.Title += fmt.Sprintf(" at t = %.4g", times[len(times)-1])
	return s, err
}
