package queue

import (
	"cmp"
	"context"
	"iter"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// SynchronousQueue holds no elements: each goes straight from a put to a take,
// and whichever comes first waits for the other. Put returns nil exactly when a
// take got the value. A Try call succeeds only if a partner is waiting. Waiters
// are matched in order of arrival, in both fairness modes.
//
// It is [Blocking]. The zero value is an open queue.
//
// A put synchronizes before the return of its take, and a take before the
// return of its put.
type SynchronousQueue[T any] struct {
	guard           seam.Guard // protects the rest
	putters, takers waitingSide
	closed          closeState
	name            string
	calls           *callPool[T] // nil until the first call waits
}

// NewSynchronousQueue returns an open queue.
func NewSynchronousQueue[T any](opts ...aqs.Option) *SynchronousQueue[T] {
	name, _ := settings(opts)
	return &SynchronousQueue[T]{name: name}
}

// prepare sets up what only a waiting call needs. The guard is held.
func (q *SynchronousQueue[T]) prepare() {
	if q.calls == nil {
		const kind = "SynchronousQueue"
		q.calls = wait.PoolOf[transfer[T]]()
		q.putters.init(&q.guard, putVerb, kind, q.name)
		q.takers.init(&q.guard, takeVerb, kind, q.name)
	}
}

// match swaps v with the first of partners, which it adds to served. A put offers
// its element and a take offers zero, so the two are one operation. The guard is held.
func match[T any](partners *waitingSide, v T, served *wait.Batch) (got T, ok bool) {
	n := partners.ClaimFirst(served)
	if n == nil {
		return got, false
	}
	got = receiveFrom[T](n)
	sendTo(n, v)
	return got, true
}

// exchange is match that waits in own if there is no partner.
func (q *SynchronousQueue[T]) exchange(ctx context.Context, v T, own, partners *waitingSide) (got T, err error) {
	if err := pkg.Err(ctx); err != nil {
		return got, err
	}
	var served wait.Batch
	q.guard.Lock()
	got, ok := match(partners, v, &served)
	if !ok {
		err = q.closed.err()
	}
	if ok || err != nil {
		q.guard.Unlock()
		served.Wake()
		return got, err
	}
	q.prepare()
	c := singleCall(q.calls, v)
	own.Push(&c.Node)
	q.guard.Unlock()

	err = own.await(ctx, &c.Node)
	got, _ = finish(c)
	return got, err
}

// try is match that fails with absent if there is no partner, unless the queue is closed.
func (q *SynchronousQueue[T]) try(v T, partners *waitingSide, absent error) (got T, err error) {
	var served wait.Batch
	q.guard.Lock()
	got, ok := match(partners, v, &served)
	if !ok {
		err = cmp.Or(q.closed.err(), absent)
	}
	q.guard.Unlock()
	served.Wake()
	return got, err
}

// Put waits until a take has got v, or ctx ends, or the queue is closed.
func (q *SynchronousQueue[T]) Put(ctx context.Context, v T) error {
	_, err := q.exchange(ctx, v, &q.putters, &q.takers)
	return err
}

// Take waits for a put's value, until ctx ends or the queue is closed.
func (q *SynchronousQueue[T]) Take(ctx context.Context) (T, error) {
	var zero T
	return q.exchange(ctx, zero, &q.takers, &q.putters)
}

// TryPut gives v to a waiting take, or fails with [ErrFull].
func (q *SynchronousQueue[T]) TryPut(v T) error {
	_, err := q.try(v, &q.takers, ErrFull)
	return err
}

// TryTake gets the value of a waiting put, or fails with [ErrEmpty].
func (q *SynchronousQueue[T]) TryTake() (T, error) {
	var zero T
	return q.try(zero, &q.putters, ErrEmpty)
}

// PutAll puts vs one after another. Takes got vs[:n], also on an error.
func (q *SynchronousQueue[T]) PutAll(ctx context.Context, vs []T) (n int, err error) {
	return putAll(ctx, vs, func(ctx context.Context, vs []T) (int, error) {
		if err := q.Put(ctx, vs[0]); err != nil {
			return 0, err
		}
		return 1, nil
	})
}

// TakeBatch waits for one put, and then serves the other waiting puts, as far as
// their values fit into dst.
func (q *SynchronousQueue[T]) TakeBatch(ctx context.Context, dst []T) (n int, err error) {
	return takeBatch(ctx, dst, func(ctx context.Context, dst []T) (int, error) {
		v, err := q.Take(ctx)
		if err != nil {
			return 0, err
		}
		dst[0] = v
		return 1 + q.DrainTo(dst[1:]), nil
	})
}

// DrainTo moves the values of waiting puts into dst, as far as they fit.
func (q *SynchronousQueue[T]) DrainTo(dst []T) int {
	for i := range dst {
		v, err := q.TryTake()
		if err != nil {
			return i
		}
		dst[i] = v
	}
	return len(dst)
}

// Consume takes values until the queue is closed, or ctx ends.
func (q *SynchronousQueue[T]) Consume(ctx context.Context) iter.Seq[T] { return consume(ctx, q) }

// Len returns 0: the value of a waiting put is not in the queue.
func (q *SynchronousQueue[T]) Len() int { return 0 }

// Cap returns 0.
func (q *SynchronousQueue[T]) Cap() int { return 0 }

// Close fails all puts and takes, waiting ones too. See [Blocking].
func (q *SynchronousQueue[T]) Close() { q.CloseWithError(nil) }

// CloseWithError is Close whose failures match err too.
func (q *SynchronousQueue[T]) CloseWithError(err error) {
	failure := closedBy(err)
	var served wait.Batch
	q.guard.Lock()
	q.closed.set(failure)
	q.putters.CompleteAll(failure, &served) // after an earlier close, nobody waits
	q.takers.CompleteAll(failure, &served)
	q.guard.Unlock()
	served.Wake()
}

// Err returns nil while the queue is open, and then the failure of its calls.
func (q *SynchronousQueue[T]) Err() error { return q.closed.err() }
