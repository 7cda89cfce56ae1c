package aqstest

import (
	"runtime"
	"slices"
	"time"
)

// A bubble is not idle while a goroutine waits for a lock of package sync, does I/O or
// spins. If it waits for a goroutine that is paused, it would do so for ever. The watchdog
// sees that in a stack dump, and has the controller go on with another goroutine.

const (
	// The watchdog looks at a run that has made no progress for firstLook, and then at
	// intervals that double up to slowestLook. Once a search has met a lock of package sync
	// it will meet it often, so it starts at eagerLook.
	firstLook   = 4 * time.Millisecond
	eagerLook   = 30 * time.Microsecond
	slowestLook = 100 * time.Millisecond

	// A goroutine that is not blocked may just be slow. Going on beside it costs the run its
	// repeatability, so it gets firstAllowance. That shrinks each time that it was too little.
	firstAllowance = 400 * time.Millisecond
	leastAllowance = 200 * time.Microsecond

	// The watchdog gives up on a run that makes no progress for this long.
	hopeless = 3 * time.Second
)

// A stall is the watchdog's message that the bubble is not becoming idle.
type stall struct {
	progress int64 // the run's, which shows whether the message is out of date
	final    bool  // it has lasted too long
}

// A watchdog watches the runs of one search.
type watchdog struct {
	interval  time.Duration // before its first look
	allowance time.Duration
	timer     *time.Timer
}

func newWatchdog() watchdog {
	return watchdog{interval: firstLook, allowance: firstAllowance, timer: time.NewTimer(firstLook)}
}

// await returns when r has ended. It adds up its own intervals instead of reading the
// clock, so that a machine that stands still for a while does not look like a stall.
func (w *watchdog) await(r *run) {
	seen, interval, allowance, waited := int64(-1), w.interval, w.allowance, time.Duration(0)
	for !w.endsWithin(r, interval) {
		if now := r.progress.Load(); now != seen || !r.started.Load() {
			seen, interval, allowance, waited = now, w.interval, w.allowance, 0
			continue
		}
		waited += interval
		interval = min(2*interval, slowestLook)
		switch {
		case isLockedUp(dumpBubble(r.bubble)):
			w.interval = eagerLook
		case waited >= allowance:
			w.allowance = max(allowance/4, leastAllowance)
			w.interval = min(w.interval, w.allowance)
		default:
			continue
		}
		r.relay.send(stall{progress: seen, final: waited >= hopeless})
	}
}

// endsWithin waits for up to d, and reports whether r has ended.
func (w *watchdog) endsWithin(r *run, d time.Duration) bool {
	// A timer takes a millisecond at least, which would double the time of a search that
	// meets a sync.Mutex. The yield delays only the watchdog, and no call of the program.
	if d < time.Millisecond {
		for began := time.Now(); time.Since(began) < d; {
			runtime.Gosched()
		}
		select {
		case <-r.ended:
			return true
		default:
			return false
		}
	}
	w.timer.Reset(d)
	select {
	case <-r.ended:
		return true
	case <-w.timer.C:
		return false
	}
}

// isLockedUp reports whether all the goroutines wait for others, and not all of them durably.
func isLockedUp(goroutines []dumped) bool {
	return slices.ContainsFunc(goroutines, dumped.isLockedOut) &&
		!slices.ContainsFunc(goroutines, func(g dumped) bool { return !g.isDurable() && !g.isLockedOut() })
}
