package queue

import (
	"context"
	"iter"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// store holds the elements of a lockedQueue, and is used under its lock. A method
// that panics in the user's code leaves the store as it was, except that pushAll
// keeps the elements before the one at fault.
type store[T any] interface {
	len() int
	// available returns how many elements can be taken now. It may count too many,
	// but is zero exactly when there is none.
	available() int
	push(v T)
	pushAll(vs []T)
	pop() T
	// popInto fills as much of dst as it can, and returns how much that is. dst is
	// no longer than available.
	popInto(dst []T) int
	// withoutCallback returns how many elements could now be pushed, and how many
	// popped, without running the user's code.
	withoutCallback() (pushes, pops int)
	peek() T // available is not zero
	snapshot() []T
	removeFunc(match func(T) bool)
}

// lockedQueue is a store under one lock, with a condition for each side to wait on.
// This file has its methods, and waiting.go says how calls wait and are served.
type lockedQueue[T any] struct {
	lock     aqs.ReentrantLock
	notEmpty *aqs.Condition // takes wait here
	notFull  *aqs.Condition // puts wait here
	served   wait.Batch     // calls that were completed under the lock, to wake after it
	closed   closeState     // set under the lock

	// Fixed by init.
	store    store[T]
	capacity int
	fair     bool
	calls    *callPool[T]
	timer    *dueTimer // nil unless elements become available with time
}

func (q *lockedQueue[T]) init(kind string, capacity int, s store[T], opts []aqs.Option) {
	checkCapacity(capacity)
	name, fair := settings(opts)
	q.lock = *aqs.NewReentrantLock(opts...)
	q.notEmpty, q.notFull = q.lock.NewCondition(), q.lock.NewCondition()
	wait.Open(q.notEmpty).Site = newSite(takeVerb, kind, name)
	wait.Open(q.notFull).Site = newSite(putVerb, kind, name)
	q.store, q.capacity, q.fair, q.calls = s, capacity, fair, wait.PoolOf[transfer[T]]()
}

// enter locks the queue for a change, unless ctx ends first. verb is for inspection.
func (q *lockedQueue[T]) enter(ctx context.Context, verb string) error {
	pkg.Context(ctx)
	if q.store == nil {
		panic(errNoConstructor)
	}
	if watch.Active() != nil {
		ctx = q.label(ctx, verb)
	}
	if err := q.lock.LockContext(ctx); err != nil {
		return err
	}
	if q.lock.HoldCount() > 1 {
		q.lock.Unlock()
		panic(errCallbackChanges)
	}
	return nil
}

// mustEnter is enter for a call that has no context.
func (q *lockedQueue[T]) mustEnter(verb string) {
	_ = q.enter(context.Background(), verb) // fails only if its context ends
}

// look locks the queue for a call that changes nothing, which a callback may make too.
func (q *lockedQueue[T]) look(verb string) {
	_ = q.lock.LockContext(q.label(context.Background(), verb)) // fails only if its context ends
}

// label has inspection report a wait for the lock as the queue's own call. A call
// that finds the lock free is spared the allocation.
func (q *lockedQueue[T]) label(ctx context.Context, verb string) context.Context {
	if q.store == nil || watch.Active() == nil || !q.lock.IsLocked() {
		return ctx
	}
	return watch.Within(ctx, watch.Op{Verb: verb, Kind: wait.Open(q.notEmpty).Site.Op.Kind})
}

// Put adds v, waiting for room until ctx ends or the queue is closed.
func (q *lockedQueue[T]) Put(ctx context.Context, v T) error {
	if err := q.enter(ctx, putVerb); err != nil {
		return err
	}
	if q.spare(q.notFull) == 0 {
		_, _, err := q.await(ctx, q.notFull, singleCall(q.calls, v))
		return err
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
		v, _, err = q.await(ctx, q.notEmpty, singleCall(q.calls, v))
		return v, err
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
		_, n, err = q.await(ctx, c, batchCall(q.calls, elements))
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

// Len returns the number of elements.
func (q *lockedQueue[T]) Len() int {
	if q.store == nil {
		return 0
	}
	q.look("call Len")
	defer q.lock.Unlock()
	return q.store.len()
}

// Cap returns the capacity.
func (q *lockedQueue[T]) Cap() int { return q.capacity }

// Peek returns the element that a take would get now, if there is one.
func (q *lockedQueue[T]) Peek() (v T, ok bool) {
	q.look("call Peek")
	defer q.lock.Unlock()
	if q.store == nil || q.store.available() == 0 {
		return v, false
	}
	return q.store.peek(), true
}

// Snapshot returns a copy of all elements, in the order of taking.
func (q *lockedQueue[T]) Snapshot() []T {
	q.look("call Snapshot")
	defer q.lock.Unlock()
	if q.store == nil || q.store.len() == 0 {
		return nil
	}
	return q.store.snapshot()
}

// RemoveFunc removes every element that matches, and returns their number.
func (q *lockedQueue[T]) RemoveFunc(match func(T) bool) int {
	if match == nil {
		panic(pkg.Errorf("nil function given to RemoveFunc"))
	}
	q.mustEnter("call RemoveFunc")
	defer q.leave()
	before := q.store.len()
	q.store.removeFunc(match)
	q.failHopelessTries()
	return before - q.store.len()
}

// Close fails all puts, and takes once the queue is empty. See [Blocking].
func (q *lockedQueue[T]) Close() { q.close("call Close", ErrClosed) }

// CloseWithError is Close whose failures match err too.
func (q *lockedQueue[T]) CloseWithError(err error) { q.close("call CloseWithError", closedBy(err)) }

func (q *lockedQueue[T]) close(verb string, failure error) {
	q.mustEnter(verb)
	q.closed.set(failure)
	q.leave()
}

// Err returns nil while the queue is open, and then the failure of its calls.
func (q *lockedQueue[T]) Err() error { return q.closed.err() }
