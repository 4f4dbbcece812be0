// Package clock tells a run's time, in a way by which its ranks can decide alike.
//
// It is part of pddlvm's implementation, not of its interface.
package clock

import (
	"math"
	"time"

	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Clock counts the seconds of a run. On several ranks it is the first one's, and so it stands still
// between their exchanges.
type Clock struct {
	team      *ranks.Group
	began     time.Time
	teamBegan float64
	earlier   float64
}

// Start returns a clock at zero. team may be nil.
func Start(team *ranks.Group) Clock {
	c := Clock{team: team, began: time.Now()}
	if team != nil {
		c.teamBegan = team.Clock()
	}
	return c
}

// Advanced returns the clock with some seconds added, such as those of the run that is resumed.
func (c Clock) Advanced(seconds float64) Clock {
	c.earlier += seconds
	return c
}

// Own returns this rank's own clock, for what it decides alone. Any goroutine may read it.
func (c Clock) Own() Clock {
	c.team = nil
	return c
}

// Seconds returns the time since the start.
func (c Clock) Seconds() float64 {
	if c.team == nil {
		return c.earlier + time.Since(c.began).Seconds()
	}
	return c.earlier + c.team.Clock() - c.teamBegan
}

// Deadline is a time on a clock. The zero Deadline never passes, so work under it can be repeated exactly.
type Deadline struct {
	clock Clock
	at    float64
}

// At returns the deadline at a time.
func (c Clock) At(seconds float64) Deadline { return Deadline{c, seconds} }

// Set reports whether the deadline can pass at all.
func (d Deadline) Set() bool { return !d.clock.began.IsZero() }

// Left returns the seconds until the deadline.
func (d Deadline) Left() float64 {
	if !d.Set() {
		return math.Inf(1)
	}
	return d.at - d.clock.Seconds()
}

// Passed reports whether the time is up.
func (d Deadline) Passed() bool { return d.Left() < 0 }
