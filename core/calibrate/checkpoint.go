package calibrate

import "github.com/pddlvm/pddlvm/internal/archive"

// Put adds the cases to a checkpoint.
func (c Cases) Put(a *archive.Archive) {
	archive.Put(a, "checkpoint.solved.parameters", c.P)
	archive.PutPart(a, "checkpoint.solved.solutions", c.U)
}

// GetCases is the inverse of Put. A failure is left in the archive.
func GetCases(a *archive.Archive, parameters, dofs int) Cases {
	p := archive.Get[float64](a, "checkpoint.solved.parameters", archive.Any, parameters)
	return Cases{P: p, U: archive.GetPart[float64](a, "checkpoint.solved.solutions", p.Rows, dofs)}
}
