package aqs

import (
	"context"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// How a wake-up is never lost.
//
// Only the first waiter runs its hook. It and a releaser do the same two things
// in opposite order:
//
//	waiter:   set wakeWanted, then read the state (the hook), then park
//	releaser: write the state (the hook), then read wakeWanted, then unpark
//
// So either the waiter sees the new state or the releaser sees the flag. A
// parker keeps its token, so the unpark may come before the park.
//
// That leaves the moment when the first waiter goes. It wakes its successor
// unless it knows that there is nothing to find: it took all that there was,
// and wakeWanted is still set, so no release came after its try. The successor
// then inherits the flag, and sleeps on.

// request is a call's hook and argument. One of the two hooks is set.
type request struct {
	exclusive Exclusive
	shared    Shared
	n         int64
}

// try runs the hook. more reports that others may succeed too.
func (r request) try() (acquired, more bool) {
	if r.shared == nil {
		return r.exclusive.TryAcquire(r.n), false
	}
	result := r.shared.TryAcquireShared(r.n)
	return result >= 0, result > 0
}

// spin tries r for a few microseconds. held is zero while the lock is free, and reading it
// spares the hook's atomic write. ShouldQueue can write too, so it is asked only then.
func (s *Synchronizer) spin(r request, held *seam.Int64) (acquired bool) {
	return wait.Spin(
		func() bool { return s.first().starving() },
		func() bool { return held.Load() == 0 && !s.ShouldQueue() && r.exclusive.TryAcquire(r.n) })
}

// wait joins the queue and stays until r succeeds or ctx ends.
func (s *Synchronizer) wait(ctx context.Context, r request) error {
	w := s.newWaiter(r)
	w.Value.since = seam.Clock()
	s.guard.Lock()
	s.enqueue(&w.Node)
	s.guard.Unlock()
	return s.awaitTurn(ctx, w)
}

// awaitTurn is the one acquire loop. w is in the queue or set aside for it, and is
// freed afterwards.
func (s *Synchronizer) awaitTurn(ctx context.Context, w *waiter) error {
	tookAll := false // stays false if ctx ends or the hook panics
	defer func() { s.leave(w, tookAll) }()

	for tries := 0; ; {
		if first := s.first(); first.goroutine() == w.Value.goroutine {
			w.Trying()
			s.wakeWanted.Store(true)
			if acquired, more := w.Value.try(); acquired {
				tookAll = !more
				return nil
			}
			if tries++; tries == maxLosses {
				s.markStarving(first)
			}
		}
		if _, err := w.Park(ctx, &w.Value); err != nil {
			return err
		}
	}
}

// leave unlinks and frees w, and passes on any wake-up that its successor could use.
func (s *Synchronizer) leave(w *waiter, tookAll bool) {
	w.EndRecord()
	var wakeup wait.Wakeup
	s.guard.Lock()
	// The flag is read under the guard, so a releaser that clears it later finds
	// the successor, not w.
	if s.dequeue(&w.Node) && (!tookAll || !s.wakeWanted.Load()) {
		wakeup = s.queue.WakeFirst()
	}
	s.guard.Unlock()
	s.send(wakeup)
	w.Free()
}

func (s *Synchronizer) wakeFirst() {
	if !s.wakeWanted.Swap(false) || s.first() == 0 {
		return
	}
	s.guard.Lock()
	wakeup := s.queue.WakeFirst()
	s.guard.Unlock()
	s.send(wakeup)
}

// send delivers the first waiter's wake-up. If that waiter is overdue, newcomers
// learn so now, and not only when it gets to run.
func (s *Synchronizer) send(wakeup wait.Wakeup) {
	if wakeup != (wait.Wakeup{}) {
		s.checkStarving(s.first())
		wakeup.Send()
	}
}
