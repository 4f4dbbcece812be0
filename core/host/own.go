package host

import "context"

// Solution is what a host's own solver gives for one case.
type Solution struct {
	U []float64 // empty for a host that gives outputs alone
	// Outputs has the values of each of the problem's Outputs that has no Evaluate, by name.
	Outputs map[string][]float64
}

// Solver is a host's own way to solve a case. start is our best guess of the solution, or nil. A case
// has failed if a value is not finite, or if the error wraps ErrFailed, whose text then gives the cause.
// Any other error ends the work. Once ctx is cancelled, a solver that can give up does so, with ctx.Err().
type Solver func(ctx context.Context, p, start []float64) (Solution, error)

// Output is a named function of a solution, such as a peak stress.
type Output struct {
	Name string
	// Evaluate returns as many values at every case, and fails as a Solver does. It is nil if the Solver gives them.
	Evaluate func(u, p []float64) ([]float64, error)
}

// Given are cases that the host has solved already, one a row.
type Given struct{ P, U Vectors }
