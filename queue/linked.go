package queue

import (
	"context"
	"iter"
	"slices"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
)

// LinkedBlockingQueue is a first-in, first-out queue that may be [Unbounded]. It
// is Michael and Scott's two-lock queue over a list of chunks: puts and takes do
// not get in each other's way, and its memory follows its length, down as well as
// up. It is [Inspectable], and needs its constructor.
//
// A put synchronizes before the take that returns its element.
type LinkedBlockingQueue[T any] struct {
	// Whoever needs both locks takes the tail's first.
	head, tail linkedEnd[T]
	capacity   int
	closed     closeState // set under the tail's lock
	chunks     chunkSupply[T]
}

type linkedEnd[T any] struct {
	lock queueLock
	at   cursor[T]
	// passed counts the elements that have gone by this end. It changes after their slots.
	passed seam.Int64
	// sure is an amount of stock that this end is known to have. While that lasts, a
	// single put or take need not read the other end's memory.
	sure int
	_    cacheLine
	line line // notEmpty at the head, notFull at the tail; the other end reads it
	_    cacheLine
}

// NewLinkedBlockingQueue returns an empty queue. It panics if capacity is below 1.
func NewLinkedBlockingQueue[T any](capacity int, opts ...aqs.Option) *LinkedBlockingQueue[T] {
	checkCapacity(capacity)
	q := &LinkedBlockingQueue[T]{capacity: capacity}
	q.chunks.size = chunkSize[T](capacity)
	q.restart()
	q.head.lock.init(opts)
	q.head.line.init(&q.head.lock, func() (int, error) {
		closed := q.closed.err() // before the length, which no put can raise after a close
		n := q.Len()
		return elementStock(closed, n, n)
	})
	q.tail.lock.init(opts)
	q.tail.line.init(&q.tail.lock, func() (int, error) { return slotStock(capacity-q.Len(), q.closed.err()) })
	return q
}

func (q *LinkedBlockingQueue[T]) restart() {
	q.head.at = cursor[T]{chunk: q.chunks.get()}
	q.tail.at = q.head.at
}

// await is the line's, for a caller that can use up to wanted units.
func (e *linkedEnd[T]) await(ctx context.Context, wanted int) (n int, err error) {
	if e.line.mayPass(e.sure - wanted + 1) {
		return wanted, nil
	}
	e.sure, err = e.line.await(ctx)
	return e.sure, err
}

// pass counts n elements, and reports whether there were any.
func (e *linkedEnd[T]) pass(n int) bool {
	e.sure = max(0, e.sure-n)
	e.passed.Add(int64(n))
	return n > 0
}

// An end signals the other only when it ends its emptiness or its fullness.
// From there on each waiter that is served signals the next, under the lock
// that it holds anyway.

// pushAndUnlock adds vs, for which there is room, and returns their number.
func (q *LinkedBlockingQueue[T]) pushAndUnlock(vs []T) int {
	q.tail.at.write(vs, &q.chunks)
	wasEmpty := q.tail.pass(len(vs)) && q.head.line.waiting.Load() > 0 && q.Len() <= len(vs)
	q.tail.line.signalAndUnlock()
	if wasEmpty {
		q.head.line.notify()
	}
	return len(vs)
}

// popAndUnlock fills dst, for which there are elements, and returns their number.
func (q *LinkedBlockingQueue[T]) popAndUnlock(dst []T) int {
	q.head.at.read(dst, &q.chunks)
	wasFull := q.head.pass(len(dst)) && q.tail.line.waiting.Load() > 0 && q.capacity-q.Len() <= len(dst)
	q.head.line.signalAndUnlock()
	if wasFull {
		q.tail.line.notify()
	}
	return len(dst)
}

// Put adds v, waiting for room until ctx ends or the queue is closed.
func (q *LinkedBlockingQueue[T]) Put(ctx context.Context, v T) error {
	_, err := q.putSome(ctx, []T{v})
	return err
}

// PutAll puts vs in order, as room appears. vs[:n] went in, also on an error.
func (q *LinkedBlockingQueue[T]) PutAll(ctx context.Context, vs []T) (n int, err error) {
	return putAll(ctx, vs, q.putSome)
}

func (q *LinkedBlockingQueue[T]) putSome(ctx context.Context, vs []T) (int, error) {
	if err := q.tail.lock.enter(ctx); err != nil {
		return 0, err
	}
	if q.Err() != nil {
		q.tail.sure = 0
	}
	room, err := q.tail.await(ctx, len(vs))
	return q.pushAndUnlock(vs[:min(room, len(vs))]), err
}

// TryPut is Put that fails with [ErrFull] in place of waiting for room.
func (q *LinkedBlockingQueue[T]) TryPut(v T) error {
	q.tail.lock.mustEnter()
	room, err := q.tail.line.try(ErrFull)
	q.pushAndUnlock([]T{v}[:min(room, 1)])
	return err
}

// Take removes the oldest element, waiting for one until ctx ends or the queue
// is closed and empty.
func (q *LinkedBlockingQueue[T]) Take(ctx context.Context) (T, error) {
	var one [1]T
	_, err := q.takeSome(ctx, one[:])
	return one[0], err
}

// TakeBatch waits for one element, and moves as many as are there into dst.
func (q *LinkedBlockingQueue[T]) TakeBatch(ctx context.Context, dst []T) (n int, err error) {
	return takeBatch(ctx, dst, q.takeSome)
}

func (q *LinkedBlockingQueue[T]) takeSome(ctx context.Context, dst []T) (int, error) {
	if err := q.head.lock.enter(ctx); err != nil {
		return 0, err
	}
	n, err := q.head.await(ctx, len(dst))
	return q.popAndUnlock(dst[:min(n, len(dst))]), err
}

// TryTake is Take that fails with [ErrEmpty] in place of waiting for an element.
func (q *LinkedBlockingQueue[T]) TryTake() (T, error) {
	var one [1]T
	_, err := q.tryTakeSome(one[:])
	return one[0], err
}

// DrainTo moves the elements that are there into dst, as far as they fit.
func (q *LinkedBlockingQueue[T]) DrainTo(dst []T) int {
	n, _ := q.tryTakeSome(dst)
	return n
}

func (q *LinkedBlockingQueue[T]) tryTakeSome(dst []T) (int, error) {
	q.head.lock.mustEnter()
	n, err := q.head.line.try(ErrEmpty)
	return q.popAndUnlock(dst[:min(n, len(dst))]), err
}

// Consume takes elements until the queue is closed and empty, or ctx ends.
func (q *LinkedBlockingQueue[T]) Consume(ctx context.Context) iter.Seq[T] { return consume(ctx, q) }

// Len returns the number of elements.
func (q *LinkedBlockingQueue[T]) Len() int {
	for {
		if taken, put := q.head.passed.Load(), q.tail.passed.Load(); q.head.passed.Load() == taken {
			return int(put - taken)
		}
	}
}

// Cap returns the capacity.
func (q *LinkedBlockingQueue[T]) Cap() int { return q.capacity }

// Close fails all puts, and takes once the queue is empty. See [Blocking].
func (q *LinkedBlockingQueue[T]) Close() { q.CloseWithError(nil) }

// CloseWithError is Close whose failures match err too.
func (q *LinkedBlockingQueue[T]) CloseWithError(err error) {
	q.tail.lock.mustEnter()
	defer q.head.line.notify()
	defer q.tail.line.signalAndUnlock()
	q.closed.set(err)
}

// Err returns nil while the queue is open, and then the failure of its calls.
func (q *LinkedBlockingQueue[T]) Err() error { return q.closed.err() }

// Peek returns the oldest element, if there is one.
func (q *LinkedBlockingQueue[T]) Peek() (v T, ok bool) {
	q.head.lock.Lock()
	defer q.head.lock.Unlock()
	if q.Len() == 0 {
		return v, false
	}
	return q.head.at.chunk.slots[q.head.at.index], true
}

// Snapshot returns a copy of the elements, the oldest first.
func (q *LinkedBlockingQueue[T]) Snapshot() []T {
	q.head.lock.Lock()
	defer q.head.lock.Unlock()
	return q.head.at.look(q.Len())
}

// RemoveFunc removes every element that matches, and returns their number.
func (q *LinkedBlockingQueue[T]) RemoveFunc(match func(T) bool) int {
	checkMatch(match)
	q.tail.lock.mustEnter()
	defer q.tail.line.signalAndUnlock()
	q.head.lock.mustEnter()
	defer q.head.line.signalAndUnlock()

	var kept []T
	q.tail.lock.callback(func() {
		q.head.lock.callback(func() { kept = slices.DeleteFunc(q.Snapshot(), match) })
	})
	q.restart()
	q.tail.at.write(kept, &q.chunks)
	removed := q.Len() - len(kept)
	q.head.pass(removed)
	return removed
}
