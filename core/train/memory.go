package train

import (
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/memory"
)

// checkMemory refuses a job whose largest arrays cannot fit: running out would end the host's process.
func checkMemory(problem *host.Problem, o spec.Options) error {
	dofs, width := float64(problem.Dofs), float64(o.Width)
	size := min(float64(o.BasisSize), dofs)
	for _, need := range []struct {
		bytes        float64
		what, remedy string
	}{
		{8 * dofs * (5*size + 100), "the basis", "Lower basis_size"},
		{8 * dofs * 2 * float64(o.Solves), "the held-out solves", "Lower solves"},
		{4 * 2 * float64(o.Pool) * (size + float64(len(problem.Space.Entries))), "the pool", "Lower pool"},
		{4 * float64(o.Depth) * width * (40*width + 32*float64(o.Batch)), "the networks", "Lower width, depth or batch"},
	} {
		if !memory.Fits(need.bytes) {
			return fault.Argument.Errorf("%s may need %.1f GB, but this machine has %.1f GB. %s", need.what, need.bytes/1e9, memory.Total()/1e9, need.remedy)
		}
	}
	return nil
}
