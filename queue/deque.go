package queue

import (
	"context"

	"github.com/collections/collections/aqs"
)

// BlockingDeque is a queue with two ends, for urgent work at the front or for the
// newest work first. Put adds at the back and Take removes from the front, so through
// [Blocking] it is first in, first out. It may be [Unbounded], and its memory follows
// its length. It is [Inspectable] and [Selectable], and needs its constructor.
//
// Puts at both ends wait in one line, and so do takes. A consumer that puts work back
// may find that a producer has taken its slot. If every consumer then waited in
// PutFront, none would ever make room, so use TryPutFront for that.
//
// A put synchronizes before the take that returns its element.
type BlockingDeque[T any] struct {
	lockedQueue[T]
}

// NewBlockingDeque returns an empty deque. It panics if capacity is below 1.
func NewBlockingDeque[T any](capacity int, opts ...aqs.Option) *BlockingDeque[T] {
	q, chunks := new(BlockingDeque[T]), newChunkList[T](capacity)
	q.init("BlockingDeque", capacity, chunks, opts)
	q.reversed = (*reversedChunks[T])(chunks)
	return q
}

// PutFront is Put that adds v at the front, where the next Take finds it.
func (q *BlockingDeque[T]) PutFront(ctx context.Context, v T) error { return q.put(ctx, v, true) }

// TryPutFront is PutFront that fails with [ErrFull] in place of waiting for room.
func (q *BlockingDeque[T]) TryPutFront(v T) error { return q.tryPut("call TryPutFront", v, true) }

// TakeBack is Take that removes the element at the back.
func (q *BlockingDeque[T]) TakeBack(ctx context.Context) (T, error) { return q.take(ctx, true) }

// TryTakeBack is TakeBack that fails with [ErrEmpty] in place of waiting for an element.
func (q *BlockingDeque[T]) TryTakeBack() (T, error) { return q.tryTake("call TryTakeBack", true) }

// PutEvict adds v at the back without waiting. If the deque is full, it removes the
// front element in the same step, ahead of any waiting put, and returns that. It fails
// only if the deque is closed.
func (q *BlockingDeque[T]) PutEvict(v T) (old T, evicted bool, err error) { return q.putEvict(v) }
