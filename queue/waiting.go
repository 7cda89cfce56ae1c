package queue

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/wait"
)

// How the calls of a lockedQueue wait.
//
// Puts wait on notFull for slots, and takes wait on notEmpty for elements. The two
// sides work alike, so the methods here take a condition, and call either a unit.
//
// Whoever changes the queue serves the waiters, in order, before it unlocks: it moves
// their elements for them, and wakes them after the unlock. So whenever the lock is
// free, a side has no units if it has waiters, and no newcomer can overtake one.
//
// The exception is a move that would run the user's code, whose panic must reach the
// right goroutine. The first waiter is then offered a turn: it is woken, stays first
// in line, takes the lock and moves its own elements. Meanwhile one unit is kept for
// each waiter. If it gives up instead, it passes the offer on.
//
// Unless it says otherwise, each method is called with the lock held.

// units returns the number of slots or elements on c's side.
func (q *lockedQueue[T]) units(c *aqs.Condition) int {
	switch {
	case c == q.notEmpty:
		return q.store.available()
	case q.closed.err() != nil:
		return 0
	}
	return q.capacity - q.store.len()
}

// failure returns the reason why c's side will never have another unit, or else otherwise.
func (q *lockedQueue[T]) failure(c *aqs.Condition, otherwise error) error {
	if closed := q.closed.err(); closed != nil && (c == q.notFull || q.store.len() == 0) {
		return closed
	}
	return otherwise
}

// move puts or takes up to limit of elements, and returns their number.
func (q *lockedQueue[T]) move(c *aqs.Condition, elements []T, limit int) int {
	elements = elements[:min(limit, len(elements))]
	if c == q.notEmpty {
		return q.store.popInto(elements)
	}
	q.store.pushAll(elements)
	return len(elements)
}

// movable returns how many units can be moved for another goroutine.
func (q *lockedQueue[T]) movable(c *aqs.Condition) int {
	pushes, pops := q.store.withoutCallback()
	if c == q.notEmpty {
		return pops
	}
	return pushes
}

// spare returns how many units a newcomer that can wait may use at once.
func (q *lockedQueue[T]) spare(c *aqs.Condition) int {
	switch waiting := wait.Open(c).Len(); {
	case waiting == 0:
		return q.units(c)
	case q.fair || q.movable(c) > 0:
		return 0
	default:
		return max(0, q.units(c)-waiting)
	}
}

// spareForTry is spare for a call that cannot wait for a unit. By default it may use
// one that is kept for a waiter. In a fair queue it must leave those, and if there
// are more, it must get in line and let the waiters have their turns first.
func (q *lockedQueue[T]) spareForTry(c *aqs.Condition) (n int, inLine bool) {
	if q.timer != nil && q.signal(c) { // an element has come due, and the timer is late
		q.served.Take().Wake()
	}
	if waiting := wait.Open(c).Len(); q.fair && waiting > 0 {
		return 0, q.units(c) > waiting
	}
	return q.units(c), false
}

// signal serves the waiters on c, and reports whether it moved any elements.
func (q *lockedQueue[T]) signal(c *aqs.Condition) (moved bool) {
	return wait.Open(c).Len() > 0 && q.serve(c)
}

func (q *lockedQueue[T]) serve(c *aqs.Condition) (moved bool) {
	for waiters := wait.Open(c); waiters.Len() > 0; moved = true {
		units := q.units(c)
		if units == 0 {
			if err := q.failure(c, nil); err != nil {
				waiters.Guard.Lock()
				failAll[T](&waiters.List, err, &q.served)
				waiters.Guard.Unlock()
			}
			break
		}
		if units = min(units, q.movable(c)); units == 0 {
			waiters.Guard.Lock()
			offerTurnAndUnlock(waiters)
			break
		}
		waiters.Guard.Lock()
		n := waiters.ClaimFirst(&q.served)
		waiters.Offered = false
		waiters.Guard.Unlock()
		if n == nil {
			break
		}
		t := transferOf[T](n)
		t.moved = q.move(c, t.elements, units)
	}
	return moved
}

// offerTurnAndUnlock needs the guard, and not the lock.
func offerTurnAndUnlock(waiters *wait.Condition) {
	waiters.Offered = waiters.First() != nil
	wakeup := waiters.WakeFirst()
	waiters.Guard.Unlock()
	wakeup.Send()
}

// leave ends every change, also one that panicked. It serves both sides and unlocks.
func (q *lockedQueue[T]) leave() {
	q.signal(q.notEmpty)
	for q.signal(q.notFull) && q.signal(q.notEmpty) { //nolint:revive // each side's moves make units for the other
	}
	if q.timer != nil {
		q.timer.update()
	}
	q.unlock()
}

// unlock frees the lock, and then wakes the calls that were completed under it.
func (q *lockedQueue[T]) unlock() {
	served := q.served.Take()
	q.lock.Unlock()
	served.Wake()
}

// await unlocks and sleeps on c until the call is completed or ctx ends. It does not
// take the lock back. Its results are those of finish.
func (q *lockedQueue[T]) await(ctx context.Context, c *aqs.Condition, call *call[T]) (T, int, error) {
	waiters := wait.Open(c)
	waiters.Guard.Lock()
	waiters.Push(&call.Node)
	waiters.Guard.Unlock()
	q.leave() // the queue may be closed, or those that the call lined up behind may have left

	for {
		completed, err := call.Park(ctx, &waiters.Site)
		if !completed && err == nil {
			completed, err = q.takeTurn(ctx, c, &call.Node)
		}
		switch {
		case completed, err != nil && !call.Cancel():
			return finish(call, nil)
		case err != nil:
			q.withdraw(c, &call.Node)
			return finish(call, err)
		}
	}
}

// awaitTry is await for a Try call in line. There is a unit for it, so it waits only
// for other goroutines to run.
func (q *lockedQueue[T]) awaitTry(c *aqs.Condition, call *call[T]) (T, int, error) {
	call.Value.try = true
	return q.await(context.Background(), c, call)
}

// failHopelessTries fails the Try calls in line whose elements have been removed.
func (q *lockedQueue[T]) failHopelessTries() {
	waiters := wait.Open(q.notEmpty)
	if !q.fair || waiters.Len() == 0 {
		return
	}
	left, err := q.store.available(), q.failure(q.notEmpty, ErrEmpty)
	waiters.Guard.Lock()
	defer waiters.Guard.Unlock()
	for n := waiters.First(); n != nil; left-- {
		next := n.Next()
		if t := transferOf[T](n); left <= 0 && t.try && waiters.Claim(n, &q.served) {
			t.err = err
		}
		n = next
	}
}

// takeTurn is called without the lock, by a waiter that was offered a turn. It
// reports false if the units have gone meanwhile, or the call has been claimed.
func (q *lockedQueue[T]) takeTurn(ctx context.Context, c *aqs.Condition, n *wait.Node) (completed bool, err error) {
	waiters := wait.Open(c)
	if err := q.enter(ctx, waiters.Site.Op.Verb); err != nil {
		return false, err
	}
	defer q.leave()
	units := q.units(c)
	waiters.Guard.Lock()
	waiters.Offered = false // leave makes the next offer
	completed = units > 0 && waiters.First() == n && waiters.ClaimOwn(n)
	waiters.Guard.Unlock()
	if completed {
		n.Value.EndRecord() // now, in case the move panics
		t := transferOf[T](n)
		t.moved = q.move(c, t.elements, max(1, units-waiters.Len()))
	}
	return completed, nil
}

// withdraw takes a call that has given up out of line. It does not need the lock.
func (q *lockedQueue[T]) withdraw(c *aqs.Condition, n *wait.Node) {
	waiters := wait.Open(c)
	waiters.Guard.Lock()
	wasFirst := waiters.First() == n
	waiters.Remove(n)
	if q.timer != nil {
		q.timer.stopIfUnneeded()
	}
	if wasFirst && waiters.Offered {
		offerTurnAndUnlock(waiters)
		return
	}
	waiters.Guard.Unlock()
}
