package queue

import (
	"context"
	"iter"

	"github.com/collections/collections/aqs"
)

// store holds the elements of a sortedQueue, and is used under its lock. A
// method that panics in user code leaves the store as it was.
type store[T any] interface {
	// refresh catches up with the clock, which may make more elements ready.
	refresh()
	// ready returns the number of elements that pop and popInto can give. A taker
	// asks it last thing before it sleeps.
	ready() int
	push(v T, seq uint64)
	peek() (T, bool) // of a store that is not empty
	pop() T
	popInto(dst []T)
	snapshot() []T
	// removeFunc returns the number of elements that are left.
	removeFunc(match func(T) bool) int
}

// sortedQueue is the methods of the two queues that reorder their elements, and
// so run user code under the lock.
type sortedQueue[T any] struct {
	monitor
	store store[T]
	puts  uint64
}

func (q *sortedQueue[T]) init(capacity int, s store[T], opts []aqs.Option) {
	checkCapacity(capacity)
	q.monitor.init(capacity, opts)
	q.store = s
	q.notEmpty.stock = func() (int, error) { return elementStock(q.closed.err(), s.ready(), q.length) }
}

// takers returns the line of takers, with those woken whose element has come due.
func (q *sortedQueue[T]) takers() *line {
	q.store.refresh()
	q.notEmpty.signal()
	return &q.notEmpty
}

func (q *sortedQueue[T]) leave() {
	q.store.refresh()
	q.signalAndUnlock()
}

func (q *sortedQueue[T]) push(v T) {
	q.lock.callback(func() { q.store.push(v, q.puts) })
	q.puts++
	q.length++
}

func (q *sortedQueue[T]) pop() (v T) {
	q.lock.callback(func() { v = q.store.pop() })
	q.length--
	return v
}

func (q *sortedQueue[T]) popInto(dst []T) int {
	q.lock.callback(func() { q.store.popInto(dst) })
	q.length -= len(dst)
	return len(dst)
}

// Put adds v, waiting for room until ctx ends or the queue is closed.
func (q *sortedQueue[T]) Put(ctx context.Context, v T) error {
	_, err := q.putSome(ctx, []T{v})
	return err
}

// PutAll puts vs in order, as room appears. vs[:n] went in, also on an error.
// If a callback panics, the elements before the one at fault are in.
func (q *sortedQueue[T]) PutAll(ctx context.Context, vs []T) (n int, err error) {
	return putAll(ctx, vs, q.putSome)
}

func (q *sortedQueue[T]) putSome(ctx context.Context, vs []T) (int, error) {
	if err := q.lock.enter(ctx); err != nil {
		return 0, err
	}
	defer q.leave()
	room, err := q.notFull.await(ctx)
	vs = vs[:min(room, len(vs))]
	for _, v := range vs {
		q.push(v)
	}
	return len(vs), err
}

// TryPut is Put that fails with [ErrFull] in place of waiting for room.
func (q *sortedQueue[T]) TryPut(v T) error {
	q.lock.mustEnter()
	defer q.leave()
	if _, err := q.notFull.try(ErrFull); err != nil {
		return err
	}
	q.push(v)
	return nil
}

// Take removes the next element, waiting for one until ctx ends or the queue is
// closed and empty.
func (q *sortedQueue[T]) Take(ctx context.Context) (v T, err error) {
	if err := q.lock.enter(ctx); err != nil {
		return v, err
	}
	defer q.leave()
	if _, err := q.takers().await(ctx); err != nil {
		return v, err
	}
	return q.pop(), nil
}

// TryTake is Take that fails with [ErrEmpty] in place of waiting for an element.
func (q *sortedQueue[T]) TryTake() (v T, err error) {
	q.lock.mustEnter()
	defer q.leave()
	if _, err := q.takers().try(ErrEmpty); err != nil {
		return v, err
	}
	return q.pop(), nil
}

// TakeBatch waits for one element, and moves as many as can be taken into dst.
func (q *sortedQueue[T]) TakeBatch(ctx context.Context, dst []T) (n int, err error) {
	return takeBatch(ctx, dst, q.takeSome)
}

func (q *sortedQueue[T]) takeSome(ctx context.Context, dst []T) (int, error) {
	if err := q.lock.enter(ctx); err != nil {
		return 0, err
	}
	defer q.leave()
	n, err := q.takers().await(ctx)
	return q.popInto(dst[:min(n, len(dst))]), err
}

// DrainTo moves the elements that can be taken now into dst, as far as they fit.
func (q *sortedQueue[T]) DrainTo(dst []T) int {
	q.lock.mustEnter()
	defer q.leave()
	n, _ := q.takers().try(nil)
	return q.popInto(dst[:min(n, len(dst))])
}

// Consume takes elements until the queue is closed and empty, or ctx ends.
func (q *sortedQueue[T]) Consume(ctx context.Context) iter.Seq[T] { return consume(ctx, q) }

// Peek returns the element that a take would get now, if there is one.
func (q *sortedQueue[T]) Peek() (v T, ok bool) {
	q.lock.Lock()
	defer q.lock.Unlock()
	if q.length == 0 {
		return v, false
	}
	return q.store.peek()
}

// Snapshot returns a copy of all elements, in the order of taking.
func (q *sortedQueue[T]) Snapshot() (vs []T) {
	q.lock.Lock()
	defer q.lock.Unlock()
	if q.length > 0 {
		q.lock.callback(func() { vs = q.store.snapshot() })
	}
	return vs
}

// RemoveFunc removes every element that matches, and returns their number.
func (q *sortedQueue[T]) RemoveFunc(match func(T) bool) int {
	checkMatch(match)
	q.lock.mustEnter()
	defer q.leave()
	before := q.length
	q.lock.callback(func() { q.length = q.store.removeFunc(match) })
	return before - q.length
}
