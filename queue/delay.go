package queue

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/seam"
)

// A DelayQueue returns each element once it is due, the earliest first. Elements
// with the same due time are returned in the order in which they were put. It
// implements [Inspectable] and [Selectable], and must be created with
// [NewDelayQueue].
//
// Peek and the takes see only the elements that are due. Len, Snapshot and
// RemoveFunc see all elements. Closing the queue does not make an element due
// sooner, so takes on a closed queue still wait for the remaining elements. Use
// RemoveFunc to discard them.
//
// The queue uses one timer, set for the earliest element, however many takes are
// waiting. It has no timer while no take is waiting and every channel from NotEmpty
// has been closed. A channel from NotEmpty does not keep the queue from being garbage
// collected, and is still closed by the time that the first element is due.
//
// A due time that has no monotonic clock reading, such as one from time.Date, is
// compared with the wall clock. If the wall clock jumps past that time, a waiting
// take receives the element within a second.
//
// A put synchronizes before the take that returns its element.
type DelayQueue[T any] struct {
	monitor
	core  lockedQueue[T]
	store delayStore[T]
}

var delayKind = newKind("DelayQueue")

// wallClockCheck is how often the timer looks whether the wall clock has jumped.
const wallClockCheck = time.Second

// NewDelayQueue returns an empty queue, whose capacity may be [Unbounded]. The
// queue calls due once for each element, when the element is added, and due may
// return any time. NewDelayQueue panics if capacity is below 1 or due is nil.
func NewDelayQueue[T any](capacity int, due func(T) time.Time, opts ...aqs.Option) *DelayQueue[T] {
	if due == nil {
		panic(pkg.Errorf("nil function given for the due time"))
	}
	byTime := func(a, b timed[T]) int { return a.due.Compare(b.due) }
	q := &DelayQueue[T]{store: delayStore[T]{due: due, now: seam.Now, canJump: seam.Monotonic, origin: seam.Now()}}
	q.store.monotonic.compare, q.store.wall.compare = byTime, byTime
	q.core.init(&q.monitor, delayKind, capacity, &q.store, opts)
	q.timer = newDueTimer(&q.monitor, q.store.nextCheck)
	return q
}

// Put adds v, waiting for room until ctx ends or the queue is closed.
func (q *DelayQueue[T]) Put(ctx context.Context, v T) error { return q.core.put(ctx, &q.store, v) }

// Take removes the first element that is due, waiting for one until ctx ends or the queue is closed and empty.
func (q *DelayQueue[T]) Take(ctx context.Context) (T, error) { return q.core.take(ctx, &q.store) }

// TryPut is like Put, but returns [ErrFull] instead of waiting for room.
func (q *DelayQueue[T]) TryPut(v T) error { return q.core.tryPut("call TryPut", &q.store, v) }

// TryTake is like Take, but returns [ErrEmpty] instead of waiting for an element.
func (q *DelayQueue[T]) TryTake() (T, error) { return q.core.tryTake("call TryTake", &q.store) }

// PutAll adds vs in order, waiting for room as needed. Even with an error, it has added vs[:n].
func (q *DelayQueue[T]) PutAll(ctx context.Context, vs []T) (n int, err error) {
	return q.core.putAll(ctx, &q.store, vs)
}

// TakeBatch waits for an element, and then moves as many into dst as are available and fit.
func (q *DelayQueue[T]) TakeBatch(ctx context.Context, dst []T) (n int, err error) {
	return q.core.takeBatch(ctx, &q.store, dst)
}

// DrainTo is like TakeBatch, but returns 0 instead of waiting for an element.
func (q *DelayQueue[T]) DrainTo(dst []T) int { return q.core.drainTo(&q.store, dst) }

// TakeEach returns an iterator that yields each element taken, and any final error. See [Selectable].
func (q *DelayQueue[T]) TakeEach(ctx context.Context) iter.Seq2[T, error] { return takeEach(ctx, q) }

// Consume is like TakeEach, but does not say why the loop ended.
func (q *DelayQueue[T]) Consume(ctx context.Context) iter.Seq[T] { return consume(ctx, q) }

// Peek returns the element that Take would return now, or false if there is none.
func (q *DelayQueue[T]) Peek() (T, bool) { return q.core.peek() }

// Snapshot returns a copy of all the elements, in the order in which they would be taken.
func (q *DelayQueue[T]) Snapshot() []T { return q.core.snapshot() }

// RemoveFunc atomically removes the elements that match, and returns their number. See [Inspectable].
func (q *DelayQueue[T]) RemoveFunc(match func(T) bool) int { return q.core.removeFunc(match) }

func (q *DelayQueue[T]) poll(ctx context.Context) (T, error) { return q.core.poll(ctx, &q.store) }

type timed[T any] struct {
	element T
	due     time.Time
}

// delayStore has a heap for each kind of due time. Once the wall clock has jumped,
// no single order is right for both, and an element that is due could hide behind
// one that is not.
type delayStore[T any] struct {
	due             func(T) time.Time
	now             func() time.Time
	canJump         func(now time.Time) bool // false for the clock of a synctest bubble
	monotonic, wall heap[timed[T]]
	origin          time.Time // the keys in the heaps count from here
	puts            uint64
	checked         time.Time // when available last read the clock; the pops go by that
}

func (s *delayStore[T]) len() int { return len(s.monotonic.items) + len(s.wall.items) }

func (s *delayStore[T]) available() int {
	if s.len() == 0 {
		return 0
	}
	// The monotonic clock never goes back, so what was due by it at the last look still is.
	if len(s.monotonic.items) > 0 && seam.Monotonic(s.checked) && s.isDue(&s.monotonic) {
		return s.len()
	}
	if s.checked = s.now(); s.firstDue() == nil {
		return 0
	}
	return s.len()
}

func (s *delayStore[T]) isDue(h *heap[timed[T]]) bool {
	return len(h.items) > 0 && !h.items[0].value.due.After(s.checked)
}

// byDueTime orders elements of either heap.
func byDueTime[T any](a, b ranked[timed[T]]) int {
	return cmp.Or(a.value.due.Compare(b.value.due), cmp.Compare(a.seq, b.seq))
}

// firstDue returns the heap that has the earliest element that is due, or nil.
func (s *delayStore[T]) firstDue() *heap[timed[T]] {
	switch monotonic, wall := s.isDue(&s.monotonic), s.isDue(&s.wall); {
	case monotonic && (!wall || byDueTime(s.monotonic.items[0], s.wall.items[0]) < 0):
		return &s.monotonic
	case wall:
		return &s.wall
	}
	return nil
}

// nextCheck returns the time on seam.Clock at which an element may be due.
func (s *delayStore[T]) nextCheck() time.Duration {
	if s.len() == 0 {
		return alarm.Never
	}
	now, delay := s.now(), alarm.Never
	if len(s.wall.items) > 0 {
		delay = s.wall.items[0].value.due.Sub(now)
		if s.canJump(now) {
			delay = min(delay, wallClockCheck)
		}
	}
	if len(s.monotonic.items) > 0 {
		delay = min(delay, s.monotonic.items[0].value.due.Sub(now))
	}
	return alarm.Add(seam.Clock(), max(delay, 0))
}

func (s *delayStore[T]) withoutCallback() (pushes, pops int) { return 0, Unbounded }

func (s *delayStore[T]) push(v T) {
	h, due := &s.wall, s.due(v)
	if seam.Monotonic(due) {
		h = &s.monotonic
	}
	s.puts++
	h.push(ranked[timed[T]]{int64(due.Sub(s.origin)), timed[T]{v, due}, s.puts})
}

func (s *delayStore[T]) pushAll(vs []T) {
	for _, v := range vs {
		s.push(v)
	}
}

func (s *delayStore[T]) peek() T { return s.firstDue().items[0].value.element }
func (s *delayStore[T]) pop() T  { return s.firstDue().pop().value.element }

// popInto goes first by the same reading of the clock as available, which may be an
// old one. A new reading could take back what that found, if the wall clock was set back.
func (s *delayStore[T]) popInto(dst []T) int {
	n := s.popDue(dst)
	if n < len(dst) && s.len() > 0 {
		s.checked = s.now()
		n += s.popDue(dst[n:])
	}
	return n
}

func (s *delayStore[T]) popDue(dst []T) (n int) {
	for ; n < len(dst) && s.firstDue() != nil; n++ {
		dst[n] = s.pop()
	}
	return n
}

func (s *delayStore[T]) snapshot() []T {
	items := slices.Concat(s.monotonic.items, s.wall.items)
	slices.SortFunc(items, byDueTime)
	vs := make([]T, len(items))
	for i, item := range items {
		vs[i] = item.value.element
	}
	return vs
}

func (s *delayStore[T]) removeFunc(match func(T) bool) {
	matchTimed := func(t timed[T]) bool { return match(t.element) }
	s.monotonic.items, s.wall.items = s.monotonic.without(matchTimed), s.wall.without(matchTimed)
}
