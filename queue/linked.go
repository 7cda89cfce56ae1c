package queue

import (
	"context"
	"iter"

	"github.com/collections/collections/aqs"
)

// A LinkedBlockingQueue is a first-in, first-out queue whose capacity may be
// [Unbounded]. It keeps its elements in a list of chunks, so its memory use grows
// and shrinks with its length. It implements [Inspectable] and [Selectable], and
// must be created with [NewLinkedBlockingQueue].
//
// A put synchronizes before the take that returns its element.
type LinkedBlockingQueue[T any] struct {
	monitor
	core   lockedQueue[T]
	chunks chunkList[T]
}

var linkedKind = newKind("LinkedBlockingQueue")

// NewLinkedBlockingQueue returns an empty queue. It panics if capacity is below 1.
func NewLinkedBlockingQueue[T any](capacity int, opts ...aqs.Option) *LinkedBlockingQueue[T] {
	q := new(LinkedBlockingQueue[T])
	q.core.init(&q.monitor, linkedKind, capacity, &q.chunks, opts)
	q.chunks.init(capacity)
	return q
}

// PutEvict adds v without waiting for room. If the queue is full, it atomically
// removes the oldest element and adds v, ahead of any waiting put, and returns the
// removed element and true. It fails only if the queue is closed.
func (q *LinkedBlockingQueue[T]) PutEvict(v T) (old T, evicted bool, err error) {
	return q.core.putEvict(&q.chunks, v)
}

// Put adds v, waiting for room until ctx ends or the queue is closed.
func (q *LinkedBlockingQueue[T]) Put(ctx context.Context, v T) error {
	return q.core.put(ctx, &q.chunks, v)
}

// Take removes the oldest element, waiting for one until ctx ends or the queue is closed and empty.
func (q *LinkedBlockingQueue[T]) Take(ctx context.Context) (T, error) {
	return q.core.take(ctx, &q.chunks)
}

// TryPut is like Put, but returns [ErrFull] instead of waiting for room.
func (q *LinkedBlockingQueue[T]) TryPut(v T) error { return q.core.tryPut("call TryPut", &q.chunks, v) }

// TryTake is like Take, but returns [ErrEmpty] instead of waiting for an element.
func (q *LinkedBlockingQueue[T]) TryTake() (T, error) {
	return q.core.tryTake("call TryTake", &q.chunks)
}

// PutAll adds vs in order, waiting for room as needed. Even with an error, it has added vs[:n].
func (q *LinkedBlockingQueue[T]) PutAll(ctx context.Context, vs []T) (n int, err error) {
	return q.core.putAll(ctx, &q.chunks, vs)
}

// TakeBatch waits for an element, and then moves as many into dst as are available and fit.
func (q *LinkedBlockingQueue[T]) TakeBatch(ctx context.Context, dst []T) (n int, err error) {
	return q.core.takeBatch(ctx, &q.chunks, dst)
}

// DrainTo is like TakeBatch, but returns 0 instead of waiting for an element.
func (q *LinkedBlockingQueue[T]) DrainTo(dst []T) int { return q.core.drainTo(&q.chunks, dst) }

// TakeEach returns an iterator that yields each element taken, and any final error. See [Selectable].
func (q *LinkedBlockingQueue[T]) TakeEach(ctx context.Context) iter.Seq2[T, error] {
	return takeEach(ctx, q)
}

// Consume is like TakeEach, but does not say why the loop ended.
func (q *LinkedBlockingQueue[T]) Consume(ctx context.Context) iter.Seq[T] { return consume(ctx, q) }

// Peek returns the element that Take would return now, or false if there is none.
func (q *LinkedBlockingQueue[T]) Peek() (T, bool) { return q.core.peek() }

// Snapshot returns a copy of all the elements, in the order in which they would be taken.
func (q *LinkedBlockingQueue[T]) Snapshot() []T { return q.core.snapshot() }

// RemoveFunc atomically removes the elements that match, and returns their number. See [Inspectable].
func (q *LinkedBlockingQueue[T]) RemoveFunc(match func(T) bool) int { return q.core.removeFunc(match) }

func (q *LinkedBlockingQueue[T]) poll(ctx context.Context) (T, error) {
	return q.core.poll(ctx, &q.chunks)
}
