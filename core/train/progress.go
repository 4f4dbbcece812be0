package train

import (
	"math"
	"time"
)

// Stage is the part of the work that a run is at. The values are those of pddlvm.h.
type Stage int32

// The stages, in order.
const (
	StageCheck Stage = iota
	StageBasis
	StagePool
	StageTrain
	StageSolves
	StageDone
)

func (s Stage) String() string {
	return [...]string{"checking", "basis", "pool", "training", "solving", "done"}[s]
}

// Progress is what a Monitor is told.
type Progress struct {
	Stage   Stage
	Done    float64 // the share of the training, from 0 to 1
	Steps   int
	Seconds float64
	Error   float64 // alpha's error on the held-out entries, relative to the variance; NaN if unknown
}

// Monitor is called about ten times a second, between the host's callbacks and on their goroutine.
// An error from it stops the run.
type Monitor func(Progress) error

// ReportInterval is the time between two calls of a Monitor.
const ReportInterval = 100 * time.Millisecond

// poll reports progress if that is due.
func (l *loop) poll() error {
	if l.stage == l.reportedStage && time.Since(l.reported) < ReportInterval*9/10 {
		return nil
	}
	l.reported, l.reportedStage = time.Now(), l.stage
	progress := Progress{Stage: l.stage, Steps: l.steps(), Seconds: l.ownSeconds(), Error: math.NaN()}
	if l.stage >= StageTrain {
		if progress.Done = l.span[0] + (l.span[1]-l.span[0])*l.doneBy(progress.Steps, progress.Seconds); l.watched {
			progress.Error = l.course.ForwardError
		}
	}
	if l.stage > StageTrain {
		progress.Done = 1
	}
	return l.monitor(progress)
}
