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
// a real one, can be set forward.
func (q *DelayQueue[T]) UseWallClockThatJumps() (jump func(time.Duration)) {
	var offset atomic.Int64
	s := q.store.(*delayStore[T])
	s.now = func() time.Time { return time.Now().Add(time.Duration(offset.Load())) }
	s.canJump = func(time.Time) bool { return true }
	return func(d time.Duration) { offset.Add(int64(d)) }
}
