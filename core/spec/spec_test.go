package spec

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/internal/ranks"

	"gonum.org/v1/gonum/stat"
)

func block(name string, size int, prior Prior, a, b float64) Block {
	return Block{Name: name, Size: size, Prior: prior, A: []float64{a}, B: []float64{b}}
}

func TestPriorsHaveTheirMomentsAndCoordinates(t *testing.T) {
	var s Space
	for _, b := range []Block{
		block("n", 0, Normal, 2e11, 1e9), block("x", 0, Uniform, 0.1, 1),
		block("ln", 0, LogNormal, 1, 0.3), block("lu", 0, LogUniform, 1e-2, 1e2),
	} {
		if err := s.Add(b); err != nil {
			t.Fatal(err)
		}
	}
	sequence := s.Sequence(StreamPool, 1)
	for at, mean := range []float64{2e11, 0.55, math.Exp(1.045), 99.99 / math.Log(1e4)} {
		e, values := s.Entries[at], make([]float64, 20000)
		coordinate := e.Coordinate(true)
		for i := range values {
			values[i] = sequence.At(i)[at]
			back, _ := coordinate.Decode(float64(coordinate.Encode(values[i])), 0)
			if math.Abs(back/values[i]-1) > 1e-6 {
				t.Fatalf("%s: %g comes back as %g", e.Name, values[i], back)
			}
		}
		if m, v := stat.MeanVariance(values, nil); math.Abs(m/mean-1) > 2e-3 || math.Abs(v/e.Variance()-1) > 1e-2 {
			t.Errorf("%s: mean %g and variance %g, want %g and %g", e.Name, m, v, mean, e.Variance())
		}
	}
	if fresh := s.Sequence(StreamPool, 1).At(7); !slices.Equal(fresh, sequence.At(7)) {
		t.Error("a draw depends on how many were made before it")
	}
}

func TestBadBlocksAreRefusedAndChangeNothing(t *testing.T) {
	var s Space
	if err := s.Add(block("kappa", 2, Normal, 0, 1)); err != nil {
		t.Fatal(err)
	}
	for _, test := range []struct {
		b    Block
		want string
	}{
		{block("u", 0, Normal, 0, 1), "clash"},
		{block("u_3", 0, Normal, 0, 1), "clash"},
		{block("kappa_std", 0, Normal, 0, 1), "clash"},
		{block("kappa", 0, Normal, 0, 1), "taken"},
		{block("kappa_1", 0, Normal, 0, 1), "taken"},
		{block("a,b", 0, Normal, 0, 1), "letters"},
		{block("a", -1, Normal, 0, 1), "size"},
		{block("a", 0, Normal, 0, 0), "must be positive"},
		{block("a", 0, LogUniform, 0, 1), "positive bounds"},
		{block("a", 0, Uniform, math.NaN(), 1), "finite"},
		{block("a", 0, LogNormal, 2e11, 1), "finite"},
	} {
		if err := s.Add(test.b); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%+v: got %v, want %q", test.b, err, test.want)
		}
	}
	if got := s.Names(All); !slices.Equal(got, []string{"kappa_0", "kappa_1"}) {
		t.Errorf("the entries are %v", got)
	}
}

func TestOptions(t *testing.T) {
	o, err := DefaultOptions().WithText("[train]\nseconds = 60\nseed = 9007199254740993")
	if err == nil {
		o, err = o.WithText("steps = 10")
	}
	if err != nil || o.Seed != 9007199254740993 || o.Steps != 10 || o.Seconds != 0 {
		t.Errorf("got %+v and %v, want the seed kept and the budget replaced", o, err)
	}
	for text, want := range map[string]string{
		"secnds = 1":         `Did you mean "seconds"?`,
		"steps = 0":          "at least 1",
		"steps = 1.5":        "whole number",
		"seconds = inf":      "finite",
		`optimizer = "sopa"`: `Did you mean "soap"?`, "optimizer = soap": "line 1",
		"resume = 1":    "true or false",
		"resume = true": "needs checkpoint", "precondition = false": `estimator = "direct"`,
	} {
		o, err := DefaultOptions().WithText(text)
		if err == nil {
			err = o.Validate(false)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestFields(t *testing.T) {
	f, err := DeclareFields(4, []Declared{{"u", []int{3, 1}}}, ranks.Rows{})
	if err != nil || !slices.Equal(f.Of, []int32{1, 0, 1, 0}) || !slices.Equal(f.Names, []string{"u", "u_rest"}) {
		t.Errorf("got %+v and %v", f, err)
	}
	for want, declared := range map[string][]Declared{
		"no unknown u_4": {{"p", []int{4}}},
		"already":        {{"p", []int{1}}, {"q", []int{1}}},
	} {
		if _, err := DeclareFields(4, declared, ranks.Rows{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
