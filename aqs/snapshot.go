package aqs

import (
	"fmt"
	"strings"
	"time"

	"github.com/collections/collections/internal/seam"
)

// QueueLength returns the number of goroutines in the queue. Those that wait on
// a [Condition] count only once they have been signalled or have given up.
func (s *Synchronizer) QueueLength() int { return int(s.queue.length.Load()) }

// FirstWaiterIsExclusive reports whether somebody is first in the queue and
// waits in exclusive mode. A read lock asks this to let a writer go first.
func (s *Synchronizer) FirstWaiterIsExclusive() bool {
	w := s.queue.first.Load()
	return w != nil && !w.shared
}

// Snapshot describes a [Synchronizer], for monitoring. The waiters are those of
// one instant; the state and the owner are read just beside it.
type Snapshot struct {
	Name    string      // from [Named]
	State   int64       // the state word
	Owner   GoroutineID // zero if there is none
	Waiters []Waiter    // the first in line comes first
}

// Waiter is one goroutine in the queue of a [Snapshot].
type Waiter struct {
	Goroutine GoroutineID
	Shared    bool          // it waits in shared mode
	Waited    time.Duration // since it joined the queue
}

// Snapshot describes s now. It takes time in proportion to the queue's length.
func (s *Synchronizer) Snapshot() Snapshot {
	s.guard.Lock()
	defer s.guard.Unlock()
	snap := Snapshot{Name: s.name, State: s.State(), Owner: s.Owner()}
	now := seam.Clock()
	for w := s.queue.first.Load(); w != nil; w = w.next {
		snap.Waiters = append(snap.Waiters, Waiter{Goroutine: w.goroutine, Shared: w.shared, Waited: now - w.since})
	}
	return snap
}

// String gives a line for the synchronizer, and one for each waiter.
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
