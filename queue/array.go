package queue

import (
	"context"
	"iter"
	"unsafe"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/step"
)

// An ArrayBlockingQueue is a bounded first-in, first-out queue. It is a circular
// buffer, allocated in full when the queue is created, under one
// [aqs.ReentrantLock] with the conditions notEmpty and notFull. It implements
// [Inspectable] and [Selectable], and must be created with [NewArrayBlockingQueue].
//
// A put synchronizes before the take that returns its element.
type ArrayBlockingQueue[T any] struct {
	monitor // lock, notEmpty and notFull
	core    lockedQueue[T]
	buffer  circularBuffer[T]
}

var arrayKind = newKind("ArrayBlockingQueue")

// NewArrayBlockingQueue returns an empty queue. It panics if capacity is below 1
// or is [Unbounded], or if the slots would take 1 TiB or more (4 GiB on a 32-bit platform).
func NewArrayBlockingQueue[T any](capacity int, opts ...aqs.Option) *ArrayBlockingQueue[T] {
	var element T
	checkFixedCapacity(capacity, unsafe.Sizeof(element))
	q := &ArrayBlockingQueue[T]{buffer: circularBuffer[T]{slots: make([]T, capacity)}}
	q.core.init(&q.monitor, arrayKind, capacity, &q.buffer, opts)
	return q
}

// Put and Take are written out for the array, because calling its buffer directly saves
// about a third of their time.

// Put adds v, waiting for room until ctx ends or the queue is closed.
func (q *ArrayBlockingQueue[T]) Put(ctx context.Context, v T) error {
	step.Before()
	if err := q.lockContext(ctx, putVerb); err != nil {
		return err
	}
	if q.buffer.length == q.capacity || q.closed.Load() != nil {
		_, err := q.core.unlockAndWait(ctx, &q.putters, &q.buffer, v) // on notFull; the take that makes room pushes v
		return err
	}
	if taker := q.claimFirst(&q.takers); taker != nil {
		sendTo(taker, v)
		q.takes++
	} else {
		q.buffer.push(v)
	}
	q.unlock()
	step.After()
	return nil
}

// Take removes the oldest element, waiting for one until ctx ends or the queue
// is closed and empty.
func (q *ArrayBlockingQueue[T]) Take(ctx context.Context) (v T, err error) {
	step.Before()
	if err := q.lockContext(ctx, takeVerb); err != nil {
		return v, err
	}
	if q.buffer.length == 0 {
		return q.core.unlockAndWait(ctx, &q.takers, &q.buffer, v) // on notEmpty; a put hands over its element
	}
	v = q.buffer.pop()
	q.takes++
	if putter := q.claimFirst(&q.putters); putter != nil {
		q.buffer.push(receiveFrom[T](putter))
	}
	q.unlock()
	return v, nil
}

// PutEvict adds v without waiting for room. If the queue is full, it atomically
// removes the oldest element and adds v, ahead of any waiting put, and returns the
// removed element and true. It fails only if the queue is closed.
func (q *ArrayBlockingQueue[T]) PutEvict(v T) (old T, evicted bool, err error) {
	return q.core.putEvict(&q.buffer, v)
}

// TryPut is like Put, but returns [ErrFull] instead of waiting for room.
func (q *ArrayBlockingQueue[T]) TryPut(v T) error { return q.core.tryPut("call TryPut", &q.buffer, v) }

// TryTake is like Take, but returns [ErrEmpty] instead of waiting for an element.
func (q *ArrayBlockingQueue[T]) TryTake() (T, error) {
	return q.core.tryTake("call TryTake", &q.buffer)
}

// PutAll adds vs in order, waiting for room as needed. Even with an error, it has added vs[:n].
func (q *ArrayBlockingQueue[T]) PutAll(ctx context.Context, vs []T) (n int, err error) {
	return q.core.putAll(ctx, &q.buffer, vs)
}

// TakeBatch waits for an element, and then moves as many into dst as are available and fit.
func (q *ArrayBlockingQueue[T]) TakeBatch(ctx context.Context, dst []T) (n int, err error) {
	return q.core.takeBatch(ctx, &q.buffer, dst)
}

// DrainTo is like TakeBatch, but returns 0 instead of waiting for an element.
func (q *ArrayBlockingQueue[T]) DrainTo(dst []T) int { return q.core.drainTo(&q.buffer, dst) }

// TakeEach returns an iterator that yields each element taken, and any final error. See [Selectable].
func (q *ArrayBlockingQueue[T]) TakeEach(ctx context.Context) iter.Seq2[T, error] {
	return takeEach(ctx, q)
}

// Consume is like TakeEach, but does not say why the loop ended.
func (q *ArrayBlockingQueue[T]) Consume(ctx context.Context) iter.Seq[T] { return consume(ctx, q) }

// Peek returns the element that Take would return now, or false if there is none.
func (q *ArrayBlockingQueue[T]) Peek() (T, bool) { return q.core.peek() }

// Snapshot returns a copy of all the elements, in the order in which they would be taken.
func (q *ArrayBlockingQueue[T]) Snapshot() []T { return q.core.snapshot() }

// RemoveFunc atomically removes the elements that match, and returns their number. See [Inspectable].
func (q *ArrayBlockingQueue[T]) RemoveFunc(match func(T) bool) int { return q.core.removeFunc(match) }

func (q *ArrayBlockingQueue[T]) poll(ctx context.Context) (T, error) {
	return q.core.poll(ctx, &q.buffer)
}
