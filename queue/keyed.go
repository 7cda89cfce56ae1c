package queue

import (
	"context"
	"iter"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
)

// KeyedConfig configures a [KeyedQueue]. Its zero value sets no limit on waiting
// items, and lets one item of each key be worked on at a time.
type KeyedConfig[V any] struct {
	// Capacity is the most items that may wait, including delayed ones. Zero means no
	// limit.
	Capacity int
	// PerKey is the most items of one key that may wait, including delayed ones. Zero
	// means no limit.
	PerKey int
	// ActivePerKey is the most items of one key that may be taken and not yet finished.
	// Zero means one.
	ActivePerKey int
	// Merge, if set, combines a put with the item that is waiting for the same key, so
	// that a key has at most one waiting item. Such a put needs no room. The merged item
	// is due at the earlier of the two times, and keeps the larger count of retries. An
	// item that has been taken is not waiting, so a put during its processing causes
	// one more run.
	//
	// Merge is a callback, as described in the package documentation. It runs on the
	// goroutine of the put or the Retry. If it panics in a put, that put has no effect.
	// If it panics in a Retry, both items wait, and are handed out one after the other.
	Merge func(older, newer V) V
}

// A KeyedQueue is a work queue in which each item has a key. A worker takes an [Item],
// and finishes it with Done or Retry. Until then no other item of that key is handed
// out, unless [KeyedConfig.ActivePerKey] allows more. It can serve as a controller's
// work queue, keep the order of each session's messages, or share workers fairly among
// tenants.
//
// The items of a key are handed out in the order of their puts. Keys that have an item
// ready take turns, one item each, so a key with a long line does not delay the others.
// A key with no waiting or taken item uses no memory, and the cost of a call does not
// depend on the number of keys. Delayed items are kept in a heap, and share one timer.
//
// Keys are compared as in a map. Each put of a key that is not equal to itself, such as
// NaN, has a key of its own. A put panics if its key holds a value that cannot be compared.
//
// The zero value is an open queue with the zero KeyedConfig. The Done or Retry of an
// item synchronizes before each later take for the same key.
type KeyedQueue[K comparable, V any] struct {
	core seam.QuietPointer[keyedCore[K, V]] // nil until the zero value is first used
}

// NewKeyedQueue returns an open queue. It panics if a field of cfg is negative.
func NewKeyedQueue[K comparable, V any](cfg KeyedConfig[V], opts ...aqs.Option) *KeyedQueue[K, V] {
	checkLimit("Capacity", cfg.Capacity)
	checkLimit("PerKey", cfg.PerKey)
	checkLimit("ActivePerKey", cfg.ActivePerKey)
	q := new(KeyedQueue[K, V])
	q.core.Store(newKeyedCore[K](cfg, opts))
	return q
}

func checkLimit(field string, limit int) {
	if limit < 0 {
		panic(pkg.Errorf("KeyedConfig.%s is negative: %d", field, limit))
	}
}

func (q *KeyedQueue[K, V]) open() *keyedCore[K, V] {
	if q == nil {
		panic(errNilQueue)
	}
	if core := q.core.Load(); core != nil {
		return core
	}
	q.core.CompareAndSwap(nil, newKeyedCore[K](KeyedConfig[V]{}, nil))
	return q.core.Load()
}

// Put adds v to the end of key's line, waiting for room until ctx ends or the queue is
// closed. A put that waits for room in one key does not hold up the puts of other keys.
func (q *KeyedQueue[K, V]) Put(ctx context.Context, key K, v V) error {
	return q.open().put(ctx, key, v, atOnce)
}

// TryPut is like Put, but returns [ErrFull] instead of waiting for room.
func (q *KeyedQueue[K, V]) TryPut(key K, v V) error { return q.open().tryPut(key, v) }

// PutAfter is like Put, but the item is not due until d after the call. It takes up
// room meanwhile. Without Merge, it joins the end of its key's line when it is due.
// If d <= 0, PutAfter is the same as Put.
func (q *KeyedQueue[K, V]) PutAfter(ctx context.Context, key K, v V, d time.Duration) error {
	return q.open().put(ctx, key, v, dueAfter(d))
}

// Take returns the first item of the key whose turn it is. It waits for one until ctx
// ends, or until the queue is closed and every item is done. The caller must finish the
// item with [Item.Done] or [Item.Retry]; [KeyedQueue.Serve] sees to that.
func (q *KeyedQueue[K, V]) Take(ctx context.Context) (Item[K, V], error) { return q.open().take(ctx) }

// TryTake is like Take, but returns [ErrEmpty] instead of waiting for an item.
func (q *KeyedQueue[K, V]) TryTake() (Item[K, V], error) { return q.open().tryTake() }

// TakeEach returns an iterator that yields each item taken, and any final error. The
// caller must finish each item. See [Selectable].
func (q *KeyedQueue[K, V]) TakeEach(ctx context.Context) iter.Seq2[Item[K, V], error] {
	q.open()
	return takeEach(ctx, q)
}

// Serve is one worker. It takes items one at a time, and for each calls fn and then
// Done. To have an item tried again, fn calls its Retry and returns nil.
//
// If fn returns an error, panics or calls runtime.Goexit, Serve ends in the same way.
// An item that fn has not finished first goes back to the front of its key's line, with
// its count of retries unchanged.
//
// Serve returns nil once the queue has been closed without an error and every item is
// done. Otherwise it returns the error of Take.
func (q *KeyedQueue[K, V]) Serve(ctx context.Context, fn func(context.Context, Item[K, V]) error) error {
	if fn == nil {
		panic(pkg.Errorf("nil function given to Serve"))
	}
	for it, err := range q.TakeEach(ctx) {
		if err == nil {
			err = it.process(ctx, fn)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// WaitIdle waits until no item is waiting, delayed or taken. If that is so already, it
// returns nil even if ctx has ended.
func (q *KeyedQueue[K, V]) WaitIdle(ctx context.Context) error { return q.open().waitIdle(ctx) }

// RemoveFunc atomically removes every waiting item for which match returns true, and
// returns the number removed. It sees delayed items too, but not taken ones. If match
// panics, no item is removed.
//
// The items of each key are passed to match in the order in which they would be taken,
// so a caller can use it to save them at shutdown.
func (q *KeyedQueue[K, V]) RemoveFunc(match func(K, V) bool) int { return q.open().removeFunc(match) }

// Len returns the number of waiting items, including delayed ones.
func (q *KeyedQueue[K, V]) Len() int { return q.open().length() }

// NotEmpty returns a channel that is closed once TryTake would not return [ErrEmpty].
// See [Selectable].
func (q *KeyedQueue[K, V]) NotEmpty() <-chan struct{} { return q.open().NotEmpty() }

// Stats returns the queue's current statistics.
func (q *KeyedQueue[K, V]) Stats() Stats { return q.open().stats() }

// WaitTimes returns histograms of how long puts and takes have slept. Both are empty
// unless the queue was created with [aqs.Timed]. See [Selectable].
func (q *KeyedQueue[K, V]) WaitTimes() (put, take aqs.Histogram) { return q.open().WaitTimes() }

// Close closes the queue. Waiting and later puts fail with [ErrClosed]. Every accepted
// item is still handed out when it is due, and can still be retried. Takes fail only
// once every item is done. Close may be called repeatedly.
func (q *KeyedQueue[K, V]) Close() { q.open().refusePuts("call Close", closedBy(nil)) }

// CloseWithError is like Close, but the error that calls then return matches err as
// well as [ErrClosed]. err may be nil. Only the first close has any effect.
func (q *KeyedQueue[K, V]) CloseWithError(err error) {
	q.open().refusePuts("call CloseWithError", closedBy(err))
}

// Err returns nil while the queue is open. Once the queue is closed, it returns the
// error with which puts fail, even if items remain.
func (q *KeyedQueue[K, V]) Err() error { return q.open().Err() }
