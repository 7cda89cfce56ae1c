package aqs

import (
	"context"

	"github.com/collections/collections/internal/seam"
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

// wait joins the queue and stays until r succeeds or ctx ends.
func (s *Synchronizer) wait(ctx context.Context, r request) error {
	w := s.newWaiter(r.shared != nil)
	w.since = seam.Clock()
	s.guard.Lock()
	s.queue.push(w)
	s.guard.Unlock()
	return s.awaitTurn(ctx, w, r)
}

// awaitTurn is the one acquire loop. w is in the queue, and is out of it afterwards.
func (s *Synchronizer) awaitTurn(ctx context.Context, w *waiter, r request) error {
	tookAll := false // stays false if ctx ends or the hook panics
	defer func() { s.leave(w, tookAll) }()

	for tries := 0; ; {
		if s.queue.first.Load() == w {
			w.record.Try()
			s.wakeWanted.Store(true)
			if acquired, more := r.try(); acquired {
				tookAll = !more
				return nil
			}
			if tries++; tries == maxLosses {
				w.starving.Store(true)
			}
		}
		s.recordSleep(w, r)
		if err := w.parker.Park(ctx); err != nil {
			return err
		}
	}
}

// leave unlinks w, and passes on any wake-up that its successor could use.
func (s *Synchronizer) leave(w *waiter, tookAll bool) {
	w.record.End()
	s.guard.Lock()
	next := s.queue.remove(w)
	s.guard.Unlock()

	// The flag is read after next became first: a releaser that clears it later
	// finds next, not w.
	if next != nil && (!tookAll || !s.wakeWanted.Load()) {
		next.wake()
	}
}

// released follows every change of state that may let a waiter go on.
func (s *Synchronizer) released() {
	if s.wakeWanted.Load() {
		s.wakeFirst()
	}
}

func (s *Synchronizer) wakeFirst() {
	if !s.wakeWanted.Swap(false) {
		return
	}
	w := s.queue.first.Load()
	if w == nil {
		return
	}
	w.wake()
	// Nobody can use what was released until w runs. A releaser that went on would
	// most likely join the queue again, and a queue fed like that never drains.
	if s.fair {
		seam.Yield()
	}
}

// wake unparks the first waiter. If it is overdue, newcomers learn that now, not
// when it gets to run.
func (w *waiter) wake() {
	w.checkStarving()
	w.parker.Unpark()
}
