package host

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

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

// RunsProgram reports whether the solver is a program, which tells the size of the solution and of the outputs.
func (p *Problem) RunsProgram() bool { return p.Jobs > 0 }

// OutputNames returns those of the problem's outputs.
func (p *Problem) OutputNames() (names []string) {
	for _, output := range p.Outputs {
		names = append(names, output.Name)
	}
	return names
}

// EvaluatesOutputs reports whether the outputs are callbacks, and there are some.
func (p *Problem) EvaluatesOutputs() bool { return len(p.Outputs) > 0 && !p.RunsProgram() }

// Given are cases that the host has solved already, one a row.
type Given struct{ P, U Vectors }

// Job is one case for the host's own solver.
type Job struct {
	P, Start []float64
	// Values is the user's vector. Unless it is given, it is that for the entries P.
	Values []float64

	// These are set when it has ended.
	Solution
	Seconds float64
	Failure error // of this case alone, or nil
}

// Once returns a queue of this job alone, for RunJobs.
func (j *Job) Once() (next func() *Job) {
	waiting := j
	return func() (first *Job) {
		first, waiting = waiting, nil
		return first
	}
}

// RunNewton takes a job by Newton's method, as SolveDraw does.
func (s *Session) RunNewton(job *Job) error {
	began := time.Now()
	u, err := s.SolveDraw(job.P, job.Start)
	job.Seconds = time.Since(began).Seconds()
	if err == nil {
		job.U = u
	} else if IsFailure(err) {
		job.Failure, err = err, nil
	}
	return err
}

// RunJobs has the host's own solver take each job that next returns, until that is nil, and passes it to
// ended. Both are called on this goroutine. An error cancels the jobs that are running, of which any that
// finishes all the same is still passed on.
func (s *Session) RunJobs(next func() *Job, ended func(*Job) error) error {
	if s.Problem.RunsProgram() {
		return s.runBeside(next, ended)
	}
	for job := next(); job != nil; job = next() {
		if err := s.Calls.enter(); err != nil {
			return err
		}
		s.Calls.Work.Solves++
		outcome := job.run(context.Background(), s.Problem.Solve, s.valuesOf(job))
		if err := s.finishJob(job, outcome, ended); err != nil {
			return err
		}
	}
	return nil
}

// runBeside keeps the problem's number of jobs running on other goroutines.
func (s *Session) runBeside(next func() *Job, ended func(*Job) error) (err error) {
	type ending struct {
		job *Job
		err error
	}
	endings := make(chan ending, s.Problem.Jobs)
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	ticker := time.NewTicker(parallel.PollInterval)
	defer ticker.Stop()
	for running := 0; ; {
		for err == nil && running < s.Problem.Jobs {
			job := next()
			if job == nil {
				break
			}
			running++
			s.Calls.Work.Solves++
			values := s.valuesOf(job)
			go func() {
				endings <- ending{job, fault.Recovered(func() error { return job.run(ctx, s.Problem.Solve, values) })}
			}()
		}
		if running == 0 {
			return err
		}
		var newest error
		select {
		case e := <-endings:
			running--
			newest = s.finishJob(e.job, e.err, ended)
		case <-ticker.C:
			if err == nil {
				newest = s.Calls.Poll()
			}
		}
		if err == nil && newest != nil {
			err = newest
			cancel()
		}
	}
}

func (s *Session) valuesOf(job *Job) []float64 {
	if job.Values != nil {
		return job.Values
	}
	return s.Calls.Values.Of(job.P)
}

func (j *Job) run(ctx context.Context, solve Solver, values []float64) (err error) {
	began := time.Now()
	j.Solution, err = solve(ctx, values, j.Start)
	j.Seconds = time.Since(began).Seconds()
	return err
}

func (s *Session) finishJob(job *Job, outcome error, ended func(*Job) error) error {
	outcome = s.Calls.judge("solver", job.U, outcome)
	if outcome != nil && !IsFailure(outcome) {
		return outcome
	}
	if job.Failure = outcome; outcome != nil {
		job.Solution = Solution{}
	}
	return ended(job)
}

// solveOwn is Solve for a host with its own solver.
func (s *Session) solveOwn(p, start []float64) (Solution, error) {
	job := &Job{P: p, Start: start}
	if err := s.RunJobs(job.Once(), func(job *Job) error { return job.Failure }); err != nil {
		return Solution{}, err
	}
	return job.Solution, s.Shape(len(job.U))
}

// Shape gives a problem whose size was not known the length of its first solution. Any other is left as it is.
func (s *Session) Shape(dofs int) (err error) {
	p := s.Problem
	if p.Shape == nil {
		return nil
	}
	if dofs%p.Levels() != 0 || (dofs == 0 && p.Times != nil) {
		return fault.Host.Errorf("the solution has %d values, which cannot be a row for each of the %d times. "+
			"Give all unknowns at the first time, then at the second, and so on", dofs, p.Levels())
	}
	if err := p.Shape(dofs / p.Levels()); err != nil {
		return err
	}
	p.Shape = nil
	s.Fields, err = p.declareFields()
	return err
}

// Outputs returns, by name, the values of the outputs that are callbacks. One that fails is left out.
func (s *Session) Outputs(u, p []float64) (map[string][]float64, error) {
	outputs := map[string][]float64{}
	for _, output := range s.Problem.Outputs {
		if output.Evaluate == nil {
			continue
		}
		if err := s.Calls.enter(); err != nil {
			return nil, err
		}
		values, err := output.Evaluate(u, s.Calls.Values.Of(p))
		if err = s.Calls.judge(fmt.Sprintf("output %q", output.Name), values, err); err == nil {
			outputs[output.Name] = values
		} else if !IsFailure(err) {
			return nil, err
		}
	}
	return outputs, nil
}

// judge turns what a solver or an output has answered into a failure of its case on all ranks, if it is one.
func (c *Calls) judge(name string, values []float64, err error) error {
	if errors.Is(err, ErrFailed) {
		err = failure(fault.Host, "%v", err)
	} else if at := kernel.FirstNonFinite(values); err == nil && at >= 0 {
		err = failure(fault.Host, "value %d from the %s is %v", at, name, values[at])
	}
	return c.shareFailure(err)
}
