package train

import (
	"math"
	"time"

	"github.com/pddlvm/pddlvm/internal/parallel"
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
	Error   float64 // the forward map's, held out or cross-validated, relative to the variance; NaN if unknown

	Solves      int     // at full size, those that the run began with included
	SecondsLeft float64 // NaN if unknown
}

// meter adds what a kind of run knows to a report.
type meter interface{ read(*Progress) }

// Monitor is called about ten times a second, between the host's callbacks and on their goroutine.
// An error from it stops the run.
type Monitor func(Progress) error

// Poll reports progress if that is due. The interval runs from the end of a report, so that a slow
// monitor leaves time for the work.
func (c *Conductor) Poll() error {
	recent := c.stage == c.reportedStage && time.Since(c.reported) < parallel.PollInterval*9/10
	if recent || c.monitor == nil {
		return nil
	}
	p := Progress{Stage: c.stage, Steps: c.steps, Seconds: c.Clock.Own().Seconds(), Error: math.NaN()}
	if c.stage >= StageTrain && c.terms.Watched {
		p.Error = c.State.ForwardError
	}
	if span := c.terms.Span; c.stage == StageTrain {
		p.Done = span[0] + (span[1]-span[0])*c.pace().Share(p.Steps, p.Seconds)
	} else if c.stage > StageTrain {
		p.Done = 1
	}
	p.SecondsLeft = c.secondsLeft(p)
	if c.meter != nil {
		c.meter.read(&p)
	}
	err := c.monitor(p)
	c.reported, c.reportedStage = time.Now(), c.stage
	return err
}

func (c *Conductor) secondsLeft(p Progress) float64 {
	const telling = 0.02 // the share of the steps whose pace can be trusted
	switch {
	case p.Stage == StageDone:
		return 0
	case c.Options.Seconds > 0 && c.Options.Steps == 0:
		return max(c.Options.Seconds-p.Seconds, 0)
	case p.Stage != StageTrain:
	case c.terms.Timed() && c.State.Plan.From > 0 && c.terms.Steps == 0:
		return max(c.end()-p.Seconds, 0)
	case c.terms.Steps > 0 && float64(p.Steps-c.firstStep) > telling*float64(c.terms.Steps):
		return (p.Seconds - c.firstSecond) * float64(c.terms.Steps-p.Steps) / float64(p.Steps-c.firstStep)
	}
	return math.NaN()
}
