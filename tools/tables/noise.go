package tables

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/cli"
)

var (
	anyPrior = regexp.MustCompile(`^[^/]*[a-zA-Z]\s*\([^/]*\)[^/a-df-zA-DF-Z]*$`)
	// firstPrior matches a prior with its two arguments, or a number, and the comma after it.
	firstPrior = regexp.MustCompile(`^\s*(?:([a-zA-Z]+)\s*\(([^,()]+),([^,()]+)\)|([^,()]+))\s*(?:,|$)`)
)

// ResolveUnknown is Resolve for a flag that may also hold priors: one, or one for each of the readings' groups.
func (l Layout) ResolveUnknown(found []string, noiseFlag string, groups []int) (*model.Model, infer.Noise, error) {
	if _, err := os.Stat(noiseFlag); err == nil || !anyPrior.MatchString(noiseFlag) {
		if len(groups) > 0 {
			return nil, infer.Noise{}, cli.Misuse("--groups share a noise that is inferred. " +
				`Give a prior, such as --noise "loguniform(1e-4, 1e-1)", or leave --groups out`)
		}
		return l.Resolve(found, noiseFlag)
	}
	priors, err := parsePriors(noiseFlag)
	if err != nil {
		return nil, infer.Noise{}, err
	}
	if len(priors) == 1 && len(groups) > 0 {
		priors = slices.Repeat(priors, min(max(slices.Max(groups)+1, 1), len(groups)))
	}
	view, err := l.viewOf(found)
	if err != nil {
		return nil, infer.Noise{}, err
	}
	noise := infer.Noise{Groups: groups}
	if noise.Prior, err = infer.NoisePrior(priors); err != nil {
		return nil, noise, fmt.Errorf("--noise: %w", err)
	}
	return view, noise, checkNoise(noise, view)
}

// NoiseColumns returns the names of the noise's groups in a table, which differ from all that are taken.
func NoiseColumns(noise infer.Noise, taken []string) (names []string) {
	if noise.Prior == nil {
		return nil
	}
	names = noise.Prior.Names(spec.All)
	for slices.ContainsFunc(names, func(name string) bool { return slices.Contains(taken, name) }) {
		for i, name := range names {
			names[i] = "sensor_" + name
		}
	}
	return names
}

// parsePriors reads a list such as "loguniform(1e-4, 1e-2), 0.1", where a number is a constant.
func parsePriors(text string) (priors []spec.Block, err error) {
	misuse := cli.Misuse(`--noise %q is no list of priors. Write one as "loguniform(1e-4, 1e-2)", `+
		"and put commas between those of the groups", text)
	for rest := text; strings.TrimSpace(rest) != ""; {
		parts := firstPrior.FindStringSubmatch(rest)
		if parts == nil {
			return nil, misuse
		}
		rest = rest[len(parts[0]):]
		kind, first, second := strings.ToLower(parts[1]), parts[2], parts[3]
		if kind == "" {
			kind, first, second = string(spec.Uniform), parts[4], parts[4]
		}
		a, firstErr := strconv.ParseFloat(strings.TrimSpace(first), 64)
		b, secondErr := strconv.ParseFloat(strings.TrimSpace(second), 64)
		if firstErr != nil || secondErr != nil {
			return nil, misuse
		}
		priors = append(priors, spec.Block{Prior: spec.Prior(kind), A: []float64{a}, B: []float64{b}})
	}
	return priors, nil
}
