package pool

import (
	"slices"
	"time"

	"github.com/collections/collections/internal/seam"
)

// object is the pool's record of one value from New. It is never reused for
// another value.
type object[T any] struct {
	pool    *Pool[T]
	value   T
	epoch   uint64        // the pool's, when the slot was taken
	expires time.Duration // the end of its lifetime, or alarm.Never

	// loan counts the loans that have ended. A Lease holds while its number matches.
	loan seam.Uint64

	// These belong to whoever has the object: the guard, while it is idle.
	idleSince     time.Duration // zero unless the pool is timed
	doubted       bool          // its last Validate failed after the context had ended
	stopLeakTimer func() bool
}

// The methods below need the guard.

// wants reports whether o, which has just come back or been made, is worth keeping.
func (p *Pool[T]) wants(o *object[T]) bool {
	return !p.closed && o.epoch == p.epoch && p.live() <= p.maxSize && o.idleSince < o.expires
}

// offer gives o to the borrower that has waited longest for a new object, who came
// before those in the queue, or else makes it idle.
func (p *Pool[T]) offer(o *object[T], fresh bool) {
	if p.started.Len()+p.unstarted.Len() > 0 && p.deliverToOldest(o, fresh) {
		return
	}
	p.idle = append(p.idle, o)
	if p.timed {
		for i := len(p.idle) - 1; i > 0 && p.idle[i-1].idleSince > o.idleSince; i-- {
			p.idle[i-1], p.idle[i] = o, p.idle[i-1]
		}
		p.alarm.Set(min(o.expires, p.idleDeadline(0)))
	}
}

// takeNewest moves the object that came back last from idle to in use. That one
// is the warmest, and the others are left to reach MaxIdleTime.
func (p *Pool[T]) takeNewest() *object[T] {
	last := len(p.idle) - 1
	o := p.idle[last]
	p.idle[last] = nil
	p.idle = p.idle[:last]
	p.inUse++
	return o
}

// takeOldest removes up to n of the objects that have been idle longest.
func (p *Pool[T]) takeOldest(n int) []*object[T] {
	n = max(0, min(n, len(p.idle)))
	taken := slices.Clone(p.idle[:n])
	p.idle = slices.Delete(p.idle, 0, n)
	return taken
}
