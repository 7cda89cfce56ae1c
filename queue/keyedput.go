package queue

import (
	"context"
	"time"

	"github.com/collections/collections/internal/seam"
)

// How a KeyedQueue accepts puts. Whoever makes room adds the item of a waiting put for it,
// as in the other queues. But Merge must run on the put's own goroutine, so a put that can
// be merged is only woken. It stays first in its line until it has taken its turn.
//
// Invariants, whenever the lock is free:
//   - The state of each line of blocked puts is what stateOf says of its key.
//   - A line is in the state needsCapacity only if the queue is full.

// checkKey panics if key holds a value that cannot be compared.
func checkKey[K comparable](key K) {
	defer func() {
		if cause := recover(); cause != nil {
			panic(pkg.Errorf("invalid key: %v", cause))
		}
	}()
	_ = equalsItself(key)
}

func (q *keyedCore[K, V]) put(ctx context.Context, key K, v V, due time.Duration) error {
	checkKey(key)
	if err := q.enter(ctx, putVerb); err != nil {
		return err
	}
	c, err := q.putOrJoinAndUnlock(key, v, due)
	if c == nil {
		return err
	}
	c.Timed = q.putters.label.times != nil
	err = c.Await(ctx, &q.putters, func() (bool, error) { return q.mergeInTurn(ctx, c) }, func() { q.blocked.withdraw(c) })
	q.putters.record(c.Slept)
	c.Free()
	return err
}

// putOrJoinAndUnlock returns the call to wait with, or nil if the put has ended.
func (q *keyedCore[K, V]) putOrJoinAndUnlock(key K, v V, due time.Duration) (*putCall[K, V], error) {
	defer q.serveAndUnlock()
	if err := q.Err(); err != nil {
		return nil, err
	}
	q.expectDue(due)
	k := q.store.keys.get(key)
	if q.accept(k, key, v, due, true) {
		return nil, nil
	}
	return q.blocked.join(key, v, due, q.stateOf(k)), nil
}

func (q *keyedCore[K, V]) tryPut(key K, v V) error {
	checkKey(key)
	q.mustEnter("call TryPut")
	defer q.serveAndUnlock()
	if err := q.Err(); err != nil {
		return err
	}
	if !q.accept(q.store.keys.get(key), key, v, atOnce, q.fair) {
		return ErrFull
	}
	return nil
}

// accept adds or merges an item if it can, and reports whether it did. If inOrder is set,
// it does not merge ahead of the puts that wait for the same key.
func (q *keyedCore[K, V]) accept(k *keyState[K, V], key K, v V, due time.Duration, inOrder bool) bool {
	switch q.stateOf(k) {
	case canMerge:
		if inOrder && q.blocked.has(key) {
			return false
		}
		q.store.mergePut(k, v, due)
		return true
	case needsCapacity:
		if q.store.waiting < q.capacity {
			q.add(k, key, v, due)
			return true
		}
	}
	return false
}

func (q *keyedCore[K, V]) add(k *keyState[K, V], key K, v V, due time.Duration) {
	if q.store.len() == 0 {
		q.busy.Store(true)
	}
	q.store.add(k, key, v, due)
}

// stateOf returns what a put needs, given the state k of its key, which may be nil.
func (q *keyedCore[K, V]) stateOf(k *keyState[K, V]) putState {
	switch {
	case q.store.mergesInto(k):
		return canMerge
	case q.store.hasRoomIn(k):
		return needsCapacity
	}
	return needsRoomInKey
}

// keyChanged follows a change in the number of key's waiting items.
func (q *keyedCore[K, V]) keyChanged(key K) {
	if q.blocked.len() > 0 {
		q.blocked.setState(key, q.stateOf(q.store.keys.get(key)))
	}
}

// admitPuts gives the queue's free room to the puts that have waited longest for it.
func (q *keyedCore[K, V]) admitPuts() {
	for q.blocked.len() > 0 && q.store.waiting < q.capacity {
		p := q.blocked.claimOldest(&q.served)
		if p == nil {
			return
		}
		if p.due != atOnce && p.due <= seam.Clock() {
			p.due = atOnce // so that it stays ahead of the puts behind it
		}
		q.add(q.store.keys.get(p.key), p.key, p.value, p.due)
		q.keyChanged(p.key)
	}
}

// mergeInTurn is called without the lock, by a waiting put that was woken. It reports false
// if the item to merge with has gone meanwhile, or the call has been claimed.
func (q *keyedCore[K, V]) mergeInTurn(ctx context.Context, c *putCall[K, V]) (bool, error) {
	if err := q.enter(ctx, putVerb); err != nil {
		return false, err
	}
	defer q.serveAndUnlock()
	p := &c.Value
	k := q.store.keys.get(p.key)
	if !q.store.mergesInto(k) || !q.blocked.claimOwn(c) {
		return false, nil
	}
	c.EndRecord() // now, in case Merge panics
	q.store.mergePut(k, p.value, p.due)
	return true, nil
}
