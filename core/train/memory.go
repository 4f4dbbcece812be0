package train

import (
	"fmt"
	"math"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
)

// largeDofs is the size from which memory counts for more than the collector's time.
const largeDofs = 20_000

// checkMemory refuses a job whose largest arrays cannot fit: running out would end the host's process.
// It returns the most vectors for a grown basis, which by default is as many as fit.
func checkMemory(s *host.Session, o spec.Options, room float64) (vectors int, err error) {
	const copies, others, fewest = 6, 130, 16 // in vectors of the solution's length
	hidden := fit.AlphaHidden(o, o.BasisSize)
	problem := s.Problem
	dofs, width := float64(max(problem.Dofs, 1)), float64(hidden[0])
	size, remedy := float64(min(o.BasisSize, s.Fields.Dofs())), "Lower basis_size, or use a coarser mesh"
	if o.Basis == "chebyshev" {
		size, remedy = min(basis.ChebyshevCount(problem, o.ChebyshevTerms), dofs), "Lower chebyshev_terms"
	} else if o.BasisSize == spec.DefaultOptions().BasisSize {
		size = min(size, max(math.Floor((room/8/dofs-others)/copies), fewest))
	}
	networks := 4 * float64(len(hidden)) * width * (40*width + 32*float64(o.Batch)) // with SOAP and a batch
	for _, need := range []struct {
		bytes        float64
		what, remedy string
	}{
		{8 * dofs * (copies*size + others), fmt.Sprintf("a basis of %.0f vectors", size), remedy},
		{8 * dofs * 2 * float64(o.Solves), "the held-out solves", "Lower solves"},
		{4 * 2 * float64(o.Pool) * (size + float64(len(problem.Space.Entries))), "the pool", "Lower pool"},
		{networks, "the networks", "Lower width, depth or batch"},
	} {
		if need.bytes > room {
			return 0, fault.Argument.Errorf("%s may need %.1f GB, but this machine has %.1f GB for it. %s",
				need.what, need.bytes/1e9, room/1e9, need.remedy)
		}
	}
	return int(size), nil
}

// solutionsThatFit returns how many vectors of a solution's length take a share of this rank's memory.
func (h *hosted) solutionsThatFit(share float64) int {
	return int(share * h.room / 8 / float64(h.outline.Fields.Longest()))
}

// spanVectors returns the most that a basis of full solves may have. No network reads it, so by default it is long.
func (h *hosted) spanVectors() int {
	const fewest, most, share = 16, 512, 0.1 // it is held up to four times
	if h.Options.BasisSize != spec.DefaultOptions().BasisSize {
		return h.Options.BasisSize
	}
	return min(max(h.solutionsThatFit(share), fewest), most)
}

// mostCases returns the most full solves that a run keeps.
func (h *hosted) mostCases() int {
	const fewest, share = 16, 0.25
	return min(max(h.solutionsThatFit(share), fewest), largestPool)
}
