package ranks

import (
	"os"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/pddlvm/pddlvm/internal/parallel"
)

// Place is a process's share of its machine.
type Place struct {
	Index, Count int // among the ranks on the machine
	Threads      int
}

// Place finds the ranks on this machine. The launcher's count comes first, as it knows of other groups.
func (g *Group) Place() Place {
	type seat struct {
		Machine string
		Cores   unix.CPUSet
	}
	var own seat
	own.Machine, _ = os.Hostname()
	_ = unix.SchedGetaffinity(0, &own.Cores) // without it, all ranks count as rivals
	var place Place
	rivals := 0
	for rank, other := range Gather(g, own) {
		if other.Machine != own.Machine {
			continue
		}
		if place.Count++; rank < g.Rank() {
			place.Index++
		}
		if other.Cores == own.Cores {
			rivals++
		}
	}
	place.Index = LocalRank(place.Index)
	if g != nil {
		known := place.Count
		place.Count = max(known, fromLauncher(0, "OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"))
		if rivals == known && own.Cores.Count() > 1 { // no rank is bound to cores of its own
			rivals = place.Count
		}
	}
	place.Threads = max(parallel.Allowed()/rivals, 1)
	return place
}

// LocalRank returns the launcher's number for this process on its machine, if there is a launcher.
func LocalRank(otherwise int) int {
	return fromLauncher(otherwise, "OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "SLURM_LOCALID")
}

func fromLauncher(otherwise int, names ...string) int {
	for _, name := range names {
		if value, err := strconv.Atoi(os.Getenv(name)); err == nil && value >= 0 {
			return value
		}
	}
	return otherwise
}
