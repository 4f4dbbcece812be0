package formula

import (
	"math"
	"strings"
	"testing"
)

var names, values = []string{"x", "kappa_0", "len"}, []float64{3, 0.5, 2}

func TestValues(t *testing.T) {
	for text, want := range map[string]float64{
		"-x^2": -9, "-x**2": -9, "2^3^2": 512, "2^-1": 0.5, "1/2": 0.5, "1. + 1.e1": 11, "010": 10, "x - len - 1": 0, "1e9 * .5": 5e8, "\u2212x": -3,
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
		"2*kapa_0": `character 3: the name "kapa_0" is not known. Did you mean "kappa_0"`, "1 + sine(x)": `Did you mean "sin"`,
		"2x": "character", "": "character 1", "x // 2": "character 3: // is no operator", "sin(x, x)": "one argument",
		`"text"`: "not arithmetic", "len(x)": "not a known function", "x % 2": "not a known",
		strings.Repeat("x+", 6000): "limit", strings.Repeat("-", 600) + "x": "nests",
	} {
		if _, err := Parse(text, names); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s gives %v, want %q", text, err, want)
		}
	}
}
