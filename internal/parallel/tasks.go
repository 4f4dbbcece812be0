package parallel

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/pddlvm/pddlvm/internal/fault"
)

// PollInterval is the time between two reports of progress.
const PollInterval = 100 * time.Millisecond

// Task is work for another goroutine. It should return soon once its context is cancelled.
type Task func(context.Context) error

// Tasks are some that have been launched. Await or Halt them, once.
type Tasks struct {
	finished chan error
	cancel   context.CancelFunc
}

// Launch runs tasks on at most that many goroutines. A panic in one becomes its error.
func Launch(goroutines int, tasks ...Task) Tasks {
	ctx, cancel := context.WithCancel(context.Background())
	launched := Tasks{make(chan error, 1), cancel}
	slots := make(chan struct{}, goroutines)
	errs := make([]error, len(tasks))
	var group sync.WaitGroup
	for i, task := range tasks {
		group.Go(func() {
			defer fault.Recover(&errs[i])
			slots <- struct{}{}
			defer func() { <-slots }()
			if ctx.Err() == nil {
				errs[i] = task(ctx)
			}
		})
	}
	go func() {
		group.Wait()
		launched.finished <- errors.Join(errs...)
	}()
	return launched
}

// Await calls poll until the tasks have ended, and returns their errors. An error from poll halts them.
func (t Tasks) Await(poll func() error) error {
	defer t.cancel()
	ticker := time.NewTicker(PollInterval)
	defer ticker.Stop()
	for {
		select {
		case err := <-t.finished:
			return err
		case <-ticker.C:
			if err := poll(); err != nil {
				return errors.Join(err, t.Halt())
			}
		}
	}
}

// Halt cancels the tasks, and waits for them.
func (t Tasks) Halt() error {
	t.cancel()
	return <-t.finished
}
