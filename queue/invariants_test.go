package queue

import (
	"errors"
	"reflect"
	"slices"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// CheckInvariants returns an error for each rule that q's insides break. Every call
// on q must have returned or be asleep.
func CheckInvariants[T any](q Blocking[T]) error {
	var r rules
	q.(interface{ check(*rules) }).check(&r)
	return errors.Join(r...)
}

// rules collects the rules that are broken.
type rules []error

func (r *rules) hold(ok bool, rule string) {
	if !ok {
		*r = append(*r, errors.New("broken: "+rule))
	}
}

func (r *rules) unlocked(guard *seam.Guard) {
	ok := guard.TryLock()
	if r.hold(ok, "the guard is free"); ok {
		guard.Unlock()
	}
}

// cleared reports whether all the slots are zero.
func cleared[T any](slots ...[]T) bool {
	for _, s := range slots {
		for i := range s {
			if !reflect.ValueOf(&s[i]).Elem().IsZero() {
				return false
			}
		}
	}
	return true
}

// clearedAround reports whether a circular buffer is zero outside the n slots from head on.
func clearedAround[T any](slots []T, head, n int) bool {
	return cleared(span(slots, (head+n)%len(slots), len(slots)-n))
}

func (q *monitor) check(r *rules) {
	r.hold(!q.lock.IsLocked() && !q.inCall, "the lock is free")
	r.hold(q.served == wait.Batch{}, "every call that was completed has been woken")
	r.hold(q.contents.len() <= q.capacity, "the capacity is kept")
	for _, s := range []*side{&q.takers, &q.putters} {
		r.unlocked(s.guard)
		r.hold(s.Len() == 0 || q.available(s) == 0 && q.failure(s, nil) == nil, "no waiter could be served")
		r.hold(s.turn == nil || !s.turn.offered || q.Err() != nil, "no turn is on offer")
		r.hold(!s.ready.awaited() || q.selected && !q.isReady(s, q.available(s)), "an open channel is watched, and not ready")
	}
	q.contents.(interface{ check(*rules) }).check(r)
}

func (b *circularBuffer[T]) check(r *rules) {
	r.hold(clearedAround(b.slots, b.head, b.length), "free slots are zero")
}

func (l *chunkList[T]) check(r *rules) {
	slots, previous := 0, (*chunk[T])(nil)
	for c := l.first; c != nil; previous, c = c, c.next {
		r.hold(c.prev == previous, "each chunk links back to the one before")
		slots += len(c.slots)
	}
	r.hold(previous == l.last, "the links end at the last chunk")
	r.hold(l.length == slots-len(l.last.slots)+l.tail-l.head, "the ends agree with the length")
	r.hold(l.head < len(l.first.slots) && (l.tail > 0 || l.first == l.last), "no chunk is empty unless it is the only one")
	r.hold(cleared(l.first.slots[:l.head], l.last.slots[l.tail:]), "free slots are zero")
	r.hold(len(l.unused) <= maxUnusedChunks, "few chunks are unused")
	r.hold(cleared(l.unused[len(l.unused):cap(l.unused)]), "a chunk that was reused is forgotten")
	for _, c := range l.unused {
		r.hold(c.prev == nil && c.next == nil && cleared(c.slots), "an unused chunk refers to nothing")
		r.hold(len(c.slots) == l.chunkSize, "an unused chunk has the present size")
	}
}

func (h *heap[T]) check(r *rules) {
	r.hold(len(h.landed) == 0, "the undo log is empty")
	r.hold(cleared(h.items[len(h.items):cap(h.items)]), "free slots are zero")
}

func (s *priorityStore[T]) check(r *rules) { s.heap.check(r) }

func (s *delayStore[T]) check(r *rules) {
	for monotonic, h := range map[bool]*heap[timed[T]]{true: &s.monotonic, false: &s.wall} {
		h.check(r)
		misplaced := func(item ranked[timed[T]]) bool { return seam.Monotonic(item.value.due) != monotonic }
		r.hold(!slices.ContainsFunc(h.items, misplaced), "each element is in the heap of its clock")
	}
}

func (q *RingQueue[T]) check(r *rules) {
	r.unlocked(&q.guard)
	r.hold(clearedAround(q.values, q.index(q.head.Load()), q.Len()), "free slots are zero")
	r.hold(q.selected.Load() == (q.putters.ready.awaited() || q.takers.ready.awaited()), "only open channels are watched")
	for _, want := range []slotState{free, filled} {
		if q.waiters(want).Len() > 0 {
			n, err := q.available(want)
			r.hold(n == 0 && err == nil, "no waiter could be served")
			r.hold(q.end(want).Load()&waitersMark != 0, "an end with waiters is marked")
		}
	}
}

func (q *SynchronousQueue[T]) check(r *rules) {
	r.unlocked(&q.guard.Guard)
	r.hold(q.putters.Len() == 0 || q.takers.Len() == 0, "only one side waits")
	r.hold(q.Err() == nil || q.putters.Len()+q.takers.Len() == 0, "nobody waits at a closed queue")
}
