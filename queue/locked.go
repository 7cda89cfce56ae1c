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
	ends[T]
	pushAll(vs []T)
	// popInto fills as much of dst as it can, and returns how much that is. dst is
	// no longer than available.
	popInto(dst []T) int
	peek() T // available is not zero
	snapshot() []T
	removeFunc(match func(T) bool)
}

// ends is where single elements go into a store and come out.
type ends[T any] interface {
	push(v T)
	pop() T
}

// lockedQueue is a store under a monitor. It has the methods that move elements.
type lockedQueue[T any] struct {
	monitor
	takes, evicted, removed int64 // elements; the lock guards these

	store    store[T]
	forward  ends[T] // the store itself; converting it on each call would cost a table lookup
	reversed ends[T] // only a deque has these
	calls    calls[T]
}

func (q *lockedQueue[T]) init(kind string, capacity int, s store[T], opts []aqs.Option) {
	settings := settingsOf(opts)
	q.monitor.init(kind, capacity, s, settings)
	q.store, q.forward = s, s
	q.calls.init(settings)
	q.complete = func(c *aqs.Condition, n *wait.Node, limit int) {
		t := transferOf[T](n)
		t.moved = q.move(c, q.ends(t.reversed), t.elements, limit)
	}
	if q.callbacks != nil { // otherwise no Try call gets in line
		q.isTry = func(n *wait.Node) bool { return transferOf[T](n).try }
	}
}

func (q *lockedQueue[T]) ends(reversed bool) ends[T] {
	if reversed {
		return q.reversed
	}
	return q.forward
}

// move puts or takes up to limit of elements, and returns their number.
func (q *lockedQueue[T]) move(c *aqs.Condition, at ends[T], elements []T, limit int) int {
	n := min(limit, len(elements))
	switch {
	case c == q.notFull && n == 1:
		at.push(elements[0])
	case c == q.notFull:
		q.store.pushAll(elements[:n])
	case n == 1:
		elements[0] = at.pop()
		q.takes++
	default:
		n = q.store.popInto(elements[:n])
		q.takes += int64(n)
	}
	return n
}

// pushAndUnlock adds v, for which there is room.
func (q *lockedQueue[T]) pushAndUnlock(at ends[T], v T) {
	if q.callbacks != nil {
		defer q.leave()
		at.push(v)
		return
	}
	if taker := q.claimFirst(q.notEmpty); taker != nil { // so the store is empty
		sendTo(taker, v)
		q.takes++
	} else {
		at.push(v)
	}
	q.unlock()
}

// popAndUnlock removes an element, of which one is available.
func (q *lockedQueue[T]) popAndUnlock(at ends[T]) T {
	if q.callbacks != nil {
		defer q.leave()
		v := at.pop()
		q.takes++
		return v
	}
	v := at.pop()
	q.takes++
	if putter := q.claimFirst(q.notFull); putter != nil { // so the store was full
		q.complete(q.notFull, putter, 1)
	}
	q.unlock()
	return v
}

// Put adds v, waiting for room until ctx ends or the queue is closed.
func (q *lockedQueue[T]) Put(ctx context.Context, v T) error { return q.put(ctx, v, false) }

func (q *lockedQueue[T]) put(ctx context.Context, v T, reversed bool) error {
	if err := q.enter(ctx, putVerb); err != nil {
		return err
	}
	if q.spare(q.notFull) > 0 {
		q.pushAndUnlock(q.ends(reversed), v)
		return nil
	}
	call := q.calls.single(v)
	call.Value.reversed = reversed
	err := q.await(ctx, q.notFull, &call.Node)
	q.calls.endPut(call)
	return err
}

// Take removes the next element, waiting for one until ctx ends or the queue is
// closed and empty.
func (q *lockedQueue[T]) Take(ctx context.Context) (T, error) { return q.take(ctx, false) }

func (q *lockedQueue[T]) take(ctx context.Context, reversed bool) (v T, err error) {
	if err := q.enter(ctx, takeVerb); err != nil {
		return v, err
	}
	if q.spare(q.notEmpty) > 0 {
		return q.popAndUnlock(q.ends(reversed)), nil
	}
	call := q.calls.single(v)
	call.Value.reversed = reversed
	err = q.await(ctx, q.notEmpty, &call.Node)
	return q.calls.endTake(call), err
}

// TryPut is like Put, but returns [ErrFull] instead of waiting for room.
func (q *lockedQueue[T]) TryPut(v T) error { return q.tryPut("call TryPut", v, false) }

func (q *lockedQueue[T]) tryPut(verb string, v T, reversed bool) error {
	q.mustEnter(verb)
	switch n, inLine := q.spareForTry(q.notFull, 1); {
	case inLine:
		return q.awaitTry(context.Background(), q.notFull, q.calls.single(v)).err
	case n == 0:
		return q.failAndUnlock(q.notFull, ErrFull)
	}
	q.pushAndUnlock(q.ends(reversed), v)
	return nil
}

// TryTake is like Take, but returns [ErrEmpty] instead of waiting for an element.
func (q *lockedQueue[T]) TryTake() (T, error) { return q.tryTake("call TryTake", false) }

func (q *lockedQueue[T]) tryTake(verb string, reversed bool) (v T, err error) {
	q.mustEnter(verb)
	switch n, inLine := q.spareForTry(q.notEmpty, 1); {
	case inLine:
		dst := make([]T, 1)
		err = q.awaitTry(context.Background(), q.notEmpty, q.calls.batch(dst)).err
		return dst[0], err
	case n == 0:
		return v, q.failAndUnlock(q.notEmpty, ErrEmpty)
	}
	return q.popAndUnlock(q.ends(reversed)), nil
}

// awaitTry unlocks, and puts a Try call in line on c. It fails once the units have
// run out, so it waits only for other goroutines to run.
func (q *lockedQueue[T]) awaitTry(ctx context.Context, c *aqs.Condition, call *call[T]) progress {
	call.Value.try, q.tries(c).inLine = true, true
	return endBatch(call, q.await(ctx, c, &call.Node))
}

// putEvict is PutEvict, for a store that runs no callback.
func (q *lockedQueue[T]) putEvict(v T) (old T, evicted bool, err error) {
	q.mustEnter("call PutEvict")
	if err := q.closed.err(); err != nil {
		q.unlock()
		return old, false, err
	}
	if evicted = q.store.len() == q.capacity; evicted {
		old = q.store.pop()
		q.evicted++
	}
	q.pushAndUnlock(q.forward, v)
	return old, evicted, nil
}

// PutAll adds the elements of vs in order, waiting for room as needed. It returns
// the number n that it added, so vs[:n] was added even if there is an error. If a
// comparison or due function panics on an element, the elements before it remain in
// the queue.
func (q *lockedQueue[T]) PutAll(ctx context.Context, vs []T) (n int, err error) {
	return putAll(ctx, vs, &q.calls.times, func(ctx context.Context, vs []T) progress {
		return q.moveSome(ctx, putVerb, q.notFull, vs)
	})
}

// TakeBatch waits until an element is available, and then moves as many elements
// into dst as are available and fit. It returns the number moved.
func (q *lockedQueue[T]) TakeBatch(ctx context.Context, dst []T) (n int, err error) {
	return takeBatch(ctx, dst, &q.calls.times, func(ctx context.Context, dst []T) progress {
		return q.moveSome(ctx, takeVerb, q.notEmpty, dst)
	})
}

// moveSome puts or takes at least one of elements, or fails.
func (q *lockedQueue[T]) moveSome(ctx context.Context, verb string, c *aqs.Condition, elements []T) progress {
	if err := q.enter(ctx, verb); err != nil {
		return progress{err: err}
	}
	n := q.spare(c)
	if n == 0 {
		call := q.calls.batch(elements)
		return endBatch(call, q.await(ctx, c, &call.Node))
	}
	defer q.leave()
	return progress{moved: q.move(c, q.forward, elements, n)}
}

// DrainTo moves as many elements into dst as are available and fit, without waiting
// for more. It returns the number moved.
func (q *lockedQueue[T]) DrainTo(dst []T) int {
	q.mustEnter("call DrainTo")
	n, inLine := q.spareForTry(q.notEmpty, len(dst))
	if inLine && len(dst) > 0 {
		return q.awaitTry(context.Background(), q.notEmpty, q.calls.batch(dst)).moved
	}
	defer q.leave()
	return q.move(q.notEmpty, q.forward, dst, n)
}

// Consume returns an iterator that takes one element for each iteration. The loop
// ends when the queue is closed and empty, or when ctx ends. TakeEach also reports
// why.
func (q *lockedQueue[T]) Consume(ctx context.Context) iter.Seq[T] { return consume(ctx, q) }

// TakeEach returns an iterator that takes one element for each iteration. After a
// plain Close, the loop ends once the queue is empty. If ctx ends, or the queue was
// closed with an error and is empty, it yields that error and ends. See [Selectable].
func (q *lockedQueue[T]) TakeEach(ctx context.Context) iter.Seq2[T, error] { return takeEach(ctx, q) }

// Peek returns the element that Take would return now, without removing it. It
// reports false if there is none.
func (q *lockedQueue[T]) Peek() (v T, ok bool) {
	defer q.endLook(q.look("call Peek"))
	if q.store == nil || q.store.available() == 0 {
		return v, false
	}
	return q.store.peek(), true
}

// Snapshot returns a copy of all the elements, in the order in which they would be
// taken.
func (q *lockedQueue[T]) Snapshot() []T {
	defer q.endLook(q.look("call Snapshot"))
	if q.store == nil || q.store.len() == 0 {
		return nil
	}
	defer q.endSlowCall()
	return q.store.snapshot()
}

// RemoveFunc atomically removes every element for which match returns true, and
// returns the number removed. If match panics, no element is removed.
func (q *lockedQueue[T]) RemoveFunc(match func(T) bool) int {
	if match == nil {
		panic(pkg.Errorf("nil function given to RemoveFunc"))
	}
	q.mustEnter("call RemoveFunc")
	defer q.leave()
	defer q.endSlowCall()
	before := q.store.len()
	q.store.removeFunc(match)
	if q.fair && q.tryTakes.inLine {
		q.failTries(q.notEmpty, q.store.available())
	}
	removed := before - q.store.len()
	q.removed += int64(removed)
	return removed
}
