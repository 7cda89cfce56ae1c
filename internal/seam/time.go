package seam

import (
	"time"

	"github.com/collections/collections/internal/step"
)

var epoch = time.Now()

// Clock reads a monotonic clock whose zero is arbitrary. It is cheaper than Now.
// Inside a synctest bubble it may be negative.
func Clock() time.Duration {
	if exploring && scheduled() {
		return scheduler().Clock()
	}
	return time.Since(epoch)
}

// Reached reports whether Clock has got to t. A Scheduler tries both answers.
func Reached(t time.Duration) bool {
	if exploring && scheduled() {
		return scheduler().Reached(t)
	}
	return time.Since(epoch) >= t
}

// Now is time.Now.
func Now() time.Time {
	if exploring && scheduled() {
		return epoch.Add(scheduler().Clock())
	}
	return time.Now()
}

// Monotonic reports whether t has a monotonic reading, which Round strips.
func Monotonic(t time.Time) bool { return t != t.Round(0) }

// AfterFunc is time.AfterFunc. It returns the timer's Stop.
func AfterFunc(d time.Duration, f func()) (stop func() bool) {
	if exploring && scheduled() {
		return scheduler().AfterFunc(d, f)
	}
	return time.AfterFunc(d, step.Starting(f)).Stop
}
