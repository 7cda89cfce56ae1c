package aqs

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// QueueLength returns the number of goroutines in the queue. Those that wait on
// a [Condition] count only once they have been signalled or have given up.
func (s *Synchronizer) QueueLength() int { return s.queue.Len() }

// FirstWaiterIsExclusive reports whether somebody is first in the queue and
// waits in exclusive mode. A read lock asks this to let a writer go first.
func (s *Synchronizer) FirstWaiterIsExclusive() bool { return s.first().exclusive() }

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
	snap := Snapshot{Name: s.name}
	snap.Waiters = slices.Grow(snap.Waiters, s.queue.Len()) // before the guard, which those that give up need
	s.guard.Lock()
	defer s.guard.Unlock()
	snap.State, snap.Owner = s.State(), s.Owner()
	now := seam.Clock()
	for n := s.queue.First(); n != nil; n = n.Next() {
		a := wait.ValueOf[acquirer](n)
		snap.Waiters = append(snap.Waiters, Waiter{Goroutine: a.goroutine, Shared: a.shared != nil, Waited: now - a.since})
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
