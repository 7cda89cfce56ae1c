package queue

import (
	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// readiness is the channel behind NotEmpty or NotFull. All who ask share one channel
// until it is closed, so abandoned waits do not pile up. Its owner holds a guard for
// each method.
type readiness struct {
	pending chan struct{} // nil unless somebody has asked since it was last closed
}

var alreadyReady = make(chan struct{})

func init() { close(alreadyReady) }

// channel returns a channel that is closed now if ready, and otherwise by announce.
func (r *readiness) channel(ready bool) <-chan struct{} {
	if ready {
		return alreadyReady
	}
	if r.pending == nil {
		r.pending = make(chan struct{})
	}
	return r.pending
}

func (r *readiness) awaited() bool { return r.pending != nil }

func (r *readiness) announce() {
	if r.pending != nil {
		seam.Step("close channel")
		close(r.pending)
		r.pending = nil
	}
}

// NotEmpty returns a channel that is closed once TryTake would not return
// [ErrEmpty]. See [Selectable].
func (q *lockedQueue[T]) NotEmpty() <-chan struct{} { return q.ready("call NotEmpty", q.notEmpty) }

// NotFull returns a channel that is closed once TryPut would not return [ErrFull].
// See [Selectable].
func (q *lockedQueue[T]) NotFull() <-chan struct{} { return q.ready("call NotFull", q.notFull) }

func (m *monitor) ready(verb string, c *aqs.Condition) <-chan struct{} {
	m.mustExist()
	defer m.endLook(m.look(verb))
	units, waiters := m.units(c), wait.Open(c)
	waiters.Guard.Lock()
	channel := m.readiness(c).channel(m.isReady(c, units))
	waiters.Guard.Unlock()
	if channel != alreadyReady {
		m.selected = true
		if m.timer != nil {
			m.timer.update(true)
		}
	}
	return channel
}

func (m *monitor) readiness(c *aqs.Condition) *readiness {
	if c == m.notEmpty {
		return &m.readable
	}
	return &m.writable
}

// isReady reports whether c's side has a unit that is not kept for a waiter, or will
// never have another. It needs the lock and the guard, so that a waiter which gives up
// either has left already or will see the channel.
func (m *monitor) isReady(c *aqs.Condition, units int) bool {
	return units > wait.Open(c).Len() || m.failure(c, nil) != nil
}

// announce closes the channel of each side that is ready. The lock is held.
func (m *monitor) announce() {
	m.selected = false
	for _, c := range [...]*aqs.Condition{m.notEmpty, m.notFull} {
		units, waiters, r := m.units(c), wait.Open(c), m.readiness(c)
		waiters.Guard.Lock()
		if m.isReady(c, units) {
			r.announce()
			if m.timer != nil && c == m.notEmpty {
				m.timer.stopIfUnneeded()
			}
		}
		m.selected = m.selected || r.awaited()
		waiters.Guard.Unlock()
	}
}
