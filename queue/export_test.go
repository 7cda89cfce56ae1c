package queue

import (
	"sync/atomic"
	"time"
)

// SkipToWrap moves an unused ring to a few laps before the tags in its stamps overflow.
func (q *RingQueue[T]) SkipToWrap() {
	r := &q.ringStamps
	start := 1<<(64-runBits) - 4*r.lap
	r.head.Store(start)
	r.tail.Store(start)
	for i := range uint64(q.Cap()) {
		r.stamp(start+i, free, 1)
	}
}

// UseWallClockThatJumps gives an unused queue in a synctest bubble a clock that, like
// a real one, can be set forward. It jumps after it has been read so many more times.
func (q *DelayQueue[T]) UseWallClockThatJumps() (jump func(by time.Duration, afterReads int)) {
	var offset, readsLeft atomic.Int64
	s := &q.store
	s.canJump = func(time.Time) bool { return true }
	s.now = func() time.Time {
		if readsLeft.Add(-1) >= 0 {
			return time.Now()
		}
		return time.Now().Add(time.Duration(offset.Load()))
	}
	return func(by time.Duration, afterReads int) {
		readsLeft.Store(int64(afterReads))
		offset.Store(int64(by))
	}
}

// CountComparisons counts the comparisons of due times in a queue that is in a synctest bubble.
func (q *DelayQueue[T]) CountComparisons() *int {
	h, n := &q.store.wall, new(int)
	compare := h.compare
	h.compare = func(a, b timed[T]) int { *n++; return compare(a, b) }
	return n
}

// UseClock has the queue read the time from now.
func (q *DelayQueue[T]) UseClock(now func() time.Time) {
	q.WithLock(func() { q.store.now = now })
}

// Alarm returns the function that the queue's timer calls.
func (q *DelayQueue[T]) Alarm() func() { return q.timer.alarm.Ring }

// CountAlarms counts how often the timer of an unused queue rings.
func (q *DelayQueue[T]) CountAlarms() *atomic.Int32 {
	ring, n := q.timer.alarm.Ring, new(atomic.Int32)
	q.timer.alarm.Ring = func() { n.Add(1); ring() }
	return n
}

// IsPinned reports whether the queue's timer refers to it strongly.
func (q *DelayQueue[T]) IsPinned() bool {
	q.timer.target.guard.Lock()
	defer q.timer.target.guard.Unlock()
	return q.timer.target.pinned != nil
}

// WithGuard calls f while it holds the guard of the lists of waiters.
func (q *RingQueue[T]) WithGuard(f func()) {
	q.guard.Lock()
	defer q.guard.Unlock()
	f()
}

// WithLock calls f while it holds the lock, which even a zero value has.
func (q *monitor) WithLock(f func()) {
	defer q.unlockAfterRead(q.lockToRead("call WithLock"))
	f()
}

// CheckFixedCapacity lets a test reach the limit without allocating that much.
var CheckFixedCapacity = checkFixedCapacity
