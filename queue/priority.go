package queue

import (
	"context"
	"iter"

	"github.com/collections/collections/aqs"
)

// A PriorityBlockingQueue returns its least element first. Equal elements are
// returned in the order in which they were put. It is a binary heap under one lock.
// It implements [Inspectable] and [Selectable], and must be created with
// [NewPriorityBlockingQueue].
//
// A put synchronizes before the take that returns its element.
type PriorityBlockingQueue[T any] struct {
	monitor
	core  lockedQueue[T]
	store priorityStore[T]
}

var priorityKind = newKind("PriorityBlockingQueue")

// NewPriorityBlockingQueue returns an empty queue. The capacity is a bound, not an
// initial size: a put waits while the queue is full. Pass [Unbounded] for no bound.
// NewPriorityBlockingQueue panics if capacity is below 1 or compare is nil.
//
// Like cmp.Compare, compare returns a negative number if a comes before b, a
// positive number if it comes after, and zero if they are equal. If compare panics,
// the call that ran it takes nothing, and the queue keeps its order.
func NewPriorityBlockingQueue[T any](capacity int, compare func(a, b T) int, opts ...aqs.Option) *PriorityBlockingQueue[T] {
	if compare == nil {
		panic(pkg.Errorf("nil function given as the comparison"))
	}
	q := new(PriorityBlockingQueue[T])
	q.store.heap.compare = compare
	q.core.init(&q.monitor, priorityKind, capacity, &q.store, opts)
	return q
}

// Put adds v, waiting for room until ctx ends or the queue is closed.
func (q *PriorityBlockingQueue[T]) Put(ctx context.Context, v T) error {
	return q.core.put(ctx, &q.store, v)
}

// Take removes the least element, waiting for one until ctx ends or the queue is closed and empty.
func (q *PriorityBlockingQueue[T]) Take(ctx context.Context) (T, error) {
	return q.core.take(ctx, &q.store)
}

// TryPut is like Put, but returns [ErrFull] instead of waiting for room.
func (q *PriorityBlockingQueue[T]) TryPut(v T) error {
	return q.core.tryPut("call TryPut", &q.store, v)
}

// TryTake is like Take, but returns [ErrEmpty] instead of waiting for an element.
func (q *PriorityBlockingQueue[T]) TryTake() (T, error) {
	return q.core.tryTake("call TryTake", &q.store)
}

// PutAll adds vs in order, waiting for room as needed. Even with an error, it has added vs[:n].
func (q *PriorityBlockingQueue[T]) PutAll(ctx context.Context, vs []T) (n int, err error) {
	return q.core.putAll(ctx, &q.store, vs)
}

// TakeBatch waits for an element, and then moves as many into dst as are available and fit.
func (q *PriorityBlockingQueue[T]) TakeBatch(ctx context.Context, dst []T) (n int, err error) {
	return q.core.takeBatch(ctx, &q.store, dst)
}

// DrainTo is like TakeBatch, but returns 0 instead of waiting for an element.
func (q *PriorityBlockingQueue[T]) DrainTo(dst []T) int { return q.core.drainTo(&q.store, dst) }

// TakeEach returns an iterator that yields each element taken, and any final error. See [Selectable].
func (q *PriorityBlockingQueue[T]) TakeEach(ctx context.Context) iter.Seq2[T, error] {
	return takeEach(ctx, q)
}

// Consume is like TakeEach, but does not say why the loop ended.
func (q *PriorityBlockingQueue[T]) Consume(ctx context.Context) iter.Seq[T] { return consume(ctx, q) }

// Peek returns the element that Take would return now, or false if there is none.
func (q *PriorityBlockingQueue[T]) Peek() (T, bool) { return q.core.peek() }

// Snapshot returns a copy of all the elements, in the order in which they would be taken.
func (q *PriorityBlockingQueue[T]) Snapshot() []T { return q.core.snapshot() }

// RemoveFunc atomically removes the elements that match, and returns their number. See [Inspectable].
func (q *PriorityBlockingQueue[T]) RemoveFunc(match func(T) bool) int {
	return q.core.removeFunc(match)
}

func (q *PriorityBlockingQueue[T]) poll(ctx context.Context) (T, error) {
	return q.core.poll(ctx, &q.store)
}

type priorityStore[T any] struct {
	heap heap[T]
	puts uint64
}

func (s *priorityStore[T]) len() int       { return len(s.heap.items) }
func (s *priorityStore[T]) available() int { return len(s.heap.items) }
func (s *priorityStore[T]) peek() T        { return s.heap.items[0].value }
func (s *priorityStore[T]) pop() T         { return s.heap.pop().value }

// withoutCallback allows what needs no comparison: the first element in, and the last one out.
func (s *priorityStore[T]) withoutCallback() (pushes, pops int) {
	switch len(s.heap.items) {
	case 0:
		return 1, 0
	case 1:
		return 0, 1
	}
	return 0, 0
}

func (s *priorityStore[T]) push(v T) {
	s.puts++
	s.heap.push(ranked[T]{value: v, seq: s.puts})
}

func (s *priorityStore[T]) pushAll(vs []T) {
	for _, v := range vs {
		s.push(v)
	}
}

func (s *priorityStore[T]) popInto(dst []T) int {
	s.heap.popInto(dst)
	return len(dst)
}

func (s *priorityStore[T]) snapshot() []T {
	vs := make([]T, 0, len(s.heap.items))
	for _, item := range s.heap.sorted() {
		vs = append(vs, item.value)
	}
	return vs
}

func (s *priorityStore[T]) removeFunc(match func(T) bool) { s.heap.items = s.heap.without(match) }
