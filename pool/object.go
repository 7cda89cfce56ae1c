package pool

import (
	"context"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/watch"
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
	missed        missedChecks
	stopLeakTimer func() bool
	hold          *watch.Hold // the record of its loan, while inspection tracks holds

	// These belong to the guard.
	older, newer *object[T]              // its neighbours while it is idle
	cancelCheck  context.CancelCauseFunc // set during a background check
	checked      time.Duration           // the end of its last background check, or else born
	due          alarm.Entry[*object[T]] // in Pool.due
	destroyBegun bool

	born       time.Duration // when New returned
	newContext *newContext   // nil unless that has to be let go when the object leaves
}

// missedChecks describes the checks that were cut short since an object last passed one.
type missedChecks struct {
	timedOut   bool
	unanswered time.Duration // how long they took together
	demotion   uint64        // see idleList.demote
}

// The methods below need the guard.

// shouldKeep reports whether o, which has just come back or been made, is worth keeping.
func (p *Pool[T]) shouldKeep(o *object[T]) bool {
	if o.idleSince >= o.expires {
		p.totals.Expired++
		return false
	}
	return !p.closed && o.epoch == p.epoch && p.live() <= p.maxSize
}

// offer gives o to the borrower that has waited longest for a new object, who came
// before those in the queue, or else makes it idle.
func (p *Pool[T]) offer(o *object[T], fresh bool) {
	if p.waitingForNew > 0 && p.deliverToOldest(o, fresh) {
		return
	}
	p.idle.insert(o)
	if p.timed {
		p.scheduleIdle(o)
	}
}

// takeIdle moves the best of the idle objects into use. One must be ready.
func (p *Pool[T]) takeIdle() *object[T] {
	o := p.idle.best()
	p.idle.remove(o)
	p.inUse++
	return o
}

// evict takes o out of the idle list and counts it as destroying. It reports whether
// the caller must destroy it. If not, o is in a background check, which is cancelled
// with the given cause and destroys o when it ends.
func (p *Pool[T]) evict(o *object[T], cause error) bool {
	p.idle.remove(o)
	p.destroying++
	if o.cancelCheck == nil {
		return true
	}
	p.idle.checking--
	o.cancelCheck(cause)
	return false
}

// evictOldest evicts up to n of the objects that have been idle longest, and returns
// those that the caller must destroy.
func (p *Pool[T]) evictOldest(n int, cause error) (evicted []*object[T]) {
	for range min(n, p.idle.len) {
		if o := p.idle.oldest; p.evict(o, cause) {
			evicted = append(evicted, o)
		}
	}
	return evicted
}
