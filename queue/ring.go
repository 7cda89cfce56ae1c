package queue

import (
	"context"
	"iter"
	"unsafe"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/option"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// A RingQueue is a bounded first-in, first-out queue that takes no lock as long as
// no call is waiting. Waiters are served in order of arrival, in both fairness
// modes. All its slots are allocated when it is created, and its capacity is not
// rounded up. It implements [Selectable], and must be created with [NewRingQueue].
//
// A put synchronizes before the take that returns its element.
type RingQueue[T any] struct {
	ringQueue
	values []T // free ones are zero
	calls  *callPool[T]
}

var ringKind = newKind("RingQueue")

// NewRingQueue returns an empty queue. It panics if capacity is below 1 or is
// [Unbounded], or if the slots would take 1 TiB or more (4 GiB on a 32-bit
// platform). Each slot takes eight bytes in addition to its element.
func NewRingQueue[T any](capacity int, opts ...aqs.Option) *RingQueue[T] {
	const stampSize = 8
	var element T
	checkFixedCapacity(capacity, unsafe.Sizeof(element)+stampSize)
	q := &RingQueue[T]{values: make([]T, capacity), calls: wait.PoolOf[transfer[T]]()}
	q.init(capacity)
	q.initSides(ringKind, option.Merge(opts), &q.guard, &q.waitingPuts, &q.waitingTakes)
	q.complete = q.completeCall
	return q
}

// Put adds v, waiting for room until ctx ends or the queue is closed.
func (q *RingQueue[T]) Put(ctx context.Context, v T) error {
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	if q.waitingTakes.Len() > 0 {
		var served wait.Batch
		if taker := q.claimTaker(&served); taker != nil {
			sendTo(taker, v)
			served.Wake()
			return nil
		}
	}
	position := q.tail.Load()
	if !q.single(position, free) || !q.tail.CompareAndSwap(position, q.advance(position, 1)) {
		c := q.claim(free, 1, position)
		if c.n == 0 {
			c = q.claimAfterPause(free)
		}
		if c.n == 0 {
			call := singleCall(q.calls, v)
			_, err := awaitSingle(ctx, q.join(free, &call.Node), call)
			return err
		}
		position = c.first
	}
	q.fillOne(position, v)
	q.signal()
	return nil
}

// Take removes the oldest element, waiting for one until ctx ends or the queue
// is closed and empty.
func (q *RingQueue[T]) Take(ctx context.Context) (v T, err error) {
	if err := pkg.Err(ctx); err != nil {
		return v, err
	}
	position := q.head.Load()
	if !q.single(position, filled) || !q.head.CompareAndSwap(position, q.advance(position, 1)) {
		c := q.claim(filled, 1, position)
		if c.n == 0 {
			c = q.claimAfterPause(filled)
		}
		if c.n == 0 {
			call := singleCall(q.calls, v)
			return awaitSingle(ctx, q.join(filled, &call.Node), call)
		}
		position = c.first
	}
	v = q.emptyOne(position)
	q.signal()
	return v, nil
}

// TryPut is like Put, but returns [ErrFull] instead of waiting for room.
func (q *RingQueue[T]) TryPut(v T) error {
	c, err := q.try(free, 1, ErrFull)
	if err == nil {
		q.fillOne(c.first, v)
		q.signal()
	}
	return err
}

// TryTake is like Take, but returns [ErrEmpty] instead of waiting for an element.
func (q *RingQueue[T]) TryTake() (v T, err error) {
	c, err := q.try(filled, 1, ErrEmpty)
	if err == nil {
		v = q.emptyOne(c.first)
		q.signal()
	}
	return v, err
}

// PutAll adds the elements of vs in order, waiting for room as needed. It returns
// the number n that it added, so vs[:n] was added even if there is an error.
func (q *RingQueue[T]) PutAll(ctx context.Context, vs []T) (n int, err error) {
	return putAll(ctx, &q.putters, vs, func(vs []T) progress { return q.moveSome(ctx, free, vs) })
}

// TakeBatch waits until an element is available, and then moves as many elements
// into dst as are available and fit. It returns the number moved.
func (q *RingQueue[T]) TakeBatch(ctx context.Context, dst []T) (n int, err error) {
	return takeBatch(ctx, &q.takers, dst, func() progress { return q.moveSome(ctx, filled, dst) })
}

// moveSome puts or takes at least one of elements, or fails.
func (q *RingQueue[T]) moveSome(ctx context.Context, want slotState, elements []T) progress {
	if err := seam.Err(ctx); err != nil {
		return progress{err: err}
	}
	c := q.claim(want, len(elements), q.end(want).Load())
	if c.n == 0 {
		call := batchCall(q.calls, elements)
		return awaitBatch(ctx, q.join(want, &call.Node), call)
	}
	q.move(want, c, elements)
	q.signal()
	return progress{moved: c.n}
}

// DrainTo moves as many elements into dst as are available and fit, without waiting
// for more. It returns the number moved.
func (q *RingQueue[T]) DrainTo(dst []T) (n int) {
	// A claim stops at a slot that is still being filled, and puts that have
	// returned may lie behind it.
	for n < len(dst) {
		c, err := q.try(filled, len(dst)-n, ErrEmpty)
		if err != nil {
			break
		}
		q.move(filled, c, dst[n:])
		q.signal()
		n += c.n
	}
	return n
}

// Consume is like TakeEach, but does not say why the loop ended.
func (q *RingQueue[T]) Consume(ctx context.Context) iter.Seq[T] { return consume(ctx, q) }

// TakeEach returns an iterator that yields each element taken, and any final error. See [Selectable].
func (q *RingQueue[T]) TakeEach(ctx context.Context) iter.Seq2[T, error] { return takeEach(ctx, q) }

// Len returns the number of elements in the queue.
func (q *RingQueue[T]) Len() int {
	n, _ := q.length()
	return n
}

// Cap returns the maximum number of elements that the queue can hold.
func (q *RingQueue[T]) Cap() int { return len(q.values) }

// Close closes the queue. Waiting and later puts fail with [ErrClosed]. Takes receive
// the remaining elements, and then fail in the same way. It may be called repeatedly.
func (q *RingQueue[T]) Close() { q.CloseWithError(nil) }

// CloseWithError is like Close, but the error that calls then return matches err as
// well as [ErrClosed]. err may be nil. Only the first close has any effect.
func (q *RingQueue[T]) CloseWithError(err error) {
	failure := closedBy(err)
	q.guard.Lock()
	q.close(failure)
	q.serveAndUnlock()
}

// Err returns nil while the queue is open. Once the queue is closed, it returns the
// error with which puts fail, even if elements remain to be taken.
func (q *RingQueue[T]) Err() error {
	_, closed := q.length()
	return closed
}

// NotEmpty returns a channel that is closed once TryTake would not return
// [ErrEmpty]. See [Selectable].
func (q *RingQueue[T]) NotEmpty() <-chan struct{} { return q.ready(filled) }

// NotFull returns a channel that is closed once TryPut would not return [ErrFull].
// See [Selectable].
func (q *RingQueue[T]) NotFull() <-chan struct{} { return q.ready(free) }

// Stats returns the queue's current statistics.
func (q *RingQueue[T]) Stats() Stats {
	q.guard.Lock()
	defer q.guard.Unlock()
	tail, head := q.ends()
	puts, takes := q.bypassed+q.count(tail), q.bypassed+q.count(head)
	return Stats{
		Len: int(puts - takes), Cap: q.Cap(),
		WaitingPuts: q.waitingPuts.Len(), WaitingTakes: q.waitingTakes.Len(), Puts: puts, Takes: takes,
	}
}

func (q *RingQueue[T]) poll(context.Context) (T, error) { return q.TryTake() }

func (q *RingQueue[T]) completeCall(want slotState, n *wait.Node) {
	t := transferOf[T](n)
	c := q.grab(want, len(t.elements), q.end(want).Load())
	q.move(want, c, t.elements)
	t.moved = c.n
}

func (q *RingQueue[T]) fillOne(position uint64, v T) {
	q.values[q.index(position)] = v
	q.stamp(position, filled, 1)
}

func (q *RingQueue[T]) emptyOne(position uint64) (v T) {
	slot := &q.values[q.index(position)]
	v, *slot = *slot, v
	q.stamp(position, q.lap, 1)
	return v
}

// move fills the free slots of c from elements, or empties its filled ones into them.
func (q *RingQueue[T]) move(want slotState, c claim, elements []T) {
	switch {
	case want == free && c.n == 1:
		q.fillOne(c.first, elements[0])
	case want == free:
		copyIn(q.values, q.index(c.first), elements[:c.n])
		q.stampAll(c, filled)
	case c.n == 1:
		elements[0] = q.emptyOne(c.first)
	default:
		moveOut(q.values, q.index(c.first), elements[:c.n])
		q.stampAll(c, q.lap)
	}
}
