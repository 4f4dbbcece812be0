package optim

import (
	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Machine is where learners take their steps.
type Machine struct {
	Target    device.Target // resolved
	Threads   int
	Team      *ranks.Group // nil on one rank
	LocalRank int          // chooses among several cards
	// Poll is called often while the caller's goroutine waits. An error from it stops the work.
	Poll func() error
}

// Open starts a device with that many threads.
func (m Machine) Open(threads int) (*device.Device, error) {
	return device.Open(m.Target, threads, m.LocalRank)
}

// A block is the steps between two visits of a learner's state to Go's memory, where SOAP's axes are
// turned. The way from a GPU is longer, and its steps shorter.
const (
	localBlockSteps  = 32
	remoteBlockSteps = 128
)

// BlockSteps returns the steps of a block.
func (m Machine) BlockSteps() int {
	if m.Target.Remote() {
		return remoteBlockSteps
	}
	return localBlockSteps
}
