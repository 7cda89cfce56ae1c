package queue

import (
	"context"
	"iter"

	"github.com/collections/collections/aqs"
)

// SynchronousQueue holds no elements: each goes straight from a put to a take,
// and whichever comes first waits for the other. Put returns nil exactly when a
// take got the value. A Try call succeeds only if a partner is waiting. Waiters
// are matched in order of arrival.
//
// It is [Blocking]. The zero value is an open queue in the default fairness mode.
//
// A put synchronizes before the return of its take, and a take before the
// return of its put.
type SynchronousQueue[T any] struct {
	// The lock picks the one winner among a match, a cancellation and a close.
	lock    aqs.Mutex
	putters partyList[T] // at least one of the two lists is empty
	takers  partyList[T]
	closed  closeState
	opts    []aqs.Option
}

// NewSynchronousQueue returns an open queue.
func NewSynchronousQueue[T any](opts ...aqs.Option) *SynchronousQueue[T] {
	return &SynchronousQueue[T]{lock: *aqs.NewMutex(opts...), opts: append([]aqs.Option(nil), opts...)}
}

// exchange swaps v with the first of partners, waiting in own if there is none.
// A put offers its element and a take offers zero, so the two are one operation.
func (q *SynchronousQueue[T]) exchange(ctx context.Context, v T, own, partners *partyList[T]) (got T, err error) {
	pkg.Context(ctx)
	if err := q.lock.LockContext(ctx); err != nil {
		return got, err
	}
	if partners.first() != nil || q.closed.err() != nil {
		return q.matchAndUnlock(v, partners, nil)
	}
	me := &party[T]{value: v}
	me.released.Configure(q.opts...)
	own.push(me)
	q.lock.Unlock()

	if err := me.await(ctx); err != nil {
		q.lock.Lock()
		defer q.lock.Unlock()
		if me.listed() {
			me.place.Unlink()
			return got, err
		}
	}
	if !me.matched {
		return got, q.closed.err()
	}
	return me.value, nil
}

// matchAndUnlock swaps v with the first of partners. If there is none it fails,
// with absent unless the queue is closed.
func (q *SynchronousQueue[T]) matchAndUnlock(v T, partners *partyList[T], absent error) (got T, err error) {
	partner := partners.first()
	if partner == nil {
		defer q.lock.Unlock()
		if err := q.closed.err(); err != nil {
			return got, err
		}
		return got, absent
	}
	partner.place.Unlink()
	got, partner.value, partner.matched = partner.value, v, true
	q.lock.Unlock()
	partner.release()
	return got, nil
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
	q.lock.Lock()
	_, err := q.matchAndUnlock(v, &q.takers, ErrFull)
	return err
}

// TryTake gets the value of a waiting put, or fails with [ErrEmpty].
func (q *SynchronousQueue[T]) TryTake() (T, error) {
	var zero T
	q.lock.Lock()
	return q.matchAndUnlock(zero, &q.putters, ErrEmpty)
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
	q.lock.Lock()
	defer q.lock.Unlock()
	q.closed.set(err)
	q.putters.dismiss()
	q.takers.dismiss()
}

// Err returns nil while the queue is open, and then the failure of its calls.
func (q *SynchronousQueue[T]) Err() error { return q.closed.err() }
