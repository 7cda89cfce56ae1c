package queue

import (
	"context"
	"iter"

	"github.com/collections/collections/aqs"
)

// RingQueue is the fastest bounded first-in, first-out queue. It takes no lock
// while it is neither full nor empty, and sleeps on an aqs.Synchronizer when it
// is. With aqs.Fair each end has a lock, which is slower. It allocates its slots
// at the start, and its capacity is exact. It is [Blocking], and needs its constructor.
//
// A put synchronizes before the take that returns its element.
type RingQueue[T any] struct {
	takers  ringEnd
	putters ringEnd
	buffer  ringBuffer[T]
}

// NewRingQueue returns an empty queue. It panics if capacity is below 1 or is
// [Unbounded].
func NewRingQueue[T any](capacity int, opts ...aqs.Option) *RingQueue[T] {
	checkFixedCapacity(capacity)
	q := new(RingQueue[T])
	q.buffer.init(capacity)
	q.takers.init(q.buffer.grabElements, q.buffer.elementStock, capacity, opts)
	q.putters.init(q.buffer.grabSlots, q.buffer.slotStock, capacity, opts)
	return q
}

// Put adds v, waiting for room until ctx ends or the queue is closed.
func (q *RingQueue[T]) Put(ctx context.Context, v T) error {
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	r := &q.buffer
	position := r.tail.Load()
	if !q.putters.direct() || !r.single(position, free) || !r.tail.CompareAndSwap(position, r.advance(position, 1)) {
		var err error
		if position, err = q.putters.awaitOne(ctx); err != nil {
			return err
		}
	}
	r.fillOne(position, v)
	q.takers.signal()
	return nil
}

// Take removes the oldest element, waiting for one until ctx ends or the queue
// is closed and empty.
func (q *RingQueue[T]) Take(ctx context.Context) (v T, err error) {
	if err := pkg.Err(ctx); err != nil {
		return v, err
	}
	r := &q.buffer
	position := r.head.Load()
	if !q.takers.direct() || !r.single(position, filled) || !r.head.CompareAndSwap(position, r.advance(position, 1)) {
		if position, err = q.takers.awaitOne(ctx); err != nil {
			return v, err
		}
	}
	v = r.emptyOne(position)
	q.putters.signal()
	return v, nil
}

// TryPut is Put that fails with [ErrFull] in place of waiting for room.
func (q *RingQueue[T]) TryPut(v T) error {
	c, err := q.putters.try(1, ErrFull)
	if err == nil {
		q.buffer.fillOne(c.first, v)
		q.takers.signal()
	}
	return err
}

// TryTake is Take that fails with [ErrEmpty] in place of waiting for an element.
func (q *RingQueue[T]) TryTake() (v T, err error) {
	c, err := q.takers.try(1, ErrEmpty)
	if err == nil {
		v = q.buffer.emptyOne(c.first)
		q.putters.signal()
	}
	return v, err
}

// PutAll puts vs in order, as room appears. vs[:n] went in, also on an error.
func (q *RingQueue[T]) PutAll(ctx context.Context, vs []T) (n int, err error) {
	return putAll(ctx, vs, func(ctx context.Context, vs []T) (int, error) {
		c, err := q.putters.await(ctx, len(vs))
		return q.fill(c, vs), err
	})
}

// TakeBatch waits for one element, and moves as many as are there into dst.
func (q *RingQueue[T]) TakeBatch(ctx context.Context, dst []T) (n int, err error) {
	return takeBatch(ctx, dst, func(ctx context.Context, dst []T) (int, error) {
		c, err := q.takers.await(ctx, len(dst))
		return q.empty(c, dst), err
	})
}

// DrainTo moves the elements that are there into dst, as far as they fit.
func (q *RingQueue[T]) DrainTo(dst []T) (n int) {
	// A claim stops at a slot that is still being filled, and puts that have
	// returned may lie behind it.
	for n < len(dst) {
		c, err := q.takers.try(len(dst)-n, ErrEmpty)
		if err != nil {
			break
		}
		n += q.empty(c, dst[n:])
	}
	return n
}

func (q *RingQueue[T]) fill(c claim, vs []T) int {
	if c.n > 0 {
		q.buffer.fill(c, vs)
		q.takers.signal()
	}
	return c.n
}

func (q *RingQueue[T]) empty(c claim, dst []T) int {
	if c.n > 0 {
		q.buffer.empty(c, dst)
		q.putters.signal()
	}
	return c.n
}

// Consume takes elements until the queue is closed and empty, or ctx ends.
func (q *RingQueue[T]) Consume(ctx context.Context) iter.Seq[T] { return consume(ctx, q) }

// Len returns the number of elements.
func (q *RingQueue[T]) Len() int {
	n, _ := q.buffer.length()
	return n
}

// Cap returns the capacity.
func (q *RingQueue[T]) Cap() int { return len(q.buffer.values) }

// Close fails all puts, and takes once the queue is empty. See [Blocking].
func (q *RingQueue[T]) Close() { q.CloseWithError(nil) }

// CloseWithError is Close whose failures match err too.
func (q *RingQueue[T]) CloseWithError(err error) {
	q.buffer.close(err)
	q.putters.signal()
	q.takers.signal()
}

// Err returns nil while the queue is open, and then the failure of its calls.
func (q *RingQueue[T]) Err() error {
	_, closed := q.buffer.length()
	return closed
}
