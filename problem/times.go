package problem

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/settings"
)

// parseTimes reads the key times, which may be missing: a list, the name of a file, or even steps.
func parseTimes(value any, s *source) (times []float64, err error) {
	switch value := value.(type) {
	case nil:
		return nil, nil
	case string:
		times, err = readTimes(s.resolve(value))
	case settings.Table:
		times, err = evenTimes(value)
	default:
		var ok bool
		if times, ok = settings.Numbers(value); !ok {
			err = errors.New(`give a list of finite numbers, a file such as "times.txt", or {stop = 2.0, steps = 100}`)
		}
	}
	if err != nil {
		return nil, err
	}
	return times, spec.CheckTimes(times)
}

func readTimes(path string) ([]float64, error) {
	m, err := readRows(path)
	if err == nil && m.Rows > 1 && m.Cols > 1 {
		err = fmt.Errorf("%s has %d rows of %d numbers. Give one time on each line", path, m.Rows, m.Cols)
	}
	return m.Data, err
}

func evenTimes(table settings.Table) ([]float64, error) {
	var keys struct {
		Start float64 `json:"start"`
		Stop  float64 `json:"stop"`
		Steps int     `json:"steps" min:"1" max:"1e7"`
	}
	if err := settings.Assign(&keys, table); err != nil {
		return nil, err
	}
	if keys.Steps == 0 || table["stop"] == nil {
		return nil, errors.New("even steps need stop and steps, such as {start = 0.0, stop = 2.0, steps = 100}")
	}
	times := floats.Span(make([]float64, keys.Steps+1), keys.Start, keys.Stop)
	times[keys.Steps] = keys.Stop
	return times, nil
}
