package pool

// This file ends calls of New that hang, in a pool without NewTimeout.
//
// The pool cannot tell a call that hangs from one that is slow. So it cancels a call only
// when somebody is held up by it, and gives the next one twice as long. A borrower whose
// deadline is near has no time to start again, and its call is left alone until it leaves.

import (
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/seam"
)

// firstHangLimit is the least time for a call that holds up only its own borrower, in a
// pool whose New has yet to succeed. Nothing suggests then that another would be quicker.
const firstHangLimit = 10 * time.Minute

// A borrower's call may be cancelled only if that wastes less than 1/retryShare of the time
// until its deadline.
const retryShare = 16

// hangLimit is the age at which a call of New is taken to hang.
type hangLimit struct {
	age      time.Duration
	changed  time.Duration // the time of the last doubling or success
	quickest time.Duration // of the calls that succeeded, or alarm.Never
}

// double notes that a call was cancelled. Calls that hang together count once.
func (h *hangLimit) double(started, now time.Duration) {
	if started >= h.changed {
		h.allow(h.age)
		h.changed = now
	}
}

// allow makes ample room for a call that takes d.
func (h *hangLimit) allow(d time.Duration) { h.age = max(h.age, alarm.Add(d, d)) }

// reset notes a success. It goes by the quickest call and not by the last, which may
// have sat out an outage.
func (h *hangLimit) reset(started, now time.Duration) {
	h.age, h.changed, h.quickest = hangAfter, now, min(h.quickest, now-started)
	h.allow(h.quickest)
}

func (p *Pool[T]) onWatchdog() {
	p.guard.Lock()
	p.watchdog.Stop()
	p.unlock()
}

// The methods below need the guard.

// watchCalls cancels the calls that hang, and sets the watchdog for the next that may.
func (p *Pool[T]) watchCalls() {
	slotNeeded := p.queued > 0 || p.unstarted.First() != nil && !p.mayCreate() || p.idle.len < p.cfg.MinIdle
	if next := p.cancelHungCalls(slotNeeded); next == alarm.Never {
		p.watchdog.Stop()
	} else {
		p.watchdog.Set(next)
	}
}

// cancelHungCalls returns the time at which it may next have a call to cancel.
func (p *Pool[T]) cancelHungCalls(slotNeeded bool) time.Duration {
	for p.cfg.NewTimeout == 0 && !p.closed {
		calls, age := &p.retryable, p.hangLimit.age
		if slotNeeded && p.noBorrower.Next() <= calls.Next() {
			calls = &p.noBorrower
		}
		if calls.Len() == 0 {
			break
		}
		if !slotNeeded && p.hangLimit.quickest == alarm.Never {
			age = max(age, firstHangLimit)
		}
		a, now := calls.First(), seam.Clock()
		if now-a.started < age {
			return alarm.Add(a.started, age)
		}
		p.untrack(a)
		a.canceled, a.context.hung = true, true
		a.context.interrupt()
		p.hangLimit.double(a.started, now)
		p.reportFailure(pkg.Errorf("New has not returned after %v, and was cancelled", (now - a.started).Round(time.Second)))
	}
	return alarm.Never
}
