package queue

import (
	"slices"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
)

// DelayQueue hands out each element once it is due: the earliest first, and those
// of the same time in the order they were put. It is [Inspectable], and needs
// its constructor.
//
// Len, Snapshot and RemoveFunc see every element; Peek and the takes see only
// those that are due. Closing does not hurry an element, so takers of a closed
// queue wait until the last one is due. Use RemoveFunc to abandon it.
//
// However many takers wait, there is one timer, set for the earliest element.
// While none waits there is no timer.
//
// A put synchronizes before the take that returns its element.
type DelayQueue[T any] struct {
	sortedQueue[T]
}

// NewDelayQueue returns an empty queue, which may be [Unbounded]. due is asked
// once, as an element goes in, and may return any time.
// The constructor panics if capacity is below 1 or due is nil.
func NewDelayQueue[T any](capacity int, due func(T) time.Time, opts ...aqs.Option) *DelayQueue[T] {
	if due == nil {
		panic(pkg.Errorf("nil function given for the due time"))
	}
	q := new(DelayQueue[T])
	byTime := func(a, b timed[T]) int { return a.due.Compare(b.due) }
	q.init(capacity, &delayStore[T]{
		queue:   q,
		due:     due,
		ripe:    heap[timed[T]]{compare: byTime},
		pending: heap[timed[T]]{compare: byTime},
	}, opts)
	return q
}

type timed[T any] struct {
	element T
	due     time.Time
}

// delayStore moves each element from one heap to the other when it finds it due,
// so that it can say at once how many can be taken.
type delayStore[T any] struct {
	queue   *DelayQueue[T]
	due     func(T) time.Time
	ripe    heap[timed[T]]
	pending heap[timed[T]]
	alarm   *alarm // set exactly while a taker waits and an element is pending
}

// alarm is the timer that wakes takers. It belongs to the queue, not to one of
// them, so none loses its place in line to keep it, or has to hand it on.
type alarm struct {
	at   time.Time
	stop func() bool
}

func (s *delayStore[T]) refresh() {
	if len(s.pending.items) > 0 {
		for now := seam.Now(); len(s.pending.items) > 0 && !s.nextDue().After(now); {
			s.ripe.push(s.pending.pop())
		}
	}
	s.setAlarm()
}

func (s *delayStore[T]) ready() int {
	s.setAlarm()
	return len(s.ripe.items)
}

func (s *delayStore[T]) setAlarm() {
	needed := len(s.pending.items) > 0 && s.queue.notEmpty.waiting.Load() > 0
	if s.alarm != nil && (!needed || !s.alarm.at.Equal(s.nextDue())) {
		s.alarm.stop()
		s.alarm = nil
	}
	if s.alarm == nil && needed {
		a := &alarm{at: s.nextDue()}
		a.stop = seam.AfterFunc(a.at.Sub(seam.Now()), func() { s.ring(a) })
		s.alarm = a
	}
}

func (s *delayStore[T]) nextDue() time.Time { return s.pending.items[0].value.due }

// ring runs when a fires. If nothing is due yet, because the wall clock was set
// back or the time is too far off for one timer, a new alarm is set.
func (s *delayStore[T]) ring(a *alarm) {
	s.queue.lock.Lock()
	defer s.queue.leave()
	if s.alarm == a {
		s.alarm = nil
	}
}

func (s *delayStore[T]) push(v T, seq uint64) {
	s.pending.push(ranked[timed[T]]{timed[T]{v, s.due(v)}, seq})
}

func (s *delayStore[T]) peek() (v T, ok bool) {
	// Each put ends with a refresh, so what is still pending is later than what is ripe.
	switch {
	case len(s.ripe.items) > 0:
		return s.ripe.items[0].value.element, true
	case !s.nextDue().After(seam.Now()):
		return s.pending.items[0].value.element, true
	}
	return v, false
}

func (s *delayStore[T]) pop() T { return s.ripe.pop().value.element }

func (s *delayStore[T]) popInto(dst []T) {
	for i := range dst {
		dst[i] = s.pop()
	}
}

func (s *delayStore[T]) snapshot() []T {
	items := slices.Concat(s.ripe.items, s.pending.items)
	slices.SortFunc(items, s.ripe.order)
	vs := make([]T, len(items))
	for i, item := range items {
		vs[i] = item.value.element
	}
	return vs
}

func (s *delayStore[T]) removeFunc(match func(T) bool) int {
	matchTimed := func(t timed[T]) bool { return match(t.element) }
	ripe, pending := s.ripe.without(matchTimed), s.pending.without(matchTimed)
	s.ripe.items, s.pending.items = ripe, pending
	return len(ripe) + len(pending)
}
