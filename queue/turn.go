package queue

import (
	"context"

	"github.com/collections/collections/internal/wait"
)

// turn lets the waiters of a priority or delay queue move their own elements.
//
// Such a move may run the user's code, whose panic must reach the right goroutine. So the
// first waiter is offered a turn: it is woken, stays first in line, takes the lock and
// makes its move. Meanwhile one slot or element is reserved for each waiter.
//
// Invariants, for a side s whenever the lock is free:
//   - s.Len() > 0 and available(s) > 0 imply offered, or that an element has just come due.
//   - offered implies that s.First() has been woken. If it leaves, it wakes the next.
//   - A Try call in s implies triesInLine. It waits only for other goroutines to run.
type turn struct {
	queue *monitor
	store callbackStore

	offered     bool // the side's guard protects this, and the lock the rest
	overtaken   bool // a Try call has used what was reserved since a waiter last took its turn
	triesInLine bool
}

// callbackStore is a store whose pushes or pops run the user's code.
type callbackStore interface {
	// withoutCallback returns how many elements could now be pushed, and how many
	// popped, without doing so.
	withoutCallback() (pushes, pops int)
}

// movable returns how many elements can be moved for a waiter of s by another goroutine.
func (q *monitor) movable(s *side) int {
	if s.turn == nil {
		return Unbounded
	}
	pushes, pops := s.turn.store.withoutCallback()
	if s == &q.takers {
		return pops
	}
	return pushes
}

// unreserved returns how much of what is available a call that can wait may use at once.
func (q *monitor) unreserved(s *side) int {
	switch waiting := s.Len(); {
	case waiting == 0:
		return q.available(s)
	case q.fair || q.movable(s) > 0:
		return 0
	default:
		return max(0, q.available(s)-waiting)
	}
}

// admitTry returns how much is available to a Try call that wants up to limit elements,
// or reports that the call must get in line.
//
// By default one such call may use what is reserved for waiters. Later ones get in line
// until a waiter has had its turn. They do not fail at once, because the waiter may yet
// give up. In a fair queue the call must leave what is reserved, and if there is more, it
// must get in line and let the waiters have their turns first.
func (q *monitor) admitTry(s *side, limit int) (n int, inLine bool) {
	if s.turn == nil {
		return q.available(s), false
	}
	if q.timer != nil && q.signal(s) { // an element has come due, and the timer is late
		q.served.Take().Wake()
	}
	waiting := s.Len()
	if q.fair && waiting > 0 {
		return 0, q.movable(s) == 0 && q.available(s) > waiting
	}
	n = q.available(s)
	if waiting > 0 && min(n, limit) > max(0, n-waiting) {
		if s.turn.overtaken {
			return 0, true
		}
		s.turn.overtaken = true
	}
	return n, false
}

// unlockAndTry puts a Try call in line in s. It fails once nothing is left for it.
func (q *lockedQueue[T]) unlockAndTry(ctx context.Context, s *side, elements []T) progress {
	c := batchCall(q.calls, elements)
	c.Value.try, s.turn.triesInLine = true, true
	q.joinAndUnlock(s, &c.Node)
	return awaitBatch(ctx, s, c)
}

func (q *lockedQueue[T]) isTry(n *wait.Node) bool { return transferOf[T](n).try }

// failTries fails each Try call in s that has at least available calls ahead of it.
func (q *monitor) failTries(s *side, available int) {
	if s.turn == nil || !s.turn.triesInLine {
		return
	}
	err := q.failure(s, ErrEmpty)
	if s == &q.putters {
		err = q.failure(s, ErrFull)
	}
	s.guard.Lock()
	defer s.guard.Unlock()
	if available == 0 {
		s.turn.triesInLine, s.turn.offered = false, false
	}
	for n := s.First(); n != nil; available-- {
		next := n.Next()
		if available <= 0 && q.completer.isTry(n) && s.Claim(n, &q.served) {
			n.Value.Err = err
		}
		n = next
	}
}

// offerTurnAndUnlock wakes the first waiter and frees the guard. It does not need the lock.
func (s *side) offerTurnAndUnlock() {
	s.turn.offered = s.First() != nil
	wakeup := s.WakeFirst()
	s.guard.Unlock()
	wakeup.Send()
}

// endOffer follows a claim of the first waiter, under the guard. t may be nil.
func (t *turn) endOffer() {
	if t != nil {
		t.offered = false
	}
}

// offersTurnTo reports whether it was s that woke the waiter of n, which is in several lines.
func (s *side) offersTurnTo(n *wait.Node) bool {
	if s.turn == nil {
		return false
	}
	s.guard.Lock()
	defer s.guard.Unlock()
	return s.turn.offered && s.First() == n
}

// takeTurn is called without the lock, by a waiter that was offered a turn. It reports
// false if nothing is available any more, or the call has been claimed.
func (s *side) takeTurn(ctx context.Context, n *wait.Node) (completed bool, err error) {
	if s.turn == nil {
		return false, nil
	}
	q := s.turn.queue
	if err := q.lockContext(ctx, s.label.Op.Verb); err != nil {
		return false, err
	}
	defer q.serveAndUnlock() // it makes the next offer
	available := q.available(s)
	s.guard.Lock()
	s.turn.offered = false
	completed = available > 0 && s.First() == n && s.ClaimOwn(n)
	s.guard.Unlock()
	if completed {
		s.turn.overtaken = false
		n.Value.EndRecord() // now, in case the move panics
		q.completer.complete(s, n, max(1, available-s.Len()))
	}
	return completed, nil
}

// passTurnAndUnlock takes n out of line, passes on what it was offered, and frees the
// guard. It does not need the lock.
func (s *side) passTurnAndUnlock(n *wait.Node) {
	wasFirst := s.First() == n
	if n.List() != nil && s.turn.offered {
		s.ready.announce() // something may have been reserved for it, and only the lock could tell
	}
	s.Remove(n)
	if timer := s.turn.queue.timer; timer != nil {
		timer.stopIfUnneeded()
	}
	if wasFirst && s.turn.offered {
		s.offerTurnAndUnlock()
		return
	}
	s.guard.Unlock()
}
