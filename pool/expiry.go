package pool

import (
	"math"
	"slices"
	"time"

	"github.com/collections/collections/internal/seam"
)

// Times are counted from the pool's making, so none is negative.
const never time.Duration = math.MaxInt64

func (p *Pool[T]) now() time.Duration { return seam.Clock() - p.born }

// plus adds two durations that are not negative, and stops at never.
func plus(a, b time.Duration) time.Duration { return a + min(b, never-a) }

// alarm is the pool's one timer. It may ring too early, and then sets itself
// again, so that a loan need not touch it.
type alarm struct {
	at   time.Duration // never, while it is not set
	stop func() bool
}

func (a *alarm) clear() {
	if a.at != never {
		a.stop()
	}
	*a = alarm{at: never}
}

// ring destroys the idle objects that have expired, and ends a pause in refilling.
func (p *Pool[T]) ring() {
	p.guard.Lock()
	defer p.commit()
	p.alarm.clear() // perhaps a later one than rang: what it was for is found below
	now := p.now()
	if now >= p.refill.resumeAt {
		p.refill.resumeAt = 0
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
	p.wakeBy(next)
}

// The methods below need the guard.

// wakeBy makes sure that ring runs no later than at.
func (p *Pool[T]) wakeBy(at time.Duration) {
	if at < p.alarm.at {
		p.alarm.clear()
		p.alarm = alarm{at, seam.AfterFunc(max(at-p.now(), 0), p.ring)}
	}
}

// idleDeadline returns the time at which idle[i] passes MaxIdleTime.
func (p *Pool[T]) idleDeadline(i int) time.Duration {
	if p.cfg.MaxIdleTime == 0 || i >= len(p.idle)-p.cfg.MinIdle {
		return never
	}
	return plus(p.idle[i].idleSince, p.cfg.MaxIdleTime)
}

// startLifetime sets the times of an object that has just been made.
func (p *Pool[T]) startLifetime(o *object[T]) {
	if p.timed {
		o.idleSince = p.now()
	}
	if limit := p.cfg.MaxLifetime; limit > 0 {
		// Steps of about 0.618 of the range spread any run of objects evenly over it.
		const positions, step = 1024, 633
		jitter := limit / 20 / positions * time.Duration(p.totals.created%positions*step%positions)
		o.expires = plus(o.idleSince, limit-jitter)
	}
}
