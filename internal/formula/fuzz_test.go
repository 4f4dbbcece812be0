package formula

import (
	"math"
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/internal/fuzztest"
)

// A formula is refused with its place, or keeps its value when its names are declared in another order.
func FuzzFormula(f *testing.F) {
	fuzztest.Seed(f, 500, "-x^2 + atan2(k[0], 2.5e-1) / (1 + exp(x))", "(x < 1 and not k_0 >= 2) * max(x, pi) ** 3")
	f.Fuzz(func(t *testing.T, text string) {
		one, err := Parse(text, []string{"x", "k_0"})
		if err != nil {
			if !strings.Contains(err.Error(), "character") {
				t.Error(err)
			}
			return
		}
		other, err := Parse(text, []string{"k_0", "y", "x"})
		if err != nil {
			t.Fatal(err)
		}
		a, b := one.Eval([]float64{0.3, 1.7}), other.Eval([]float64{1.7, 9, 0.3})
		if a != b && !(math.IsNaN(a) && math.IsNaN(b)) {
			t.Errorf("%g and %g", a, b)
		}
	})
}
