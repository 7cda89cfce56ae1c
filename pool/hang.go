package pool

// This file ends calls of New that hang, in a pool without NewTimeout.
//
// The pool cannot tell a call that hangs from one that is slow. So it cancels a call only
// when somebody is held up by it, and gives the next one twice as long. A borrower that
// has a deadline has said how long it will wait, and its call is left alone until it leaves.

import (
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// untriedPatience is the least time for a call that holds up only its own borrower, in a
// pool whose New has yet to succeed. Nothing suggests then that another would be quicker.
const untriedPatience = 10 * time.Minute

// patience is the age at which a call of New is taken to hang.
type patience struct {
	age      time.Duration
	changed  time.Duration // the time of the last doubling or success
	quickest time.Duration // of the calls that succeeded, or alarm.Never
}

func newPatience() patience {
	return patience{age: hangAfter, changed: seam.Clock(), quickest: alarm.Never}
}

// double notes that a call was cancelled. Calls that hang together count once.
func (t *patience) double(started, now time.Duration) {
	if started >= t.changed {
		t.allow(t.age)
		t.changed = now
	}
}

// allow makes ample room for a call that takes d.
func (t *patience) allow(d time.Duration) { t.age = max(t.age, alarm.Add(d, d)) }

// reset notes a success. It goes by the quickest call and not by the last, which may
// have sat out an outage.
func (t *patience) reset(started, now time.Duration) {
	t.age, t.changed, t.quickest = hangAfter, now, min(t.quickest, now-started)
	t.allow(t.quickest)
}

func (p *Pool[T]) ringWatchdog() {
	p.guard.Lock()
	p.watchdog.Stop()
	p.commit()
}

// The methods below need the guard.

// watchCalls cancels the calls that hang, and sets the watchdog for the next that may.
func (p *Pool[T]) watchCalls() {
	slotNeeded := p.waiting > 0 || p.unstarted.First() != nil && !p.mayCreate() || p.idle.len < p.cfg.MinIdle
	if next := p.cancelHungCalls(slotNeeded); next == alarm.Never {
		p.watchdog.Stop()
	} else {
		p.watchdog.Set(next)
	}
}

// cancelHungCalls returns the time at which it may next have a call to cancel.
func (p *Pool[T]) cancelHungCalls(slotNeeded bool) time.Duration {
	for p.cfg.NewTimeout == 0 && !p.closed {
		calls, age := &p.unbounded, p.patience.age
		if slotNeeded && p.unawaited.Next() <= calls.Next() {
			calls = &p.unawaited
		}
		if calls.Len() == 0 {
			break
		}
		if !slotNeeded && p.patience.quickest == alarm.Never {
			age = max(age, untriedPatience)
		}
		a, now := calls.First(), seam.Clock()
		if now-a.started < age {
			return alarm.Add(a.started, age)
		}
		p.unlist(a)
		a.canceled, a.hung = true, true
		p.hungCalls++
		a.context.interrupt()
		p.patience.double(a.started, now)
		p.reportFailure(pkg.Errorf("New has not returned after %v, and was cancelled", (now - a.started).Round(time.Second)))
	}
	return alarm.Never
}

// retry has the borrower of a hung attempt that has ended, if it has one, wait for another.
func (p *Pool[T]) retry(a *attempt) {
	if n := a.borrower; n != nil && !p.closed {
		a.borrower, wait.ValueOf[pending[T]](n).attempt = nil, nil
		p.started.Remove(n)
		p.unstarted.Push(n)
	}
}
