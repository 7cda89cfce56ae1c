// Package alarm keeps many deadlines in order, and serves them with one timer.
package alarm

import (
	"math"
	"time"

	"github.com/collections/collections/internal/seam"
)

// Never is a time on seam.Clock that does not come.
const Never time.Duration = math.MaxInt64

// Add returns the time d after t, or Never if that is too far off. d is not negative.
func Add(t, d time.Duration) time.Duration {
	if t+d < t {
		return Never
	}
	return t + d
}

// Alarm calls Ring, on a goroutine of its own, no later than any time that it was
// set for. It is never put off, so that most changes need not touch the timer. Ring
// may therefore come early: it must call Stop, look at what is due, and set the alarm again.
//
// The owner holds a lock for each method.
type Alarm struct {
	Ring func()
	at   time.Duration
	stop func() bool // nil unless the alarm is set
}

// Set makes sure that Ring is called no later than at, by seam.Clock.
func (a *Alarm) Set(at time.Duration) {
	if at == Never || a.stop != nil && a.at <= at {
		return
	}
	a.Stop()
	var delay time.Duration
	if now := seam.Clock(); at > now {
		if delay = at - now; delay < 0 {
			delay = Never // the clock of a synctest bubble is negative
		}
	}
	a.at, a.stop = at, seam.AfterFunc(delay, a.Ring)
}

// Stop unsets the alarm. A call of Ring that has begun goes on.
func (a *Alarm) Stop() {
	if a.stop != nil {
		a.stop()
		a.stop = nil
	}
}
