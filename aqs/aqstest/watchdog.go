package aqstest

import (
	"iter"
	"runtime"
	"slices"
	"sync"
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
	seen, interval, waited, overlapped := int64(-1), w.interval, time.Duration(0), false
	for !w.endsWithin(r, interval) {
		if now := r.progress.Load(); now != seen || !r.started.Load() {
			if overlapped {
				w.interval, w.allowance = eagerLook, max(w.allowance/4, leastAllowance)
			}
			seen, interval, waited, overlapped = now, w.interval, 0, false
			continue
		}
		waited += interval
		interval = min(2*interval, slowestLook)
		switch locked := isLockedUp(dumpBubble(r.bubble)); {
		case locked:
			w.interval = eagerLook
			r.relay.send(stall{seen, waited >= hopeless})
		case waited >= w.allowance:
			overlapped = true
			r.relay.send(stall{seen, waited >= hopeless})
		}
	}
}

// endsWithin waits for up to d, and reports whether r has ended.
func (w *watchdog) endsWithin(r *run, d time.Duration) bool {
	if d < time.Millisecond { // a timer would take that long at least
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

// A relay carries stalls into a bubble. Go forbids using a bubble's channels from outside, and
// a goroutine that waited on an outside channel would keep the bubble from ever being idle.
// But a coroutine of iter.Pull is durably blocked while it is suspended, and any goroutine
// may resume it.
type relay struct {
	stalls chan stall

	mu      sync.Mutex // a coroutine has one caller at a time
	message stall
	resume  func() (struct{}, bool)
	end     func()
}

// start is called inside the bubble.
func (r *relay) start() {
	r.stalls = make(chan stall, 1)
	r.resume, r.end = iter.Pull(r.relayStalls)
	r.resume()
}

func (r *relay) relayStalls(suspend func(struct{}) bool) {
	for suspend(struct{}{}) {
		select {
		case r.stalls <- r.message:
		default: // the watchdog will send another
		}
	}
}

// send does nothing after stop.
func (r *relay) send(s stall) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.message = s
	r.resume()
}

func (r *relay) stop() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.end()
}
