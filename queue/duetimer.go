package queue

import (
	"time"
	"weak"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/seam"
)

// dueTimer serves the takers of a DelayQueue when an element comes due. Their guard
// protects the alarm, so that the last of them to give up can stop it without the lock.
type dueTimer struct {
	queue  *monitor
	takers *side
	next   func() time.Duration // when to look again, by seam.Clock; it needs the lock
	alarm  alarm.Alarm
	target *alarmTarget
	armed  bool // the alarm may be set; the lock guards this
}

// alarmTarget is all that the runtime can reach through an alarm that is set. Nothing
// tells the queue that a channel from NotEmpty was abandoned, so the alarm must not keep
// the queue alive for a channel. But somebody may have kept the channel and dropped the
// queue, so the alarm must still be able to close it.
type alarmTarget struct {
	queue weak.Pointer[monitor]

	guard    seam.QuietGuard
	readable readiness // a copy of the queue's
	// pinned is the queue while takes wait. The goroutine leak profile would report them
	// if no timer could reach them.
	pinned *monitor
}

func newDueTimer(m *monitor, next func() time.Duration) *dueTimer {
	t := &dueTimer{queue: m, takers: &m.takers, next: next, target: &alarmTarget{queue: weak.Make(m)}}
	t.alarm.Ring = t.target.ring
	return t
}

func (a *alarmTarget) ring() {
	if m := a.queue.Value(); m != nil {
		m.lock.Lock()
		m.timer.stop()
		m.serveAndUnlock()
		return
	}
	a.guard.Lock()
	readable := a.readable
	a.readable = readiness{} // an earlier alarm may be ringing too
	a.guard.Unlock()
	readable.announce()
}

// update follows each change of the queue. The lock is held.
func (t *dueTimer) update(selected bool) {
	if !t.armed && !selected && t.takers.Len() == 0 {
		return
	}
	t.takers.guard.Lock()
	defer t.takers.guard.Unlock()
	at := alarm.Never
	if t.retarget() {
		at = t.next()
	}
	if t.armed = at != alarm.Never; t.armed {
		t.alarm.Set(at)
	} else {
		t.alarm.Stop()
	}
}

// retarget tells the alarm's target who is waiting, and reports whether anybody is.
// The takers' guard is held.
func (t *dueTimer) retarget() (needed bool) {
	var pinned *monitor
	if t.takers.Len() > 0 {
		pinned = t.queue
	}
	t.target.guard.Lock()
	defer t.target.guard.Unlock()
	t.target.pinned, t.target.readable = pinned, t.takers.ready
	return pinned != nil || t.takers.ready.awaited()
}

func (t *dueTimer) stop() {
	t.takers.guard.Lock()
	defer t.takers.guard.Unlock()
	t.alarm.Stop()
}

// stopIfUnneeded follows a waiter's giving up, and the closing of a channel. The
// takers' guard is held.
func (t *dueTimer) stopIfUnneeded() {
	if !t.retarget() {
		t.alarm.Stop()
	}
}
