package queue

import (
	"context"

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
	lockedQueue[T]
}

// NewBlockingDeque returns an empty deque. It panics if capacity is below 1.
func NewBlockingDeque[T any](capacity int, opts ...aqs.Option) *BlockingDeque[T] {
	q, chunks := new(BlockingDeque[T]), newChunkList[T](capacity)
	q.init("BlockingDeque", capacity, chunks, opts)
	q.reversed = (*reversedChunks[T])(chunks)
	return q
}

// PutFront is like Put, but adds v at the front, where the next Take finds it.
func (q *BlockingDeque[T]) PutFront(ctx context.Context, v T) error { return q.put(ctx, v, true) }

// TryPutFront is like PutFront, but returns [ErrFull] instead of waiting for room.
func (q *BlockingDeque[T]) TryPutFront(v T) error { return q.tryPut("call TryPutFront", v, true) }

// TakeBack is like Take, but removes the element at the back.
func (q *BlockingDeque[T]) TakeBack(ctx context.Context) (T, error) { return q.take(ctx, true) }

// TryTakeBack is like TakeBack, but returns [ErrEmpty] instead of waiting for an
// element.
func (q *BlockingDeque[T]) TryTakeBack() (T, error) { return q.tryTake("call TryTakeBack", true) }

// PutEvict adds v at the back without waiting for room. If the deque is full, it
// atomically removes the front element and adds v, ahead of any waiting put, and
// returns the removed element and true. It fails only if the deque is closed.
func (q *BlockingDeque[T]) PutEvict(v T) (old T, evicted bool, err error) { return q.putEvict(v) }
