package main

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/core/train"
)

func TestANarrowTerminalKeepsTheFigures(t *testing.T) {
	p := train.Progress{Stage: train.StageTrain, Done: 0.5, Seconds: 1800, Solves: 20, Error: 2e-4, SecondsLeft: 18000}
	want := "training [#####------]  50% 30 min  solves 20  error 2.0e-04  5.0 h left"
	if got := progressLine(p, len(want)); got != want {
		t.Errorf("got %q", got)
	}
	p.Error, p.SecondsLeft = math.NaN(), math.NaN()
	if got := progressLine(p, math.MaxInt); !strings.HasSuffix(got, "solves 20") {
		t.Errorf("got %q", got)
	}
}

func TestALogGetsALineEachMinute(t *testing.T) {
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	b := newBar(log)
	for second := range 600 {
		b.show(train.Progress{Stage: train.StageTrain, Done: 0.01, Seconds: float64(second)})
	}
	if err := log.Close(); err != nil {
		t.Fatal(err)
	}
	if text, _ := os.ReadFile(log.Name()); strings.Count(string(text), "\n") != 10 {
		t.Errorf("the log of ten minutes is\n%s", text)
	}
}
