// Package formula turns arithmetic that users write into functions and their derivatives. A formula
// can compute, and nothing else: only expr's parser is used, never its evaluator.
//
// It is part of pddlvm's implementation, not of its interface.
package formula

// Formula is a function of some named values.
type Formula struct {
	program Program
	// Uses holds the position of each name that occurs.
	Uses []int
}

// Parse reads a formula of the names. An error gives the position.
func Parse(text string, names []string) (Formula, error) {
	scope := Scope{Variables: map[string]int{}}
	for i, name := range names {
		scope.Variables[name] = i
	}
	var tape Tape
	term, err := tape.Parse(text, scope)
	if err != nil {
		return Formula{}, err
	}
	return Formula{tape.Program(term), tape.Program(tape.all()...).Variables()}, nil
}

// Eval takes a value for each of the names, in order. Any number of goroutines may call it.
func (f Formula) Eval(values []float64) float64 {
	var onStack [64]float64
	return f.program.Run(values, onStack[:0])[0]
}
