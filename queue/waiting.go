package queue

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/wait"
)

// How the calls of a monitor wait.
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
func (m *monitor) units(c *aqs.Condition) int {
	switch {
	case c == m.notEmpty:
		return m.contents.available()
	case m.closed.err() != nil:
		return 0
	}
	return m.capacity - m.contents.len()
}

// failure returns the reason why c's side will never have another unit, or else otherwise.
func (m *monitor) failure(c *aqs.Condition, otherwise error) error {
	if closed := m.closed.err(); closed != nil && (c == m.notFull || m.contents.len() == 0) {
		return closed
	}
	return otherwise
}

// failAndUnlock returns the error of a Try call that has found no unit.
func (m *monitor) failAndUnlock(c *aqs.Condition, none error) error {
	defer m.leave()
	return m.failure(c, none)
}

// movable returns how many units can be moved for another goroutine.
func (m *monitor) movable(c *aqs.Condition) int {
	if m.callbacks == nil {
		return Unbounded
	}
	pushes, pops := m.callbacks.withoutCallback()
	if c == m.notEmpty {
		return pops
	}
	return pushes
}

// spare returns how many units a newcomer that can wait may use at once.
func (m *monitor) spare(c *aqs.Condition) int {
	switch waiting := wait.Open(c).Len(); {
	case waiting == 0:
		return m.units(c)
	case m.fair || m.movable(c) > 0:
		return 0
	default:
		return max(0, m.units(c)-waiting)
	}
}

// tryState is what one side remembers of its Try calls.
type tryState struct {
	overtook bool // one has used a waiter's unit since a waiter last took its turn
	inLine   bool // some may be in line
}

func (m *monitor) tries(c *aqs.Condition) *tryState {
	if c == m.notEmpty {
		return &m.tryTakes
	}
	return &m.tryPuts
}

// spareForTry is spare for a call that wants up to limit units, and cannot wait for one.
//
// By default one such call may use units that are kept for waiters. Later ones get in
// line until a waiter has had its turn. They do not fail at once, because the waiter may
// yet give up and leave its unit. In a fair queue the call must leave what is kept, and
// if there is more, it must get in line and let the waiters have their turns first.
func (m *monitor) spareForTry(c *aqs.Condition, limit int) (n int, inLine bool) {
	if m.timer != nil && m.signal(c) { // an element has come due, and the timer is late
		m.served.Take().Wake()
	}
	waiting := wait.Open(c).Len()
	if m.fair && waiting > 0 {
		return 0, m.movable(c) == 0 && m.units(c) > waiting
	}
	n = m.units(c)
	if waiting > 0 && m.callbacks != nil && min(n, limit) > max(0, n-waiting) {
		if m.tries(c).overtook {
			return 0, true
		}
		m.tries(c).overtook = true
	}
	return n, false
}

// failTries fails each Try call in line on c that has at least units calls ahead of it.
func (m *monitor) failTries(c *aqs.Condition, units int) {
	waiters, err := wait.Open(c), m.failure(c, ErrEmpty)
	if c == m.notFull {
		err = m.failure(c, ErrFull)
	}
	waiters.Guard.Lock()
	defer waiters.Guard.Unlock()
	if units == 0 {
		m.tries(c).inLine, waiters.Offered = false, false
	}
	for n := waiters.First(); n != nil; units-- {
		next := n.Next()
		if units <= 0 && m.isTry(n) && waiters.Claim(n, &m.served) {
			n.Value.Err = err
		}
		n = next
	}
}

// claimFirst claims the longest waiter on c, for the caller to complete. It returns
// nil if there is none.
func (m *monitor) claimFirst(c *aqs.Condition) *wait.Node {
	waiters := wait.Open(c)
	if waiters.Len() == 0 {
		return nil
	}
	waiters.Guard.Lock()
	n := waiters.ClaimFirst(&m.served)
	waiters.Offered = false
	waiters.Guard.Unlock()
	return n
}

// signal serves the waiters on c, and reports whether it moved any elements.
func (m *monitor) signal(c *aqs.Condition) (moved bool) {
	return wait.Open(c).Len() > 0 && m.serve(c)
}

func (m *monitor) serve(c *aqs.Condition) (moved bool) {
	for waiters := wait.Open(c); waiters.Len() > 0; moved = true {
		units := m.units(c)
		if units == 0 {
			if err := m.failure(c, nil); err != nil {
				waiters.Guard.Lock()
				waiters.CompleteAll(err, &m.served)
				waiters.Guard.Unlock()
			} else if m.tries(c).inLine {
				m.failTries(c, 0)
			}
			break
		}
		if units = min(units, m.movable(c)); units == 0 {
			waiters.Guard.Lock()
			offerTurnAndUnlock(waiters)
			break
		}
		n := m.claimFirst(c)
		if n == nil {
			break
		}
		m.complete(c, n, units)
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
func (m *monitor) leave() {
	m.signal(m.notEmpty)
	for m.signal(m.notFull) && m.signal(m.notEmpty) { //nolint:revive // each side's moves make units for the other
	}
	if m.timer != nil {
		if m.selected {
			m.announce() // first, because a channel that is closed needs no timer
		}
		m.timer.update(m.selected)
	}
	m.unlock()
}

// await unlocks, and sleeps on c until the call of n is completed or ctx ends. It
// does not take the lock back.
func (m *monitor) await(ctx context.Context, c *aqs.Condition, n *wait.Node) error {
	m.join(c, n)
	for w := n.Value; ; {
		completed, err := w.Park(ctx, &wait.Open(c).Site)
		if !completed && err == nil {
			completed, err = m.takeTurn(ctx, c, n)
		}
		switch {
		case completed, err != nil && !w.Cancel():
			return w.Err
		case err != nil:
			m.withdraw(c, n)
			return err
		}
	}
}

// join puts n in line on c, and unlocks.
func (m *monitor) join(c *aqs.Condition, n *wait.Node) {
	m.push(c, n)
	if m.callbacks != nil || m.closed.err() != nil {
		m.leave() // n may be served at once: those that it lined up behind may have left
	} else {
		m.unlock()
	}
}

func (m *monitor) push(c *aqs.Condition, n *wait.Node) {
	waiters := wait.Open(c)
	waiters.Guard.Lock()
	waiters.Push(n)
	waiters.Guard.Unlock()
}

// takeTurn is called without the lock, by a waiter that was offered a turn. It
// reports false if the units have gone meanwhile, or the call has been claimed.
func (m *monitor) takeTurn(ctx context.Context, c *aqs.Condition, n *wait.Node) (completed bool, err error) {
	waiters := wait.Open(c)
	if err := m.enter(ctx, waiters.Site.Op.Verb); err != nil {
		return false, err
	}
	defer m.leave()
	units := m.units(c)
	waiters.Guard.Lock()
	waiters.Offered = false // leave makes the next offer
	completed = units > 0 && waiters.First() == n && waiters.ClaimOwn(n)
	waiters.Guard.Unlock()
	if completed {
		m.tries(c).overtook = false
		n.Value.EndRecord() // now, in case the move panics
		m.complete(c, n, max(1, units-waiters.Len()))
	}
	return completed, nil
}

// withdraw takes a call that has given up out of line. It does not need the lock.
func (m *monitor) withdraw(c *aqs.Condition, n *wait.Node) {
	waiters := wait.Open(c)
	waiters.Guard.Lock()
	wasFirst := waiters.First() == n
	if n.List() != nil && waiters.Offered {
		m.readiness(c).announce() // a unit may have been kept for it, and only the lock could tell
	}
	waiters.Remove(n)
	if m.timer != nil {
		m.timer.stopIfUnneeded()
	}
	if wasFirst && waiters.Offered {
		offerTurnAndUnlock(waiters)
		return
	}
	waiters.Guard.Unlock()
}
