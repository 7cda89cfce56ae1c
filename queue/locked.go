package queue

import (
	"context"
	"iter"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/wait"
)

// store holds the elements of a lockedQueue, and is used under its lock. A method
// that panics in the user's code leaves the store as it was, except that pushAll
// keeps the elements before the one at fault.
type store[T any] interface {
	contents
	push(v T)
	pushAll(vs []T)
	pop() T
	// popInto fills as much of dst as it can, and returns how much that is. dst is
	// no longer than available.
	popInto(dst []T) int
	peek() T // available is not zero
	snapshot() []T
	removeFunc(match func(T) bool)
}

// lockedQueue is a store under a monitor. It has the methods that move elements.
type lockedQueue[T any] struct {
	monitor
	store store[T]
	calls *callPool[T]
}

func (q *lockedQueue[T]) init(kind string, capacity int, s store[T], opts []aqs.Option) {
	q.monitor.init(kind, capacity, s, opts)
	q.store, q.calls = s, wait.PoolOf[transfer[T]]()
	q.complete = func(c *aqs.Condition, n *wait.Node, limit int) {
		t := transferOf[T](n)
		t.moved = q.move(c, t.elements, limit)
	}
}

// move puts or takes up to limit of elements, and returns their number.
func (q *lockedQueue[T]) move(c *aqs.Condition, elements []T, limit int) int {
	switch n := min(limit, len(elements)); {
	case c == q.notFull && n == 1:
		q.store.push(elements[0])
	case c == q.notFull:
		q.store.pushAll(elements[:n])
		return n
	case n == 1:
		elements[0] = q.store.pop()
	default:
		return q.store.popInto(elements[:n])
	}
	return 1
}

// awaitTry unlocks, and puts a Try call in line on c. There is a unit for it, so it
// waits only for other goroutines to run.
func (q *lockedQueue[T]) awaitTry(c *aqs.Condition, call *call[T]) (v T, moved int, err error) {
	call.Value.try = true
	err = q.await(context.Background(), c, &call.Node)
	v, moved = finish(call)
	return v, moved, err
}

// failHopelessTries fails the Try calls in line whose elements have been removed.
func (q *lockedQueue[T]) failHopelessTries() {
	waiters := wait.Open(q.notEmpty)
	if !q.fair || waiters.Len() == 0 {
		return
	}
	left, err := q.store.available(), q.failure(q.notEmpty, ErrEmpty)
	waiters.Guard.Lock()
	defer waiters.Guard.Unlock()
	for n := waiters.First(); n != nil; left-- {
		next := n.Next()
		if left <= 0 && transferOf[T](n).try && waiters.Claim(n, &q.served) {
			n.Value.Err = err
		}
		n = next
	}
}

// Put adds v, waiting for room until ctx ends or the queue is closed.
func (q *lockedQueue[T]) Put(ctx context.Context, v T) error {
	if err := q.enter(ctx, putVerb); err != nil {
		return err
	}
	if q.spare(q.notFull) == 0 {
		call := singleCall(q.calls, v)
		err := q.await(ctx, q.notFull, &call.Node)
		call.Free()
		return err
	}
	if q.callbacks == nil { // a store that keeps the order of arrival, and is empty if a take waits
		if taker := q.claimFirst(q.notEmpty); taker != nil {
			sendTo(taker, v)
		} else {
			q.store.push(v)
		}
		q.unlock()
		return nil
	}
	defer q.leave()
	q.store.push(v)
	return nil
}

// Take removes the next element, waiting for one until ctx ends or the queue is
// closed and empty.
func (q *lockedQueue[T]) Take(ctx context.Context) (v T, err error) {
	if err := q.enter(ctx, takeVerb); err != nil {
		return v, err
	}
	if q.spare(q.notEmpty) == 0 {
		call := singleCall(q.calls, v)
		err = q.await(ctx, q.notEmpty, &call.Node)
		v, _ = finish(call)
		return v, err
	}
	if q.callbacks == nil { // a store that is full if a put waits
		v = q.store.pop()
		if putter := q.claimFirst(q.notFull); putter != nil {
			q.store.push(receiveFrom[T](putter))
		}
		q.unlock()
		return v, nil
	}
	defer q.leave()
	return q.store.pop(), nil
}

// TryPut is Put that fails with [ErrFull] in place of waiting for room.
func (q *lockedQueue[T]) TryPut(v T) error {
	q.mustEnter("call TryPut")
	n, inLine := q.spareForTry(q.notFull)
	if inLine {
		_, _, err := q.awaitTry(q.notFull, singleCall(q.calls, v))
		return err
	}
	defer q.leave()
	if n == 0 {
		return q.failure(q.notFull, ErrFull)
	}
	q.store.push(v)
	return nil
}

// TryTake is Take that fails with [ErrEmpty] in place of waiting for an element.
func (q *lockedQueue[T]) TryTake() (v T, err error) {
	q.mustEnter("call TryTake")
	n, inLine := q.spareForTry(q.notEmpty)
	if inLine {
		v, _, err = q.awaitTry(q.notEmpty, singleCall(q.calls, v))
		return v, err
	}
	defer q.leave()
	if n == 0 {
		return v, q.failure(q.notEmpty, ErrEmpty)
	}
	return q.store.pop(), nil
}

// PutAll puts vs in order, as room appears. vs[:n] went in, also on an error.
// If a callback panics, the elements before the one at fault are in.
func (q *lockedQueue[T]) PutAll(ctx context.Context, vs []T) (n int, err error) {
	return putAll(ctx, vs, func(ctx context.Context, vs []T) (int, error) {
		return q.moveSome(ctx, putVerb, q.notFull, vs)
	})
}

// TakeBatch waits for one element, and moves as many as can be taken into dst.
func (q *lockedQueue[T]) TakeBatch(ctx context.Context, dst []T) (n int, err error) {
	return takeBatch(ctx, dst, func(ctx context.Context, dst []T) (int, error) {
		return q.moveSome(ctx, takeVerb, q.notEmpty, dst)
	})
}

// moveSome puts or takes at least one of elements, or fails.
func (q *lockedQueue[T]) moveSome(ctx context.Context, verb string, c *aqs.Condition, elements []T) (n int, err error) {
	if err := q.enter(ctx, verb); err != nil {
		return 0, err
	}
	if n = q.spare(c); n == 0 {
		call := batchCall(q.calls, elements)
		err = q.await(ctx, c, &call.Node)
		_, n = finish(call)
		return n, err
	}
	defer q.leave()
	return q.move(c, elements, n), nil
}

// DrainTo moves the elements that can be taken now into dst, as far as they fit.
func (q *lockedQueue[T]) DrainTo(dst []T) int {
	q.mustEnter("call DrainTo")
	n, inLine := q.spareForTry(q.notEmpty)
	if inLine && len(dst) > 0 {
		_, n, _ = q.awaitTry(q.notEmpty, batchCall(q.calls, dst))
		return n
	}
	defer q.leave()
	return q.move(q.notEmpty, dst, n)
}

// Consume takes elements until the queue is closed and empty, or ctx ends.
func (q *lockedQueue[T]) Consume(ctx context.Context) iter.Seq[T] { return consume(ctx, q) }

// Peek returns the element that a take would get now, if there is one.
func (q *lockedQueue[T]) Peek() (v T, ok bool) {
	defer q.endLook(q.look("call Peek"))
	if q.store == nil || q.store.available() == 0 {
		return v, false
	}
	return q.store.peek(), true
}

// Snapshot returns a copy of all elements, in the order of taking.
func (q *lockedQueue[T]) Snapshot() []T {
	defer q.endLook(q.look("call Snapshot"))
	if q.store == nil || q.store.len() == 0 {
		return nil
	}
	defer q.endSlowCall()
	return q.store.snapshot()
}

// RemoveFunc removes every element that matches, and returns their number.
func (q *lockedQueue[T]) RemoveFunc(match func(T) bool) int {
	if match == nil {
		panic(pkg.Errorf("nil function given to RemoveFunc"))
	}
	q.mustEnter("call RemoveFunc")
	defer q.leave()
	defer q.endSlowCall()
	before := q.store.len()
	q.store.removeFunc(match)
	q.failHopelessTries()
	return before - q.store.len()
}
