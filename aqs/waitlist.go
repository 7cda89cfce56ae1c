package aqs

import (
	"time"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/watch"
)

// waiter is one goroutine's place in a waitList, for the length of one call.
// It is never reused, so a stale pointer to it is harmless.
type waiter struct {
	prev, next *waiter // guarded by the Synchronizer's guard
	parker     seam.Parker
	goroutine  GoroutineID
	since      time.Duration // when it joined the Synchronizer's queue; fixed from then on
	record     *watch.Wait   // nil unless package inspect has seen it sleep; used only by its goroutine

	overtaken   seam.Uint32 // newcomers that passed it while it was being woken
	starving    seam.Bool   // newcomers must queue behind it; never cleared
	onCondition seam.Bool   // changed under the guard
	shared      bool
}

func (s *Synchronizer) newWaiter(shared bool) *waiter {
	w := &waiter{parker: seam.NewParker(), goroutine: CurrentGoroutine(), shared: shared}
	if s.fair {
		w.starving.Store(true)
	}
	return w
}

// waitList is a doubly linked list, first in, first out. It is changed and
// walked under the Synchronizer's guard; first and length can be read without it.
type waitList struct {
	first  seam.Pointer[waiter]
	last   *waiter
	length seam.Int32
}

// push adds w at the end, and reports whether it is the first.
func (l *waitList) push(w *waiter) (first bool) {
	w.prev, l.last = l.last, w
	if w.prev == nil {
		l.first.Store(w)
	} else {
		w.prev.next = w
	}
	l.length.Add(1) // last, so that whoever sees w counted also has to queue behind it
	return w.prev == nil
}

// remove unlinks w, and returns the waiter that this makes the first, if any.
func (l *waitList) remove(w *waiter) (promoted *waiter) {
	if w.next == nil {
		l.last = w.prev
	} else {
		w.next.prev = w.prev
	}
	if w.prev == nil {
		promoted = w.next
		l.first.Store(promoted)
	} else {
		w.prev.next = w.next
	}
	w.prev, w.next = nil, nil
	l.length.Add(-1)
	return promoted
}
