package formula

import "math"

// Softplus returns log(1 + exp(s)).
func Softplus(s float64) float64 { return max(s, 0) + math.Log1p(math.Exp(-math.Abs(s))) }

// truth is 1 or 0, so that a comparison can be a factor.
func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

var unary = map[string]func(float64) float64{
	"-":       func(a float64) float64 { return -a },
	"+":       func(a float64) float64 { return a },
	"not":     func(a float64) float64 { return truth(a == 0) },
	"sigmoid": func(a float64) float64 { return 1 / (1 + math.Exp(-a)) },

	"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
	"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh,
	"exp": math.Exp, "log": math.Log, "sqrt": math.Sqrt, "abs": math.Abs, "softplus": Softplus,
}

var synonyms = map[string]string{"**": "^", "&&": "and", "||": "or"}

var binary = map[string]func(a, b float64) float64{
	"+":  func(a, b float64) float64 { return a + b },
	"-":  func(a, b float64) float64 { return a - b },
	"*":  func(a, b float64) float64 { return a * b },
	"/":  func(a, b float64) float64 { return a / b },
	"<":  func(a, b float64) float64 { return truth(a < b) },
	"<=": func(a, b float64) float64 { return truth(a <= b) },
	">":  func(a, b float64) float64 { return truth(a > b) },
	">=": func(a, b float64) float64 { return truth(a >= b) },
	"==": func(a, b float64) float64 { return truth(a == b) },
	"!=": func(a, b float64) float64 { return truth(a != b) },

	"and": func(a, b float64) float64 { return truth(a != 0 && b != 0) },
	"or":  func(a, b float64) float64 { return truth(a != 0 || b != 0) },

	"^": math.Pow, "min": math.Min, "max": math.Max, "atan2": math.Atan2,
}
