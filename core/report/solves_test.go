package report

import (
	"math"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/core/model"
)

func TestTheOutlookFollowsTheLastHalfOfTheSolves(t *testing.T) {
	for want, errorAfter := range map[string]func(solves float64) float64{
		"by about 36%, from 6.3e-04 to 4.0e-04": func(n float64) float64 { return min(1/(n*n), 1.0/400) },
		"would probably buy little":             func(n float64) float64 { return max(1/(n*n), 1.0/400) },
		"too noisy":                             func(n float64) float64 { return math.Pow(30, math.Mod(n, 4)) / n },
		"would buy nothing":                     func(n float64) float64 { return math.Pow(n, -9) },
		"too few times":                         func(n float64) float64 { return math.Sqrt(7 - n) },
		"measured once":                         func(n float64) float64 { return n - 39 },
	} {
		parts := load(t, "v1-recorded").Parts
		parts.History = nil
		for solves := 2; solves <= 40; solves += 2 {
			moment := model.Moment{Solves: solves, Forward: model.Number(errorAfter(float64(solves)))}
			parts.History = append(parts.History, moment)
		}
		if text := solvesSection(model.New(parts)).Text; !strings.Contains(text, want) {
			t.Errorf("%q is not in %q", want, text)
		}
	}
}

func TestPayingNeedsTheTimeOfASolve(t *testing.T) {
	s := model.Summary{Seconds: 100, Solves: 10, FullSolves: 30, SolveSeconds: 10}
	if text := cost(s, 0); !strings.Contains(text, "pays after about 30 queries") {
		t.Errorf("the solves that it began with are not counted: %s", text)
	}
	s.SolveSeconds = 0
	if text := cost(s, 0); strings.Contains(text, "pays") {
		t.Error(text)
	}
}
