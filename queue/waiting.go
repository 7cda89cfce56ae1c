package queue

import (
	"context"

	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
)

// How the calls of a monitor wait. Each unexported method is called with the lock held,
// unless it says that it takes it.
//
// Whoever changes the queue serves the waiters, in order, before it unlocks: it moves
// their elements for them, and wakes them after the unlock. A plain signal would let a
// newcomer take the element first, and cost the waiter a second trip through the lock.
//
// Invariants, for each side s whenever the lock is free:
//   - s.Len() > 0 implies available(s) == 0, except while a turn is offered (see turn.go).
//   - s.Len() > 0 implies failure(s, nil) == nil.

// available returns the number of free slots for putters, or of elements for takers.
func (q *monitor) available(s *side) int {
	switch {
	case s == &q.takers:
		return q.contents.available()
	case q.closed.Load() != nil:
		return 0
	}
	return q.capacity - q.contents.len()
}

// failure returns the reason why nothing will ever be available to s, or else otherwise.
func (q *monitor) failure(s *side, otherwise error) error {
	if closed := q.Err(); closed != nil && (s == &q.putters || q.contents.len() == 0) {
		return closed
	}
	return otherwise
}

// failAndUnlock returns the error of a Try call that has found nothing.
func (q *monitor) failAndUnlock(s *side, none error) error {
	defer q.serveAndUnlock()
	return q.failure(s, none)
}

// joinAndUnlock puts n in line in s.
func (q *monitor) joinAndUnlock(s *side, n *wait.Node) {
	q.join(s, n)
	if s.turn != nil || q.closed.Load() != nil {
		q.serveAndUnlock() // n may fail at once, or those that it lined up behind may have left
	} else {
		q.unlock()
	}
}

func (q *monitor) join(s *side, n *wait.Node) {
	s.guard.Lock()
	s.Push(n)
	s.guard.Unlock()
}

// joinTakers implements Selectable. It takes the lock.
func (q *monitor) joinTakers(ctx context.Context, n *wait.Node) (*side, error) {
	if err := q.lockContext(ctx, takeVerb); err != nil {
		return nil, err
	}
	defer q.serveAndUnlock() // an element may have come since the poll
	if q.failure(&q.takers, nil) != nil {
		return nil, nil
	}
	q.join(&q.takers, n)
	return &q.takers, nil
}

// claimFirst claims the longest waiter of s for the caller to complete, or returns nil.
func (q *monitor) claimFirst(s *side) *wait.Node {
	if s.Len() == 0 {
		return nil
	}
	s.guard.Lock()
	n := s.ClaimFirst(&q.served)
	s.turn.endOffer()
	s.guard.Unlock()
	return n
}

// signal serves the waiters of s, and reports whether it moved any elements.
func (q *monitor) signal(s *side) (moved bool) { return s.Len() > 0 && q.serve(s) }

func (q *monitor) serve(s *side) (moved bool) {
	for ; s.Len() > 0; moved = true {
		limit := q.available(s)
		if limit == 0 {
			if err := q.failure(s, nil); err != nil {
				s.guard.Lock()
				s.CompleteAll(err, &q.served)
				s.guard.Unlock()
			} else {
				q.failTries(s, 0)
			}
			break
		}
		if limit = min(limit, q.movable(s)); limit == 0 {
			s.guard.Lock()
			s.offerTurnAndUnlock()
			break
		}
		n := q.claimFirst(s)
		if n == nil {
			break
		}
		q.completer.complete(s, n, limit)
	}
	return moved
}

// serveAndUnlock can end any change, also one that panicked.
func (q *monitor) serveAndUnlock() {
	q.signal(&q.takers)
	for q.signal(&q.putters) && q.signal(&q.takers) { //nolint:revive // each side's moves let the other go on
	}
	if q.timer != nil {
		if q.selected {
			q.announce() // first, because a channel that is closed needs no timer
		}
		q.timer.update(q.selected)
	}
	q.unlock()
}

// NotEmpty returns a channel that is closed once TryTake would not return
// [ErrEmpty]. See [Selectable].
func (q *monitor) NotEmpty() <-chan struct{} { return q.ready("call NotEmpty", &q.takers) }

// NotFull returns a channel that is closed once TryPut would not return [ErrFull].
// See [Selectable].
func (q *monitor) NotFull() <-chan struct{} { return q.ready("call NotFull", &q.putters) }

// ready is NotEmpty or NotFull. It takes the lock.
func (q *monitor) ready(verb string, s *side) <-chan struct{} {
	step.Before()
	q.mustExist()
	defer q.unlockAfterRead(q.lockToRead(verb))
	available := q.available(s)
	s.guard.Lock()
	channel := s.ready.channel(q.isReady(s, available))
	s.guard.Unlock()
	if channel != wait.Closed {
		q.selected = true
		if q.timer != nil {
			q.timer.update(true)
		}
	}
	return channel
}

// isReady reports whether s has more than its waiters need, or has failed. It needs the
// guard too, so that a waiter which gives up either has left or will see the channel.
func (q *monitor) isReady(s *side, available int) bool {
	return available > s.Len() || q.failure(s, nil) != nil
}

// announce closes the channel of each side that is ready.
func (q *monitor) announce() {
	q.selected = false
	for _, s := range [...]*side{&q.takers, &q.putters} {
		available := q.available(s)
		s.guard.Lock()
		if q.isReady(s, available) {
			s.ready.announce()
			if q.timer != nil && s == &q.takers {
				q.timer.stopIfUnneeded()
			}
		}
		q.selected = q.selected || s.ready.awaited()
		s.guard.Unlock()
	}
}
