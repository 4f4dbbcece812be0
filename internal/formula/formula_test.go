package formula

import (
	"math"
	"strings"
	"testing"
)

var names, values = []string{"x", "kappa_0", "len"}, []float64{3, 0.5, 2}

func TestValues(t *testing.T) {
	for text, want := range map[string]float64{
		"-x^2": -9, "-x**2": -9, "2^3^2": 512, "2^-1": 0.5, "1/2": 0.5, "1. + 1.e1": 11,
		"010": 10, "x - len - 1": 0, "1e9 * .5": 5e8, "\u2212x": -3,
		"kappa[0] + kappa_0": 1, "sin(pi/2) + abs(-x)": 4, "min(x, 1) + max(x, 1)": 4, "softplus(0)": math.Ln2,
		"5 * (1 < x <= 3)": 5, "x < 1 or not (len == 2)": 0, "x == 3 and len != 3": 1,
	} {
		if f, err := Parse(text, names); err != nil || math.Abs(f.Eval(values)-want) > 1e-15 {
			t.Errorf("%s is not %g; error %v", text, want, err)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"2*kapa_0":    `character 3: the name "kapa_0" is not known. Did you mean "kappa_0"`,
		"1 + sine(x)": `Did you mean "sin"`,
		"2x":          "character", "x = 1": "no = sign", "": "character 1", "x // 2": "character 3: // is no operator",
		"sin(x, x)": "one argument",
		`"text"`:    "not arithmetic", "len(x)": "not a known function", "x % 2": "not a known",
		strings.Repeat("x+", 6000): "limit", strings.Repeat("-", 600) + "x": "nests",
	} {
		if _, err := Parse(text, names); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s gives %v, want %q", text, err, want)
		}
	}
}

func TestEveryDerivativeAgreesWithDifferences(t *testing.T) {
	var texts []string
	for op := range unary {
		texts = append(texts, op+"(x*y)")
	}
	for op := range binary {
		if op[0] >= 'a' && op != "and" && op != "or" {
			texts = append(texts, op+"(x*y, x/y)", op+"(x/y, x*y)")
		} else {
			texts = append(texts, "(x*y) "+op+" (x/y)")
		}
	}
	for _, text := range append(texts, "x^1", "x^2", "(-x)^3", "x^-2", "d(x^3*sin(x), x)") {
		var tape Tape
		scope := Scope{Variables: map[string]int{"x": 0, "y": 1}, Axes: map[string]Rule{"x": tape.By(0)}}
		f, errF := tape.Parse(text, scope)
		slope, errSlope := tape.Parse("d("+text+", x)", scope)
		if errF != nil || errSlope != nil {
			t.Fatal(errF, errSlope)
		}
		at := func(x float64) []float64 { return tape.Program(f, slope).Run([]float64{x, 0.8}, nil) }
		if got, want := at(0.6)[1], (at(0.6 + 1e-6)[0]-at(0.6 - 1e-6)[0])/2e-6; !(math.Abs(got-want) < 1e-7) {
			t.Errorf("the slope of %s is %g, and differences give %g", text, got, want)
		}
	}
}

func TestNestedDerivativesMeetALimit(t *testing.T) {
	var tape Tape
	text := strings.Repeat("d(", 200) + "exp(sin(x)/x)" + strings.Repeat(", x)", 200)
	_, err := tape.Parse(text, Scope{Variables: map[string]int{"x": 0}, Axes: map[string]Rule{"x": tape.By(0)}})
	if err == nil || !strings.Contains(err.Error(), "more than 10000 operations") {
		t.Errorf("the error is %v", err)
	}
}
