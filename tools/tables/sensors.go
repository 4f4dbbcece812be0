package tables

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/table"
)

var (
	unknownName = regexp.MustCompile(`^u_[0-9]{1,15}$`)
	partName    = regexp.MustCompile(`^u_[0-9]{1,15}_(re|im)$`)
)

// Layout says which columns of a table are readings: y_0, y_1, ... for the rows of a matrix of
// sensors or for some points, and with neither, whichever u_ columns there are. A model with outputs alone has
// those in their place.
type Layout struct {
	Required []string
	Optional table.Optional
	// View answers the required readings.
	View *model.Model

	sensors model.Sensors // those of View
	hints   table.Hints   // for the files of sensors, points and noise
}

// NewLayout reads the matrix of sensors or the points, from the one of their paths that is not empty.
func NewLayout(m *model.Model, matrix, points string, hints table.Hints) (l Layout, err error) {
	l.hints = hints.Lenient()
	switch {
	case matrix != "":
		err = l.viewMatrix(m, matrix)
	case points != "":
		err = l.viewPoints(m, points)
	case m.Summary.OutputsAlone || m.HasSensors():
		l.View = m
	default:
		l.Optional, l.View = anyUnknowns(m), m
		return l, nil
	}
	if err == nil {
		l.Required = l.View.SensorNames()
	}
	return l, err
}

func anyUnknowns(m *model.Model) table.Optional {
	if m.Fields.Complex {
		return table.Optional{Pattern: partName, All: m.SensorNames()}
	}
	return table.Optional{Pattern: unknownName, All: m.SensorNames()}
}

// OutputLayout has some outputs as the readings.
func OutputLayout(m *model.Model, names []string, hints table.Hints) (Layout, error) {
	sensors := model.Sensors{Outputs: names}
	view, err := sensors.View(m)
	if err != nil {
		return Layout{}, err
	}
	return Layout{Required: view.SensorNames(), View: view, sensors: sensors, hints: hints.Lenient()}, nil
}

func (l Layout) readMatrix(path string, wanted []string, optional table.Optional) (model.Batch, []string, error) {
	m, titles, err := l.hints.ReadMatrix(path, wanted, optional)
	if err == nil {
		Warn(path, titles)
	}
	return m, titles.Names, err
}

// readingsLimit is on sensors or points, if each is to have that many weights.
func readingsLimit(weights int) memory.Limit {
	const (
		readingBytes = 4096 // its part of the basis and of the error model, its names, and its answers
		weightBytes  = 16
	)
	return memory.Limit{Most: math.MaxInt32, Bytes: float64(readingBytes + weightBytes*weights)}
}

func checkReadings(path string, count int, limit memory.Limit) error {
	if count > limit.Count() {
		return fmt.Errorf("%s has %d rows, beyond %s. Use fewer at a time", path, count, limit.Of("rows"))
	}
	return nil
}

// viewPoints sets the sensors and their view.
func (l *Layout) viewPoints(m *model.Model, path string) error {
	axes, limit := m.Axes(), readingsLimit(0)
	limited := Layout{hints: l.hints.WithRowLimit(limit)}
	points, _, err := limited.readMatrix(path, axes, table.Optional{})
	if err != nil {
		return err
	}
	if len(axes) == 1 && points.Rows == 1 {
		points = points.Transposed()
	}
	if err := checkReadings(path, points.Rows, limit); err != nil {
		return err
	}
	l.sensors.Points = points
	l.View, err = m.At(points)
	return err
}

func (l Layout) readWeights(m *model.Model, path string) (model.Batch, []string, error) {
	if !m.Fields.Complex {
		return l.readMatrix(path, nil, anyUnknowns(m))
	}
	weights, titles, err := l.hints.ReadComplexMatrix(path, anyUnknowns(m))
	if err != nil {
		return weights, nil, err
	}
	Warn(path, titles)
	if titles.Names == nil && weights.Cols != len(m.Fields.Of) {
		err = fmt.Errorf("%s: each sensor has %d weights, but the solution has %d unknowns. Give a row for each sensor",
			path, weights.Cols/2, m.Fields.Unknowns())
	}
	return weights, titles.Names, err
}

// viewMatrix sets the sensors and their view.
func (l *Layout) viewMatrix(m *model.Model, path string) error {
	limit := readingsLimit(len(m.Fields.Of))
	limited := Layout{hints: l.hints.WithRowLimit(limit)}
	weights, names, err := limited.readWeights(m, path)
	if err != nil {
		return err
	}
	if err := checkReadings(path, weights.Rows, limit); err != nil {
		return err
	}
	if names != nil { // an unknown with no column has no weight
		named := weights
		weights = kernel.New[float64](named.Rows, len(m.Fields.Of))
		for column, i := range positions(names) {
			if i >= weights.Cols {
				return fmt.Errorf("%s has a column %s, but the solution ends at u_%d",
					path, names[column], m.Fields.Unknowns()-1)
			}
			for row := range named.Rows {
				weights.Row(row)[i] += named.Row(row)[column]
			}
		}
	}
	l.sensors.Weights = weights
	if l.View, err = m.Combine(weights); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// positions returns where the values with those names lie in a solution. unknownName or partName has matched each.
func positions(names []string) (values []int) {
	for _, name := range names {
		number, part, isPart := strings.Cut(strings.TrimPrefix(name, "u_"), "_")
		i, _ := strconv.Atoi(number)
		if isPart {
			i = 2*i + slices.Index(spec.PartEndings[:], "_"+part)
		}
		values = append(values, i)
	}
	return values
}

// unknownsOf returns those that a table has columns for.
func unknownsOf(m *model.Model, names []string) ([]int, error) {
	values := positions(names)
	if !m.Fields.Complex {
		return values, nil
	}
	var unknowns []int
	for at := 0; at < len(values); at += 2 {
		if values[at]%2 != 0 || at+1 == len(values) || values[at+1] != values[at]+1 {
			return nil, fmt.Errorf("the column %s has no %s beside it. Give both parts of each reading",
				names[at], spec.ValueName("u", values[at]^1, true))
		}
		unknowns = append(unknowns, values[at]/2)
	}
	return unknowns, nil
}

// Sensors returns what was read in space, given the optional columns that a table has.
func (l Layout) Sensors(found []string) (s model.Sensors, err error) {
	if l.Required != nil {
		return l.sensors, nil
	}
	s.Unknowns, err = unknownsOf(l.View, found)
	return s, err
}

func (l Layout) viewOf(found []string) (*model.Model, error) {
	if l.Required != nil {
		return l.View, nil
	}
	unknowns, err := unknownsOf(l.View, found)
	if err != nil {
		return nil, err
	}
	return l.View.Select(unknowns)
}

// Resolve returns the view that answers the readings, given the optional columns that a table has,
// and their noise from a number or a file.
func (l Layout) Resolve(found []string, noiseFlag string) (view *model.Model, noise infer.Noise, err error) {
	if view, err = l.viewOf(found); err != nil {
		return nil, noise, err
	}
	withPoint := strings.Replace(noiseFlag, ",", ".", 1)
	if _, err := strconv.ParseFloat(withPoint, 64); err == nil && strings.Contains(noiseFlag, ",") {
		return nil, noise, fmt.Errorf("--noise %s has a comma. Write it with a decimal point", noiseFlag)
	}
	if std, err := strconv.ParseFloat(noiseFlag, 64); err == nil {
		noise.Values = []float64{std}
	} else if noise, err = l.readNoise(noiseFlag, view.SensorNames()); err != nil {
		return nil, noise, fmt.Errorf("--noise is neither a number nor a usable file: %w", err)
	}
	return view, noise, checkNoise(noise, view)
}

// checkNoise refuses a noise that does not suit a view's sensors at one time.
func checkNoise(noise infer.Noise, view *model.Model) (err error) {
	if times := view.Times(); times != nil {
		if view, err = view.AtTimes(times[:1]); err != nil {
			return err
		}
	}
	return noise.ByValue(view).Check(view.Dofs())
}

// readNoise takes one row or column for standard deviations, and a square for a covariance.
func (l Layout) readNoise(path string, sensors []string) (infer.Noise, error) {
	var distinct []string
	places := map[string]int{}
	for _, name := range sensors {
		if _, seen := places[name]; !seen {
			places[name], distinct = len(distinct), append(distinct, name)
		}
	}
	values, names, err := l.readMatrix(path, distinct, table.Optional{})
	if err != nil {
		return infer.Noise{}, err
	}
	noise := infer.Noise{Values: values.Data, Covariance: values.Rows > 1 && values.Cols > 1}
	if names == nil {
		return noise, nil
	}
	if values.Rows != 1 {
		return noise, fmt.Errorf("%s has a header and %d rows. "+
			"Give one row of standard deviations, or a covariance with no header, in the order of the table's columns",
			path, values.Rows)
	}
	noise.Values = nil
	for _, name := range sensors {
		noise.Values = append(noise.Values, values.Data[places[name]])
	}
	return noise, nil
}
