package pool

import (
	"slices"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/seam"
)

// ring destroys the idle objects that have expired, and ends a pause in refilling.
func (p *Pool[T]) ring() {
	p.guard.Lock()
	defer p.commit()
	p.alarm.Stop() // perhaps a later one than rang: what it was for is found below
	now := seam.Clock()
	if now >= p.refill.resumeAt {
		p.refill.paused = false
	}

	p.idle = slices.DeleteFunc(p.idle, func(o *object[T]) bool {
		expired := now >= o.expires
		if expired {
			p.destroyLater(o)
		}
		return expired
	})
	unused := 0
	for now >= p.idleDeadline(unused) {
		unused++
	}
	p.destroyOldestLater(unused)

	next := p.idleDeadline(0)
	for _, o := range p.idle {
		next = min(next, o.expires)
	}
	p.alarm.Set(next)
}

// The methods below need the guard.

// idleDeadline returns the time at which idle[i] passes MaxIdleTime.
func (p *Pool[T]) idleDeadline(i int) time.Duration {
	if p.cfg.MaxIdleTime == 0 || i >= len(p.idle)-p.cfg.MinIdle {
		return alarm.Never
	}
	return alarm.Add(p.idle[i].idleSince, p.cfg.MaxIdleTime)
}

// startLifetime sets the times of an object that has just been made.
func (p *Pool[T]) startLifetime(o *object[T]) {
	if p.timed {
		o.idleSince = seam.Clock()
	}
	if limit := p.cfg.MaxLifetime; limit > 0 {
		// Steps of about 0.618 of the range spread any run of objects evenly over it.
		const positions, step = 1024, 633
		jitter := limit / 20 / positions * time.Duration(p.totals.created%positions*step%positions)
		o.expires = alarm.Add(o.idleSince, limit-jitter)
	}
}
