package formula

import (
	"math"
	"math/cmplx"
)

// ImaginaryUnit is its name, in a formula that may be complex.
const ImaginaryUnit = "i"

var complexUnary = map[string]func(complex128) complex128{
	"-":   func(a complex128) complex128 { return -a },
	"+":   func(a complex128) complex128 { return a },
	"abs": func(a complex128) complex128 { return complex(cmplx.Abs(a), 0) },

	"sin": cmplx.Sin, "cos": cmplx.Cos, "tan": cmplx.Tan, "asin": cmplx.Asin, "acos": cmplx.Acos, "atan": cmplx.Atan,
	"sinh": cmplx.Sinh, "cosh": cmplx.Cosh, "tanh": cmplx.Tanh, "exp": cmplx.Exp, "log": cmplx.Log, "sqrt": cmplx.Sqrt,
}

var complexBinary = map[string]func(a, b complex128) complex128{
	"+": func(a, b complex128) complex128 { return a + b },
	"-": func(a, b complex128) complex128 { return a - b },
	"*": func(a, b complex128) complex128 { return a * b },
	"/": func(a, b complex128) complex128 { return a / b },
	"^": cmplx.Pow,
}

// EvalComplex is Eval for a formula whose last name is the imaginary unit. values are those of the others. An
// operation that needs real numbers, such as a comparison, gives NaN for complex ones.
func (f Formula) EvalComplex(values []float64) complex128 {
	return Translate(f.program, Algebra[complex128]{
		Constant: func(value float64) complex128 { return complex(value, 0) },
		Variable: func(position int) complex128 {
			if position == len(values) {
				return 1i
			}
			return complex(values[position], 0)
		},
		Unary:  applyUnary,
		Binary: applyBinary,
	})[0]
}

func applyUnary(op string, a complex128) complex128 {
	if value := unary[op](real(a)); imag(a) == 0 && !math.IsNaN(value) {
		return complex(value, 0)
	}
	if f := complexUnary[op]; f != nil {
		return f(a)
	}
	return cmplx.NaN()
}

func applyBinary(op string, a, b complex128) complex128 {
	if value := binary[op](real(a), real(b)); imag(a) == 0 && imag(b) == 0 && !math.IsNaN(value) {
		return complex(value, 0)
	}
	if f := complexBinary[op]; f != nil {
		return f(a, b)
	}
	return cmplx.NaN()
}
