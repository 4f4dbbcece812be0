package problem

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/settings"
)

// fieldPrior is the word for a random field, which a block holds as a normal or a lognormal prior.
const fieldPrior = "field"

// parameterKeys are those of a [[parameter]].
type parameterKeys struct {
	Name  string `json:"name"`
	Size  int    `json:"size" min:"1"`
	Prior string `json:"prior"`
	Known bool   `json:"known"`

	Low           []float64 `json:"low"`
	High          []float64 `json:"high"`
	Mean          []float64 `json:"mean"`
	Std           []float64 `json:"std"`
	LogMean       []float64 `json:"log_mean"`
	LogStd        []float64 `json:"log_std"`
	Probabilities []float64 `json:"probabilities"`
	Values        []float64 `json:"values"`
	Periodic      bool      `json:"periodic"`
	Cov           any       `json:"cov"`

	Points     any       `json:"points"`
	Length     []float64 `json:"length"`
	Smoothness any       `json:"smoothness"`
	Log        bool      `json:"log"`
	Modes      int       `json:"modes" min:"1"`
}

func (s *source) parseBlock(table settings.Table) (spec.Block, error) {
	var keys parameterKeys
	if err := settings.Assign(&keys, table); err != nil {
		return spec.Block{}, err
	}
	if keys.Name == "" || keys.Prior == "" {
		return spec.Block{}, fmt.Errorf(`it needs a name and a prior, such as name = "kappa" and prior = "uniform"`)
	}
	block := spec.Block{
		Name: keys.Name, Size: keys.Size, Prior: spec.Prior(keys.Prior), Known: keys.Known, Periodic: keys.Periodic,
	}
	if keys.Prior == fieldPrior {
		if err := checkArguments(table, "points", "length", "std", "mean", "smoothness", "log", "modes"); err != nil {
			return block, err
		}
		return s.parseField(block, keys)
	}
	first, second, err := block.Prior.Arguments()
	if err != nil {
		return block, fmt.Errorf(`%w. A random field has prior = %q`, err, fieldPrior)
	}
	if keys.Cov != nil && (block.Prior == spec.Normal || block.Prior == spec.LogNormal) {
		second = "cov"
	}
	if err := checkArguments(table, first, second); err != nil {
		return block, err
	}
	arguments := map[string][]float64{
		"low": keys.Low, "high": keys.High, "mean": keys.Mean, "std": keys.Std,
		"log_mean": keys.LogMean, "log_std": keys.LogStd, "probabilities": keys.Probabilities, "values": keys.Values,
	}
	block.A, block.B = arguments[first], arguments[second]
	if keys.Cov != nil {
		block.Joint = new(spec.Joint)
		block.Joint.Covariance, err = s.rows("cov", keys.Cov, readRows)
		block.Size = cmp.Or(block.Size, block.Joint.Covariance.Rows)
	}
	return block, err
}

// checkArguments refuses a table that lacks one of its prior's two arguments, or has one of another prior.
func checkArguments(table settings.Table, first, second string, optional ...string) error {
	takes := fmt.Sprintf("A %s prior takes %s and %s", table["prior"], first, second)
	if optional != nil {
		takes += ", and may have " + strings.Join(optional, ", ")
	}
	own := slices.Concat([]string{"name", "size", "prior", "known", "periodic", first, second}, optional)
	for _, key := range slices.Sorted(maps.Keys(table)) {
		if !slices.Contains(own, key) {
			return fmt.Errorf("%q does not belong here. %s", key, takes)
		}
	}
	if table[first] == nil || table[second] == nil {
		return fmt.Errorf("%q lacks an argument. %s", table["name"], takes)
	}
	return nil
}

func (s *source) parseField(block spec.Block, keys parameterKeys) (_ spec.Block, err error) {
	const usualSmoothness = 1.5
	joint := &spec.Joint{Length: keys.Length, Smoothness: usualSmoothness, Modes: keys.Modes}
	if joint.Points, err = s.rows("points", keys.Points, readCoordinates); err != nil {
		return block, err
	}
	if numbers, isNumber := settings.Numbers([]any{keys.Smoothness}); isNumber {
		joint.Smoothness = spec.Smoothness(numbers[0])
	} else if keys.Smoothness == math.Inf(1) {
		joint.Smoothness = spec.Smoothness(math.Inf(1))
	} else if keys.Smoothness != nil {
		return block, errors.New("smoothness must be a number, such as 1.5, or inf")
	}
	block.Joint, block.Size = joint, cmp.Or(block.Size, joint.Points.Rows)
	block.Prior, block.A, block.B = spec.Normal, []float64{0}, []float64{1}
	if keys.Log {
		block.Prior = spec.LogNormal
	}
	if keys.Mean != nil {
		block.A = keys.Mean
	}
	if keys.Std != nil {
		block.B = keys.Std
	}
	return block, nil
}

// rows reads a key's value: a list of rows, or the path of a file. A row of one number needs no brackets.
func (s *source) rows(key string, value any, read func(path string) (spec.Batch, error)) (m spec.Batch, err error) {
	if path, isPath := value.(string); isPath {
		if m, err = read(s.resolve(path)); err != nil {
			err = fmt.Errorf("%s: %w", key, err)
		}
		return m, err
	}
	list, _ := value.([]any)
	for _, item := range list {
		row, isRow := settings.Numbers(item)
		if m.Rows == 0 {
			m = kernel.New[float64](0, len(row))
		}
		if !isRow || len(row) != m.Cols {
			break
		}
		m.Append(row)
	}
	if m.Rows == 0 || m.Rows < len(list) {
		return m, fmt.Errorf("%s must be a file's name in quotes, or rows of finite numbers that are equally long, "+
			"such as [[1, 0.5], [0.5, 2]]", key)
	}
	return m, nil
}
