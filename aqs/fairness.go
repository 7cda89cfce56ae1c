package aqs

import (
	"time"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// The default mode lets a running goroutine overtake a sleeping one, because
// waking takes a thousand times longer than locking. The first waiter is
// starving, and can no longer be overtaken, once it has waited for maxWait or
// has tried maxLosses times. The count is for a synctest clock, which stands
// still while anybody runs. In a fair Synchronizer every waiter starves from the start.
//
// Reading the clock costs more than a lock does, so a newcomer reads it only
// when the first waiter is asleep. While a wake-up is under way, which is most
// of the time under contention, one newcomer in clockEvery does. Without that, a
// woken waiter that finds no processor would be overtaken for a whole time slice.
const (
	maxWait    = time.Millisecond
	maxLosses  = 8
	clockEvery = 64
)

// IsFair reports whether s was configured with [Fair].
func (s *Synchronizer) IsFair() bool { return s.fair }

// HasQueuedPredecessors reports whether a goroutine other than the caller is first
// in the queue.
func (s *Synchronizer) HasQueuedPredecessors() bool {
	first := s.first()
	return first != 0 && first.goroutine() != CurrentGoroutine()
}

// ShouldQueue reports whether an acquire hook should fail so that the first waiter
// is served before the caller. In a fair Synchronizer it is true whenever another
// goroutine is first in the queue. Otherwise it is true only once that goroutine
// has waited too long. It is always false for the first waiter itself. A method that
// does not wait, such as a TryLock, should fail in the same cases.
//
// A hook that allows re-entry must check for re-entry before it calls ShouldQueue.
func (s *Synchronizer) ShouldQueue() bool {
	return s.head.Load() != 0 && s.firstHasPriority()
}

func (s *Synchronizer) firstHasPriority() bool {
	switch first := s.first(); {
	case first == 0 || first.goroutine() == CurrentGoroutine():
		return false
	case first.starving() || s.inner:
		return first.starving()
	case s.wakeWanted.Load() || s.overtakes.Add(1)%clockEvery == 0:
		return s.checkStarving(first)
	}
	return false
}

// checkStarving reports whether the first waiter has waited too long, and marks it if so.
func (s *Synchronizer) checkStarving(first head) bool {
	if first == 0 || first.starving() {
		return first.starving()
	}
	overdue := seam.Reached(time.Duration(s.headSince.Load()) + maxWait)
	if overdue {
		s.markStarving(first)
	}
	return overdue
}

// markStarving does nothing if first has left the queue meanwhile.
func (s *Synchronizer) markStarving(first head) {
	s.head.CompareAndSwap(int64(first), int64(first|headStarving))
}

// conditionLock is a Synchronizer as the library's queues reach it through a Condition.
type conditionLock Synchronizer

// MakeInner implements wait.Lock. Only a release that wakes a waiter of such a lock
// looks whether it is overdue. If newcomers lined up behind one that was woken long ago
// and has no processor yet, a whole queue would stand still for a time slice.
func (l *conditionLock) MakeInner() { l.inner = true }

// Prioritize implements wait.Lock.
func (l *conditionLock) Prioritize() {
	s := (*Synchronizer)(l)
	if s.QueueLength() == 0 {
		return
	}
	s.guard.Lock()
	defer s.guard.Unlock()
	for n := s.queue.First(); n != nil; n = n.Next() {
		wait.ValueOf[acquirer](n).prioritized = true
	}
	s.setHead(s.queue.First())
}
