package queue

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/option"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// monitor is the part of a queue under a lock that does not depend on the element type.
// This file locks it, and waiting.go says how calls wait on it. One lock serves both
// ends even of a linked queue, because a lock for each measured slower on two cores.
//
// Invariants, whenever lock is free:
//   - inCall is false, and served is empty.
//   - contents.len() <= capacity.
//   - selected is true if putters.ready or takers.ready is open.
type monitor struct {
	lock              aqs.ReentrantLock
	notEmpty, notFull aqs.Condition // their lists are those of takers and putters
	sides

	// The lock guards these.
	served                  wait.Batch          // calls that have been completed, to wake after the unlock
	closed                  seam.Pointer[error] // it can be read without the lock
	takes, evicted, removed int64               // elements
	inCall                  bool                // whoever re-enters the lock now is a callback
	selected                bool

	// Fixed by the constructor.
	fair      bool
	capacity  int
	contents  contents
	completer completer
	timer     *dueTimer // nil unless elements become available with time
}

// contents is what a monitor knows of its store.
type contents interface {
	len() int
	// available returns how many elements can be taken now. It may count too many,
	// but is zero exactly when there is none.
	available() int
}

// completer reaches the calls of a monitor, which depend on the element type.
type completer interface {
	// complete moves up to limit elements for the call of n, which waited in s.
	complete(s *side, n *wait.Node, limit int)
	isTry(n *wait.Node) bool
}

func (q *monitor) init(k *kind, capacity int, c contents, opts []aqs.Option) {
	checkCapacity(capacity)
	// Without callbacks, puts and takes hold the lock for an instant, and those that meet
	// there have no order that anybody could see. So the lock is not fair even in a fair
	// queue: once one goroutine has slept on a fair lock, every later call sleeps too.
	s, mode := option.Merge(opts), aqs.Option{}
	callbacks, hasCallbacks := c.(callbackStore)
	if s.Fair && hasCallbacks {
		mode = aqs.Fair()
	}
	q.lock = *aqs.NewReentrantLock(aqs.Named(s.Name), mode)
	q.notEmpty, q.notFull = *q.lock.NewCondition(), *q.lock.NewCondition()
	takes, puts := wait.Open(&q.notEmpty), wait.Open(&q.notFull)
	takes.Lock.MakeInner()
	q.initSides(k, s, takes.Lock.Guard(), &puts.List, &takes.List)
	if hasCallbacks {
		q.putters.turn, q.takers.turn = &turn{queue: q, store: callbacks}, &turn{queue: q, store: callbacks}
	}
	q.contents, q.capacity, q.fair = c, capacity, s.Fair
}

func (q *monitor) mustExist() {
	if q == nil || q.contents == nil {
		panic(errNoConstructor)
	}
}

// lockContext locks the queue for a change, unless ctx ends first. verb is for inspection.
func (q *monitor) lockContext(ctx context.Context, verb string) error {
	pkg.Context(ctx)
	q.mustExist()
	if watch.Recording(watch.Waits) {
		ctx = q.describe(ctx, verb)
	}
	if err := q.lock.LockContext(ctx); err != nil {
		return err
	}
	if q.inCall {
		q.lock.Unlock()
		panic(errCallbackChanges)
	}
	q.inCall = true
	return nil
}

// mustLock is lockContext for a call that has no context, and so cannot fail.
func (q *monitor) mustLock(verb string) { _ = q.lockContext(context.Background(), verb) }

// unlock ends a change that leaves no waiter to serve, and wakes those that it completed.
func (q *monitor) unlock() {
	if q.selected {
		q.announce()
	}
	served := q.served.Take()
	q.inCall = false
	q.lock.Unlock()
	served.Wake()
}

// lockToRead locks the queue for a call that changes nothing, which a callback may make
// too. Its result is for unlockAfterRead.
func (q *monitor) lockToRead(verb string) (wasInCall bool) {
	_ = q.lock.LockContext(q.describe(context.Background(), verb)) // the context never ends
	wasInCall, q.inCall = q.inCall, true
	return wasInCall
}

func (q *monitor) unlockAfterRead(wasInCall bool) {
	q.inCall = wasInCall
	q.lock.Unlock()
}

// prioritizeSleepers comes before the unlock of a RemoveFunc or a Snapshot. Calls that
// have slept through such a slow one have an order that can be seen, and keep it.
func (q *monitor) prioritizeSleepers() { wait.Open(&q.notEmpty).Lock.Prioritize() }

// describe has inspection report a wait for the lock as the queue's own call. A call
// that finds the lock free is spared the allocation.
func (q *monitor) describe(ctx context.Context, verb string) context.Context {
	if q.contents == nil || !watch.Recording(watch.Waits) || !q.lock.IsLocked() {
		return ctx
	}
	return watch.Within(ctx, watch.Op{Verb: verb, Kind: q.takers.label.Op.Kind})
}

// Len returns the number of elements in the queue.
func (q *monitor) Len() int {
	step.Before()
	defer q.unlockAfterRead(q.lockToRead("call Len"))
	if q.contents == nil {
		return 0
	}
	return q.contents.len()
}

// Cap returns the maximum number of elements that the queue can hold.
func (q *monitor) Cap() int { return q.capacity }

// Stats returns the queue's current statistics.
func (q *monitor) Stats() Stats {
	step.Before()
	q.mustExist()
	defer q.unlockAfterRead(q.lockToRead("call Stats"))
	length := q.contents.len()
	return Stats{
		Len: length, Cap: q.capacity, WaitingPuts: q.putters.Len(), WaitingTakes: q.takers.Len(),
		Puts: int64(length) + q.takes + q.evicted + q.removed, Takes: q.takes, Evicted: q.evicted, Removed: q.removed,
	}
}

// Close closes the queue. Waiting and later puts fail with [ErrClosed]. Takes receive
// the remaining elements, and then fail in the same way. It may be called repeatedly.
func (q *monitor) Close() { q.close("call Close", closedBy(nil)) }

// CloseWithError is like Close, but the error that calls then return matches err as
// well as [ErrClosed]. err may be nil. Only the first close has any effect.
func (q *monitor) CloseWithError(err error) { q.close("call CloseWithError", closedBy(err)) }

func (q *monitor) close(verb string, failure *error) {
	step.Before()
	q.mustLock(verb)
	q.closed.CompareAndSwap(nil, failure)
	q.serveAndUnlock()
	step.After()
}

// Err returns nil while the queue is open. Once the queue is closed, it returns the
// error with which puts fail, even if elements remain to be taken.
func (q *monitor) Err() error {
	step.Before()
	return errorAt(q.closed.Load())
}
