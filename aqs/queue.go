package aqs

import (
	"time"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// acquirer is what a Synchronizer knows of a goroutine in its queue, or on one of
// its conditions.
type acquirer struct {
	request
	sync        *Synchronizer
	goroutine   GoroutineID
	since       time.Duration // when it joined the queue
	condition   *Condition    // the one that it waits or waited on, if any
	aside       *wait.List    // the list that it is in instead of the queue, if any; changed under the guard
	prioritized bool          // it starves from the moment that it is first; set under the guard
	onCondition seam.Bool     // changed under the guard
	signal      *watch.Signal // set under the guard, if inspection sees it on the condition
}

type waiter = wait.Call[acquirer]

var waiters = wait.PoolOf[acquirer]()

func (s *Synchronizer) newWaiter(r request) *waiter {
	w := waiters.Get()
	w.Value.request, w.Value.sync, w.Value.goroutine = r, s, CurrentGoroutine()
	return w
}

// head describes the first waiter in one word, for newcomers that hold no guard.
// They cannot look at the waiter itself, which may be reused at any moment. The
// word is zero if the queue is empty, and otherwise has a goroutine above two flags.
type head int64

const (
	headShared   head = 1 << iota // it waits in shared mode
	headStarving                  // newcomers must queue behind it
	headFlagBits = iota
)

func (h head) goroutine() GoroutineID { return GoroutineID(h >> headFlagBits) }
func (h head) starving() bool         { return h&headStarving != 0 }
func (h head) exclusive() bool        { return h != 0 && h&headShared == 0 }

// isPlain reports whether nobody waits and no holds are recorded.
func (h head) isPlain() bool { return h == 0 && !watch.Recording(watch.Holds) }

func (s *Synchronizer) first() head { return head(s.head.Load()) }

// The methods below need the guard.

// enqueue adds n at the end of the queue, and reports whether it is the first.
func (s *Synchronizer) enqueue(n *wait.Node) (first bool) {
	if first = s.queue.First() == nil; first {
		s.setHead(n) // before the push, so that whoever sees n counted must queue behind it
	}
	s.queue.Push(n)
	return first
}

// dequeue unlinks n, and reports whether that has made another waiter the first.
func (s *Synchronizer) dequeue(n *wait.Node) (promoted bool) {
	if aside := wait.ValueOf[acquirer](n).aside; aside != nil {
		aside.Remove(n)
		return false
	}
	wasFirst := s.queue.First() == n
	s.queue.Remove(n)
	if wasFirst {
		s.setHead(s.queue.First())
	}
	return wasFirst && s.queue.First() != nil
}

func (s *Synchronizer) setHead(n *wait.Node) {
	var h head
	if n != nil {
		a := wait.ValueOf[acquirer](n)
		h = head(a.goroutine) << headFlagBits
		if a.shared != nil {
			h |= headShared
		}
		if s.fair || a.prioritized {
			h |= headStarving
		} else {
			s.headSince.Store(int64(a.since))
		}
	}
	s.head.Store(int64(h))
}
