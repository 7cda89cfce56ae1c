package queue

import (
	"context"
	"iter"

	"github.com/collections/collections/aqs"
)

// A BlockingDeque is a queue that allows puts and takes at both ends. Use it to put
// urgent work at the front, or to take the newest work first. Put adds at the back
// and Take removes from the front, so as a [Blocking] it is first in, first out.
// Its capacity may be [Unbounded], and its memory use grows and shrinks with its
// length. It implements [Inspectable] and [Selectable], and must be created with
// [NewBlockingDeque].
//
// Waiting puts are served in order of arrival, whichever end they use, and so are
// waiting takes.
//
// A consumer that returns an element to a bounded deque should use TryPutFront. A
// producer may have filled the free slot in the meantime, and if every consumer
// then waited in PutFront, none would be left to make room.
//
// A put synchronizes before the take that returns its element.
type BlockingDeque[T any] struct {
	monitor
	core   lockedQueue[T]
	chunks chunkList[T]
}

var dequeKind = newKind("BlockingDeque")

// NewBlockingDeque returns an empty deque. It panics if capacity is below 1.
func NewBlockingDeque[T any](capacity int, opts ...aqs.Option) *BlockingDeque[T] {
	q := new(BlockingDeque[T])
	q.core.init(&q.monitor, dequeKind, capacity, &q.chunks, opts)
	q.chunks.init(capacity)
	return q
}

// PutFront is like Put, but adds v at the front, where the next Take finds it.
func (q *BlockingDeque[T]) PutFront(ctx context.Context, v T) error {
	return q.core.put(ctx, q.chunks.reversed(), v)
}

// TryPutFront is like PutFront, but returns [ErrFull] instead of waiting for room.
func (q *BlockingDeque[T]) TryPutFront(v T) error {
	return q.core.tryPut("call TryPutFront", q.chunks.reversed(), v)
}

// TakeBack is like Take, but removes the element at the back.
func (q *BlockingDeque[T]) TakeBack(ctx context.Context) (T, error) {
	return q.core.take(ctx, q.chunks.reversed())
}

// TryTakeBack is like TakeBack, but returns [ErrEmpty] instead of waiting for an
// element.
func (q *BlockingDeque[T]) TryTakeBack() (T, error) {
	return q.core.tryTake("call TryTakeBack", q.chunks.reversed())
}

// PutEvict adds v at the back without waiting for room. If the deque is full, it
// atomically removes the front element and adds v, ahead of any waiting put, and
// returns the removed element and true. It fails only if the deque is closed.
func (q *BlockingDeque[T]) PutEvict(v T) (old T, evicted bool, err error) {
	return q.core.putEvict(&q.chunks, v)
}

// Put adds v at the back, waiting for room until ctx ends or the queue is closed.
func (q *BlockingDeque[T]) Put(ctx context.Context, v T) error { return q.core.put(ctx, &q.chunks, v) }

// Take removes the front element, waiting for one until ctx ends or the queue is closed and empty.
func (q *BlockingDeque[T]) Take(ctx context.Context) (T, error) { return q.core.take(ctx, &q.chunks) }

// TryPut is like Put, but returns [ErrFull] instead of waiting for room.
func (q *BlockingDeque[T]) TryPut(v T) error { return q.core.tryPut("call TryPut", &q.chunks, v) }

// TryTake is like Take, but returns [ErrEmpty] instead of waiting for an element.
func (q *BlockingDeque[T]) TryTake() (T, error) { return q.core.tryTake("call TryTake", &q.chunks) }

// PutAll adds vs in order, waiting for room as needed. Even with an error, it has added vs[:n].
func (q *BlockingDeque[T]) PutAll(ctx context.Context, vs []T) (n int, err error) {
	return q.core.putAll(ctx, &q.chunks, vs)
}

// TakeBatch waits for an element, and then moves as many into dst as are available and fit.
func (q *BlockingDeque[T]) TakeBatch(ctx context.Context, dst []T) (n int, err error) {
	return q.core.takeBatch(ctx, &q.chunks, dst)
}

// DrainTo is like TakeBatch, but returns 0 instead of waiting for an element.
func (q *BlockingDeque[T]) DrainTo(dst []T) int { return q.core.drainTo(&q.chunks, dst) }

// TakeEach returns an iterator that yields each element taken, and any final error. See [Selectable].
func (q *BlockingDeque[T]) TakeEach(ctx context.Context) iter.Seq2[T, error] { return takeEach(ctx, q) }

// Consume is like TakeEach, but does not say why the loop ended.
func (q *BlockingDeque[T]) Consume(ctx context.Context) iter.Seq[T] { return consume(ctx, q) }

// Peek returns the element that Take would return now, or false if there is none.
func (q *BlockingDeque[T]) Peek() (T, bool) { return q.core.peek() }

// Snapshot returns a copy of all the elements, in the order in which they would be taken.
func (q *BlockingDeque[T]) Snapshot() []T { return q.core.snapshot() }

// RemoveFunc atomically removes the elements that match, and returns their number. See [Inspectable].
func (q *BlockingDeque[T]) RemoveFunc(match func(T) bool) int { return q.core.removeFunc(match) }

func (q *BlockingDeque[T]) poll(ctx context.Context) (T, error) { return q.core.poll(ctx, &q.chunks) }
