package train

import (
	"errors"
	"sync"
	"time"

	"github.com/pddlvm/pddlvm/internal/fault"
)

// launch runs tasks on at most that many goroutines, and sends their errors once all have ended.
func launch(tasks []func() error, goroutines int) <-chan error {
	finished, slots := make(chan error, 1), make(chan struct{}, goroutines)
	errs := make([]error, len(tasks))
	var group sync.WaitGroup
	for i, task := range tasks {
		group.Go(func() {
			defer fault.Recover(&errs[i])
			slots <- struct{}{}
			defer func() { <-slots }()
			errs[i] = task()
		})
	}
	go func() {
		group.Wait()
		finished <- errors.Join(errs...)
	}()
	return finished
}

// await reports progress until the tasks have ended. If the monitor stops the run, it calls halt,
// and still waits for them.
func (l *loop) await(finished <-chan error, halt func()) error {
	ticker := time.NewTicker(ReportInterval)
	defer ticker.Stop()
	for {
		select {
		case err := <-finished:
			return err
		case <-ticker.C:
			if err := l.poll(); err != nil {
				halt()
				return errors.Join(err, <-finished)
			}
		}
	}
}

// period returns the steps of a block.
func (l *loop) period() int {
	if l.target.Remote() {
		return remoteBlockSteps
	}
	return blockSteps
}

// deviceThreads returns the threads of one of several learners. A small graph only loses by having more.
func (l *loop) deviceThreads(of *learner, learners int) int {
	if width := of.networks[0].shapes()[0][1]; of.batch*width*width < 1<<23 && width < 1024 {
		return 1
	}
	return max(l.threads/learners, 1)
}
