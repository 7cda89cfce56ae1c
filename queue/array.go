package queue

import (
	"context"
	"iter"
	"slices"

	"github.com/collections/collections/aqs"
)

// ArrayBlockingQueue is a bounded first-in, first-out queue: a circular buffer
// under one aqs.ReentrantLock, with the conditions notEmpty and notFull. It
// allocates its slots at the start. It is [Inspectable], and needs its constructor.
//
// A put synchronizes before the take that returns its element.
type ArrayBlockingQueue[T any] struct {
	monitor
	slots []T // free ones are zero
	head  int // the index of the next element to take

	putters, takers partyList[T] // the calls that linger
}

// NewArrayBlockingQueue returns an empty queue. It panics if capacity is below 1
// or is [Unbounded].
func NewArrayBlockingQueue[T any](capacity int, opts ...aqs.Option) *ArrayBlockingQueue[T] {
	checkFixedCapacity(capacity)
	q := &ArrayBlockingQueue[T]{slots: make([]T, capacity)}
	q.init(capacity, opts)
	return q
}

// Put adds v, waiting for room until ctx ends or the queue is closed.
func (q *ArrayBlockingQueue[T]) Put(ctx context.Context, v T) error {
	pkg.Context(ctx)
	if err := q.lock.LockContext(ctx); err != nil {
		return err
	}
	q.lock.mustBeChangeable()
	if !q.hasRoom() {
		return q.putSlow(ctx, v)
	}
	q.push(v)
	q.signalAndUnlock()
	return nil
}

func (q *ArrayBlockingQueue[T]) hasRoom() bool {
	return q.notFull.mayPass(q.capacity-q.length) && q.closed.err() == nil
}

// Take removes the oldest element, waiting for one until ctx ends or the queue
// is closed and empty.
func (q *ArrayBlockingQueue[T]) Take(ctx context.Context) (v T, err error) {
	pkg.Context(ctx)
	if err := q.lock.LockContext(ctx); err != nil {
		return v, err
	}
	q.lock.mustBeChangeable()
	if !q.notEmpty.mayPass(q.length) {
		return q.takeSlow(ctx)
	}
	v = q.pop()
	q.signalAndUnlock()
	return v, nil
}

// signalAndUnlock is the monitor's, after serving the calls that linger. Close does
// without that: they look again by themselves.
func (q *ArrayBlockingQueue[T]) signalAndUnlock() {
	if q.takers.parties.Len()+q.putters.parties.Len() > 0 {
		q.serveLingerers()
	}
	q.notEmpty.signal()
	q.notFull.signal()
	q.lock.Unlock()
}

// TryPut is Put that fails with [ErrFull] in place of waiting for room.
func (q *ArrayBlockingQueue[T]) TryPut(v T) error {
	q.lock.mustEnter()
	defer q.signalAndUnlock()
	_, err := q.notFull.try(ErrFull)
	if err == nil {
		q.push(v)
	}
	return err
}

// TryTake is Take that fails with [ErrEmpty] in place of waiting for an element.
func (q *ArrayBlockingQueue[T]) TryTake() (v T, err error) {
	q.lock.mustEnter()
	defer q.signalAndUnlock()
	if _, err = q.notEmpty.try(ErrEmpty); err == nil {
		v = q.pop()
	}
	return v, err
}

// PutAll puts vs in order, as room appears. vs[:n] went in, also on an error.
func (q *ArrayBlockingQueue[T]) PutAll(ctx context.Context, vs []T) (n int, err error) {
	return putAll(ctx, vs, q.putSome)
}

func (q *ArrayBlockingQueue[T]) putSome(ctx context.Context, vs []T) (int, error) {
	if err := q.lock.enter(ctx); err != nil {
		return 0, err
	}
	defer q.signalAndUnlock()
	room, err := q.notFull.await(ctx)
	return q.pushAll(vs[:min(room, len(vs))]), err
}

// TakeBatch waits for one element, and moves as many as are there into dst.
func (q *ArrayBlockingQueue[T]) TakeBatch(ctx context.Context, dst []T) (n int, err error) {
	return takeBatch(ctx, dst, q.takeSome)
}

func (q *ArrayBlockingQueue[T]) takeSome(ctx context.Context, dst []T) (int, error) {
	if err := q.lock.enter(ctx); err != nil {
		return 0, err
	}
	defer q.signalAndUnlock()
	n, err := q.notEmpty.await(ctx)
	return q.popInto(dst[:min(n, len(dst))]), err
}

// DrainTo moves the elements that are there into dst, as far as they fit.
func (q *ArrayBlockingQueue[T]) DrainTo(dst []T) int {
	q.lock.mustEnter()
	defer q.signalAndUnlock()
	n, _ := q.notEmpty.try(nil)
	return q.popInto(dst[:min(n, len(dst))])
}

// Consume takes elements until the queue is closed and empty, or ctx ends.
func (q *ArrayBlockingQueue[T]) Consume(ctx context.Context) iter.Seq[T] { return consume(ctx, q) }

// Peek returns the oldest element, if there is one.
func (q *ArrayBlockingQueue[T]) Peek() (v T, ok bool) {
	q.lock.Lock()
	defer q.lock.Unlock()
	if q.length == 0 {
		return v, false
	}
	return q.slots[q.head], true
}

// Snapshot returns a copy of the elements, the oldest first.
func (q *ArrayBlockingQueue[T]) Snapshot() []T {
	q.lock.Lock()
	defer q.lock.Unlock()
	return slices.Concat(span(q.slots, q.head, q.length))
}

// RemoveFunc removes every element that matches, and returns their number.
func (q *ArrayBlockingQueue[T]) RemoveFunc(match func(T) bool) int {
	checkMatch(match)
	q.lock.mustEnter()
	defer q.signalAndUnlock()
	var kept []T
	q.lock.callback(func() { kept = slices.DeleteFunc(q.Snapshot(), match) })
	before := q.length
	q.discard(before)
	return before - q.pushAll(kept)
}

// The circular buffer.

// index returns the slot that is offset places behind the head.
func (q *ArrayBlockingQueue[T]) index(offset int) int {
	if untilEnd := len(q.slots) - q.head; offset >= untilEnd {
		return offset - untilEnd
	}
	return q.head + offset
}

func (q *ArrayBlockingQueue[T]) push(v T) {
	q.slots[q.index(q.length)] = v
	q.length++
}

func (q *ArrayBlockingQueue[T]) pop() (v T) {
	v, q.slots[q.head] = q.slots[q.head], v
	q.head = q.index(1)
	q.length--
	return v
}

func (q *ArrayBlockingQueue[T]) pushAll(vs []T) int {
	front, back := span(q.slots, q.index(q.length), len(vs))
	copy(back, vs[copy(front, vs):])
	q.length += len(vs)
	return len(vs)
}

func (q *ArrayBlockingQueue[T]) popInto(dst []T) int {
	front, back := span(q.slots, q.head, len(dst))
	copy(dst[copy(dst, front):], back)
	q.discard(len(dst))
	return len(dst)
}

func (q *ArrayBlockingQueue[T]) discard(n int) {
	front, back := span(q.slots, q.head, n)
	clear(front)
	clear(back)
	q.head = q.index(n)
	q.length -= n
}

// span returns n slots from index from on: those up to the end, and those that wrap around.
func span[T any](slots []T, from, n int) (front, back []T) {
	untilEnd := min(n, len(slots)-from)
	return slots[from : from+untilEnd], slots[:n-untilEnd]
}
