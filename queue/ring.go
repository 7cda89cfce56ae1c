package queue

import (
	"context"
	"iter"
	"unsafe"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// RingQueue is a bounded first-in, first-out queue that takes no lock while nobody
// waits in it. Waiters are served in order of arrival, in both fairness modes. It
// allocates its slots at the start, and its capacity is exact. It is [Selectable], and
// needs its constructor.
//
// A put synchronizes before the take that returns its element.
type RingQueue[T any] struct {
	ringQueue
	values []T // free ones are zero
	calls  calls[T]
}

// NewRingQueue returns an empty queue. It panics if capacity is below 1 or is
// [Unbounded], or if the slots would take 1 TiB or more (4 GiB on a 32-bit
// platform). A slot takes eight bytes beside its element.
func NewRingQueue[T any](capacity int, opts ...aqs.Option) *RingQueue[T] {
	const kind, stampSize = "RingQueue", 8
	var element T
	checkFixedCapacity(capacity, unsafe.Sizeof(element)+stampSize)
	s := settingsOf(opts)
	q := &RingQueue[T]{values: make([]T, capacity)}
	q.calls.init(s)
	q.init(capacity)
	q.complete = q.completeCall
	q.putters.init(&q.guard, putVerb, kind, s.name)
	q.takers.init(&q.guard, takeVerb, kind, s.name)
	return q
}

// Put adds v, waiting for room until ctx ends or the queue is closed.
func (q *RingQueue[T]) Put(ctx context.Context, v T) error {
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	if q.takers.Len() > 0 {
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
			call := q.calls.single(v)
			err := q.join(free, &call.Node).await(ctx, &call.Node)
			q.calls.endPut(call)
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
			call := q.calls.single(v)
			err = q.join(filled, &call.Node).await(ctx, &call.Node)
			return q.calls.endTake(call), err
		}
		position = c.first
	}
	v = q.emptyOne(position)
	q.signal()
	return v, nil
}

// TryPut is Put that fails with [ErrFull] in place of waiting for room.
func (q *RingQueue[T]) TryPut(v T) error {
	c, err := q.try(free, 1, ErrFull)
	if err == nil {
		q.fillOne(c.first, v)
		q.signal()
	}
	return err
}

// TryTake is Take that fails with [ErrEmpty] in place of waiting for an element.
func (q *RingQueue[T]) TryTake() (v T, err error) {
	c, err := q.try(filled, 1, ErrEmpty)
	if err == nil {
		v = q.emptyOne(c.first)
		q.signal()
	}
	return v, err
}

// PutAll puts vs in order, as room appears. vs[:n] went in, also on an error.
func (q *RingQueue[T]) PutAll(ctx context.Context, vs []T) (n int, err error) {
	return putAll(ctx, vs, &q.calls.times, func(ctx context.Context, vs []T) progress {
		return q.moveSome(ctx, free, vs)
	})
}

// TakeBatch waits for one element, and moves as many as are there into dst.
func (q *RingQueue[T]) TakeBatch(ctx context.Context, dst []T) (n int, err error) {
	return takeBatch(ctx, dst, &q.calls.times, func(ctx context.Context, dst []T) progress {
		return q.moveSome(ctx, filled, dst)
	})
}

// moveSome puts or takes at least one of elements, or fails.
func (q *RingQueue[T]) moveSome(ctx context.Context, want slotState, elements []T) progress {
	if err := seam.Err(ctx); err != nil {
		return progress{err: err}
	}
	c := q.claim(want, len(elements), q.end(want).Load())
	if c.n == 0 {
		call := q.calls.batch(elements)
		return endBatch(call, q.join(want, &call.Node).await(ctx, &call.Node))
	}
	q.move(want, c, elements)
	q.signal()
	return progress{moved: c.n}
}

// DrainTo moves the elements that are there into dst, as far as they fit.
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

// Consume takes elements until the queue is closed and empty, or ctx ends.
func (q *RingQueue[T]) Consume(ctx context.Context) iter.Seq[T] { return consume(ctx, q) }

// Len returns the number of elements.
func (q *RingQueue[T]) Len() int {
	n, _ := q.length()
	return n
}

// Cap returns the capacity.
func (q *RingQueue[T]) Cap() int { return len(q.values) }

// Close fails all puts, and takes once the queue is empty. See [Blocking].
func (q *RingQueue[T]) Close() { q.CloseWithError(nil) }

// CloseWithError is Close whose failures match err too.
func (q *RingQueue[T]) CloseWithError(err error) {
	failure := closedBy(err)
	q.guard.Lock()
	q.close(failure)
	q.serveAndUnlock()
}

// Err returns nil while the queue is open, and then the failure of its calls.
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

// Stats returns the queue's present figures.
func (q *RingQueue[T]) Stats() Stats {
	q.guard.Lock()
	defer q.guard.Unlock()
	tail, head := q.ends()
	puts, takes := q.bypassed+q.count(tail), q.bypassed+q.count(head)
	return Stats{
		Len: int(puts - takes), Cap: q.Cap(),
		WaitingPuts: q.putters.Len(), WaitingTakes: q.takers.Len(), Puts: puts, Takes: takes,
	}
}

// WaitTimes returns how long the calls that had to wait have slept. Both histograms
// are empty unless the queue was made with aqs.Timed.
func (q *RingQueue[T]) WaitTimes() (put, take aqs.Histogram) { return q.calls.times.load() }

func (q *RingQueue[T]) shared() *calls[T] { return &q.calls }

func (q *RingQueue[T]) poll(context.Context) (T, finding, error) {
	v, err := q.TryTake()
	return v, findingOf(err), nil
}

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
