package pool

import (
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/seam"
)

// onAlarm does whatever has fallen due: it destroys the idle objects that have expired,
// starts background checks, and lets unlock start the calls of New that were put off.
func (p *Pool[T]) onAlarm() {
	p.guard.Lock()
	defer p.unlock()
	p.alarm.Stop() // perhaps a later one than rang: what it was for is found below
	if p.closed {
		return
	}
	now := seam.Clock()
	if now >= p.refill.resumeAt {
		p.refill.paused = false
	}

	// Lifetimes go first, so that MaxIdleTime exempts MinIdle objects that will last.
	var unchecked []*object[T]
	for p.due.Next() <= now {
		switch o := p.due.Pop(); {
		case !p.idle.contains(o): // it is scheduled again when it comes back
		case now >= o.expires:
			p.expire(o)
		case now >= p.dueTime(o):
			unchecked = append(unchecked, o)
		default: // it has been used since it was scheduled
			p.due.Set(&o.due, p.dueTime(o))
		}
	}
	for now >= p.idleDeadline() {
		p.expire(p.idle.oldest)
	}
	for _, o := range unchecked {
		if p.idle.contains(o) {
			p.startCheck(o)
		}
	}
	p.alarm.Set(min(p.due.Next(), p.idleDeadline()))
}

// The methods below need the guard.

func (p *Pool[T]) expire(o *object[T]) {
	p.totals.Expired++
	if p.evict(o, errRetired) {
		p.startDestroy(o)
	}
}

// scheduleIdle sets the alarm for o, which is idle.
//
// An object stays in p.due while it is lent. A loan can only put off its due time, so
// the entry is at worst early, and borrowing and returning need not touch the heap.
func (p *Pool[T]) scheduleIdle(o *object[T]) {
	at := p.dueTime(o)
	if at != alarm.Never && (!o.due.Scheduled() || at < o.due.At()) {
		p.due.Set(&o.due, at)
	}
	p.alarm.Set(min(at, p.idleDeadline()))
}

// dueTime returns the time at which o, if it stays idle, expires or needs a background check.
func (p *Pool[T]) dueTime(o *object[T]) time.Duration {
	if p.cfg.KeepAlive == 0 || o.cancelCheck != nil {
		return o.expires
	}
	return min(o.expires, alarm.Add(max(o.idleSince, o.checked), p.cfg.KeepAlive))
}

// idleDeadline returns the time at which the oldest idle object passes MaxIdleTime.
func (p *Pool[T]) idleDeadline() time.Duration {
	if p.cfg.MaxIdleTime == 0 || p.idle.len <= p.cfg.MinIdle {
		return alarm.Never
	}
	return alarm.Add(p.idle.oldest.idleSince, p.cfg.MaxIdleTime)
}

// startLifetime sets the times of an object that has just been made.
func (p *Pool[T]) startLifetime(o *object[T]) {
	o.born = seam.Clock()
	o.checked, o.due.Value = o.born, o
	if p.timed {
		o.idleSince = o.born
	}
	if p.cfg.MaxLifetime > 0 {
		o.expires = alarm.Add(o.born, p.nextLifetime())
	}
}
