package aqs

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
)

// QueueLength returns the number of goroutines in the queue. A goroutine that is
// waiting on a [Condition] is counted only after it has been signalled or its
// context has ended.
func (s *Synchronizer) QueueLength() int {
	step.Before()
	return s.queue.Len()
}

// FirstWaiterIsExclusive reports whether the first goroutine in the queue is
// waiting in exclusive mode. It returns false if the queue is empty. A read lock
// can use it to let a waiting writer go first.
func (s *Synchronizer) FirstWaiterIsExclusive() bool { return s.first().exclusive() }

// A Snapshot describes a [Synchronizer], for monitoring. Waiters lists the queue as
// it was at one instant. State and Owner are read separately, at almost the same
// time, so they may not match it exactly.
type Snapshot struct {
	Name    string      // the name given with [Named]
	State   int64       // the state word
	Owner   GoroutineID // zero if there is none
	Waiters []Waiter    // in queue order
}

// A Waiter describes one waiting goroutine in a [Snapshot].
type Waiter struct {
	Goroutine GoroutineID
	Shared    bool          // whether it is waiting in shared mode
	Waited    time.Duration // the time since it joined the queue
}

// Snapshot returns the current state, owner and waiters of s. It takes time
// proportional to the length of the queue.
func (s *Synchronizer) Snapshot() Snapshot {
	step.Before()
	snap := Snapshot{Name: s.name}
	snap.Waiters = slices.Grow(snap.Waiters, s.queue.Len()) // before the guard, which those that give up need
	s.guard.Lock()
	defer s.guard.Unlock()
	snap.State, snap.Owner = s.state.Load(), s.holder()
	now := seam.Clock()
	for n := s.queue.First(); n != nil; n = n.Next() {
		a := wait.ValueOf[acquirer](n)
		snap.Waiters = append(snap.Waiters, Waiter{Goroutine: a.goroutine, Shared: a.shared != nil, Waited: now - a.since})
	}
	return snap
}

// String formats s as one line for the synchronizer, followed by one line for each
// waiter.
func (s Snapshot) String() string {
	var b strings.Builder
	if s.Name != "" {
		fmt.Fprintf(&b, "%s: ", s.Name)
	}
	fmt.Fprintf(&b, "state %d", s.State)
	if s.Owner != 0 {
		fmt.Fprintf(&b, ", held by goroutine %d", s.Owner)
	}
	fmt.Fprintf(&b, ", %d waiting", len(s.Waiters))
	for i, w := range s.Waiters {
		mode := "exclusive"
		if w.Shared {
			mode = "shared"
		}
		fmt.Fprintf(&b, "\n  %d. goroutine %d, %s, for %v", i+1, w.Goroutine, mode, w.Waited)
	}
	return b.String()
}
