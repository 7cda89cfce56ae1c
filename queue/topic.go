package queue

import (
	"cmp"
	"context"

	"github.com/collections/collections/internal/failure"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
)

// A Topic sends each value that is published to all its subscribers, which see the values
// in one and the same order. Publishing never waits, so a slow subscriber holds up nobody.
// The zero value is ready to use. A Topic must not be copied after first use.
//
// A Publish synchronizes before each take that returns its value.
type Topic[T any] struct {
	// guard protects the rest. It is taken before the guard of a subscription, and is held
	// while a value goes to all of them, which gives them one order.
	guard       seam.Guard
	subscribers list.List[*Subscription[T]] // exactly those that have not ended
	latest      T
	closed      error
	totals      Stats // Puts, Overflows, and the counts of the subscriptions that have ended
}

var errNilTopic = pkg.Errorf("nil Topic")

func (t *Topic[T]) lock() {
	if t == nil {
		panic(errNilTopic)
	}
	t.guard.Lock()
}

// Publish gives v to every subscriber. It never waits, and fails only if t is closed.
func (t *Topic[T]) Publish(v T) error {
	step.Before()
	defer step.After()
	var slow []*Subscription[T]
	t.lock()
	closed := t.closed
	if closed == nil {
		t.latest = v
		t.totals.Puts++
		for n := t.subscribers.First(); n != nil; n = n.Next() {
			if !n.Value.deliver(v) {
				slow = append(slow, n.Value)
			}
		}
		t.totals.Overflows += int64(len(slow))
	}
	t.endAndUnlock(errOverflow, slow...)
	return closed
}

// Latest returns the value that was published last, or false if there has been none. It
// needs no subscriber, and also works after Close.
func (t *Topic[T]) Latest() (v T, ok bool) {
	step.Before()
	t.lock()
	defer t.guard.Unlock()
	return t.latest, t.totals.Puts > 0
}

// Subscribe returns a subscription to the values that are published from now on. It ends
// when ctx does, or when it or t is closed, and t then forgets it. If that has happened
// already, the subscription has ended from the start. Subscribe panics if cfg.Buffer is negative.
func (t *Topic[T]) Subscribe(ctx context.Context, cfg SubscriptionConfig) *Subscription[T] {
	step.Before()
	pkg.Context(ctx)
	s := newSubscription(t, cfg)
	ended := closedByContext(ctx)

	t.lock()
	if cfg.FromLatest && t.totals.Puts > 0 && ended == nil {
		s.deliver(t.latest)
	}
	if failure := cmp.Or(ended, t.closed); failure != nil {
		t.endAndUnlock(failure, s)
		return s
	}
	t.subscribers.Push(&s.node)
	t.guard.Unlock()

	if ctx.Done() != nil {
		s.keepWatch(seam.OnDone(ctx, func() { s.end(closedByContext(ctx)) }))
	}
	return s
}

// closedByContext returns nil until ctx ends, and then the error of its subscriptions.
func closedByContext(ctx context.Context) error {
	if err := failure.OfContext(ctx); err != nil {
		return *closedBy(err)
	}
	return nil
}

// Close closes the topic. Later calls of Publish fail with [ErrClosed]. Each subscriber
// receives the values that it has, and then fails in the same way. Close may be called repeatedly.
func (t *Topic[T]) Close() {
	step.Before()
	defer step.After()
	t.CloseWithError(nil)
}

// CloseWithError is like Close, but the error that calls then return matches err as
// well as [ErrClosed]. err may be nil. Only the first close has any effect.
func (t *Topic[T]) CloseWithError(err error) {
	step.Before()
	defer step.After()
	failure := *closedBy(err)
	t.lock()
	if t.closed == nil {
		t.closed = failure
	}
	t.endAndUnlock(failure, t.subscribers.AppendTo(nil)...)
}

// Err returns nil while the topic is open, and then the error with which Publish fails.
func (t *Topic[T]) Err() error {
	step.Before()
	t.lock()
	defer t.guard.Unlock()
	return t.closed
}

// Stats returns the topic's current statistics. Puts counts the values that were published,
// and Cap is [Unbounded]. Len, WaitingTakes, Takes and Evicted are sums over the
// subscriptions, each of which counts until it ends.
func (t *Topic[T]) Stats() Stats {
	step.Before()
	t.lock()
	defer t.guard.Unlock()
	stats := t.totals
	stats.Cap, stats.Subscribers = Unbounded, t.subscribers.Len()
	for n := t.subscribers.First(); n != nil; n = n.Next() {
		s := n.Value
		s.guard.Lock()
		stats.Len += s.buffer.length
		stats.WaitingTakes += s.takers.Len()
		stats.Takes += s.takes
		stats.Evicted += s.dropped
		s.guard.Unlock()
	}
	return stats
}

// endAndUnlock ends the subscriptions, none of which has ended yet. The guard is held.
func (t *Topic[T]) endAndUnlock(failure error, subscriptions ...*Subscription[T]) {
	var watches []func() bool
	for _, s := range subscriptions {
		s.node.Unlink()
		s.guard.Lock()
		s.closed = failure
		t.totals.Takes += s.takes
		t.totals.Evicted += s.dropped
		s.takers.CompleteAll(failure, &s.guard.Served)
		s.takers.ready.announce()
		if s.unwatch != nil {
			watches, s.unwatch = append(watches, s.unwatch), nil
		}
		s.guard.Unlock()
	}
	t.guard.Unlock()
	for _, unwatch := range watches {
		unwatch() // it calls the subscriber's context
	}
}
