package queue

import (
	"cmp"
	"context"
	"iter"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/option"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
)

// A SynchronousQueue holds no elements, like an unbuffered channel. Each element
// passes directly from a put to a take, and whichever call comes first waits for
// the other. Put returns nil if and only if a take received the value. A Try call
// succeeds only if a call on the other side is waiting. Waiters are matched in
// order of arrival, in both fairness modes.
//
// It implements [Selectable]. The zero value is an open queue.
//
// A put synchronizes before the return of the matching take, and a take
// synchronizes before the return of the matching put.
type SynchronousQueue[T any] struct {
	guard                     wait.Guard // protects the rest
	waitingPuts, waitingTakes wait.List  // those of putters and takers; calls wait in only one at a time
	closed                    seam.Pointer[error]
	matches                   int64
	calls                     *callPool[T] // nil until the zero value is first locked
	sides
}

var synchronousKind = newKind("SynchronousQueue")

// NewSynchronousQueue returns an open queue.
func NewSynchronousQueue[T any](opts ...aqs.Option) *SynchronousQueue[T] {
	q := new(SynchronousQueue[T])
	q.init(option.Merge(opts))
	return q
}

func (q *SynchronousQueue[T]) init(s option.Settings) {
	q.calls = wait.PoolOf[transfer[T]]()
	q.initSides(synchronousKind, s, &q.guard.Guard, &q.waitingPuts, &q.waitingTakes)
}

// lock takes the guard, and prepares the zero value for use.
func (q *SynchronousQueue[T]) lock() {
	q.guard.Lock()
	if q.calls == nil {
		q.init(option.Settings{})
	}
}

// match swaps v with the first of partners. A put offers
// its element and a take offers zero, so the two are one operation. The guard is held.
func (q *SynchronousQueue[T]) match(partners *side, v T) (got T, ok bool) {
	n := partners.ClaimFirst(&q.guard.Served)
	if n == nil {
		return got, false
	}
	got = receiveFrom[T](n)
	sendTo(n, v)
	q.matches++
	return got, true
}

// begin is match that joins own if there is no partner, and then returns the call to wait with.
func (q *SynchronousQueue[T]) begin(ctx context.Context, v T, own, partners *side) (got T, c *call[T], err error) {
	if err := pkg.Err(ctx); err != nil {
		return got, nil, err
	}
	q.lock()
	got, ok := q.match(partners, v)
	if !ok {
		if err = q.Err(); err == nil {
			c = singleCall(q.calls, v)
			own.Push(&c.Node)
			partners.ready.announce()
		}
	}
	q.guard.Unlock()
	return got, c, err
}

// try is match that fails with absent if there is no partner, unless the queue is closed.
func (q *SynchronousQueue[T]) try(v T, partners *side, absent error) (got T, err error) {
	q.lock()
	got, ok := q.match(partners, v)
	if !ok {
		err = cmp.Or(q.Err(), absent)
	}
	q.guard.Unlock()
	return got, err
}

// Put waits until a take has received v. It fails if ctx ends or the queue is
// closed first.
func (q *SynchronousQueue[T]) Put(ctx context.Context, v T) error {
	step.Before()
	_, c, err := q.begin(ctx, v, &q.putters, &q.takers)
	if c != nil {
		_, err = awaitSingle(ctx, &q.putters, c)
	}
	step.After()
	return err
}

// Take waits for a put and returns its value. It fails if ctx ends or the queue is
// closed first.
func (q *SynchronousQueue[T]) Take(ctx context.Context) (v T, err error) {
	step.Before()
	v, c, err := q.begin(ctx, v, &q.takers, &q.putters)
	if c != nil {
		return awaitSingle(ctx, &q.takers, c)
	}
	step.After()
	return v, err
}

// TryPut gives v to a waiting take. It returns [ErrFull] if no take is waiting.
func (q *SynchronousQueue[T]) TryPut(v T) error {
	step.Before()
	_, err := q.try(v, &q.takers, ErrFull)
	step.After()
	return err
}

// TryTake receives the value of a waiting put. It returns [ErrEmpty] if no put is
// waiting.
func (q *SynchronousQueue[T]) TryTake() (v T, err error) {
	step.Before()
	return q.try(v, &q.putters, ErrEmpty)
}

// PutAll puts the elements of vs one after another. It returns the number n that
// takes received, so vs[:n] was delivered even if there is an error.
func (q *SynchronousQueue[T]) PutAll(ctx context.Context, vs []T) (n int, err error) {
	return putAll(ctx, &q.putters, vs, func(vs []T) progress {
		_, c, err := q.begin(ctx, vs[0], &q.putters, &q.takers)
		switch {
		case c != nil:
			return awaitBatch(ctx, &q.putters, c)
		case err != nil:
			return progress{err: err}
		}
		return progress{moved: 1}
	})
}

// TakeBatch waits for one put, and then also receives the values of as many other
// waiting puts as fit in dst. It returns the number of values received.
func (q *SynchronousQueue[T]) TakeBatch(ctx context.Context, dst []T) (n int, err error) {
	return takeBatch(ctx, &q.takers, dst, func() progress {
		v, err := q.Take(ctx)
		if err != nil {
			return progress{err: err}
		}
		dst[0] = v
		return progress{moved: 1 + q.DrainTo(dst[1:])}
	})
}

// DrainTo receives the values of as many waiting puts as fit in dst, and returns
// their number.
func (q *SynchronousQueue[T]) DrainTo(dst []T) int {
	step.Before()
	for i := range dst {
		v, err := q.TryTake()
		if err != nil {
			return i
		}
		dst[i] = v
	}
	return len(dst)
}

// Consume is like TakeEach, but does not say why the loop ended.
func (q *SynchronousQueue[T]) Consume(ctx context.Context) iter.Seq[T] { return consume(ctx, q) }

// TakeEach returns an iterator that yields each element taken, and any final error. See [Selectable].
func (q *SynchronousQueue[T]) TakeEach(ctx context.Context) iter.Seq2[T, error] {
	return takeEach(ctx, q)
}

// Len returns 0. The value of a waiting put does not count as an element.
func (q *SynchronousQueue[T]) Len() int { return 0 }

// Cap returns 0.
func (q *SynchronousQueue[T]) Cap() int { return 0 }

// Close closes the queue. Waiting and later puts and takes fail with [ErrClosed].
// Any goroutine may call Close, any number of times.
func (q *SynchronousQueue[T]) Close() { q.closeWith(nil) }

// CloseWithError is like Close, but the error that calls then return matches err as
// well as [ErrClosed]. err may be nil. Only the first close has any effect.
func (q *SynchronousQueue[T]) CloseWithError(err error) { q.closeWith(err) }

func (q *SynchronousQueue[T]) closeWith(err error) {
	step.Before()
	failure := closedBy(err)
	q.lock()
	q.closed.CompareAndSwap(nil, failure)
	for _, s := range [...]*side{&q.putters, &q.takers} {
		s.CompleteAll(*failure, &q.guard.Served) // after an earlier close, nobody waits
		s.ready.announce()
	}
	q.guard.Unlock()
	step.After()
}

// Err returns nil while the queue is open. Once the queue is closed, it returns the
// error with which puts and takes fail.
func (q *SynchronousQueue[T]) Err() error {
	step.Before()
	return errorAt(q.closed.Load())
}

// NotEmpty returns a channel that is closed once a put is waiting or the queue is
// closed. Waiting on the channel does not count as a waiting take, so a select on
// NotEmpty and a select on NotFull never wake each other. See [Selectable].
func (q *SynchronousQueue[T]) NotEmpty() <-chan struct{} { return q.ready(&q.takers, &q.putters) }

// NotFull returns a channel that is closed once a take is waiting or the queue is closed.
func (q *SynchronousQueue[T]) NotFull() <-chan struct{} { return q.ready(&q.putters, &q.takers) }

func (q *SynchronousQueue[T]) ready(own, partners *side) <-chan struct{} {
	step.Before()
	q.lock()
	defer q.guard.Unlock()
	return own.ready.channel(partners.Len() > 0 || q.Err() != nil)
}

// Stats returns the queue's current statistics. Each value that is handed over
// counts as one put and one take.
func (q *SynchronousQueue[T]) Stats() Stats {
	step.Before()
	q.lock()
	defer q.guard.Unlock()
	return Stats{WaitingPuts: q.putters.Len(), WaitingTakes: q.takers.Len(), Puts: q.matches, Takes: q.matches}
}

// WaitTimes returns histograms of how long puts and takes have slept. Both are empty
// unless the queue was created with [aqs.Timed]. See [Selectable].
func (q *SynchronousQueue[T]) WaitTimes() (put, take aqs.Histogram) {
	step.Before()
	q.lock() // another goroutine may be preparing the zero value
	defer q.guard.Unlock()
	return q.sides.WaitTimes()
}

func (q *SynchronousQueue[T]) poll(context.Context) (T, error) { return q.TryTake() }

func (q *SynchronousQueue[T]) joinTakers(_ context.Context, n *wait.Node) (*side, error) {
	q.lock()
	defer q.guard.Unlock()
	if q.Err() != nil {
		return nil, nil
	}
	q.takers.Push(n)
	switch {
	case q.putters.Len() == 0:
		q.putters.ready.announce()
	case q.takers.Claim(n, &q.guard.Served): // first, because a put that has been claimed cannot be let go again
		var zero T
		if v, ok := q.match(&q.putters, zero); ok {
			sendTo(n, v)
		} else {
			n.Value.Err = errPollAgain
		}
	}
	return &q.takers, nil
}
