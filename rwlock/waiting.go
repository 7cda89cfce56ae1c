package rwlock

import (
	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
)

// This file has what both locks do around their Synchronizer's queue.

// spin repeats try for a few microseconds, because most holds are shorter than a
// sleep. It stops once a waiter in the queue of s must be served first.
func spin(s *aqs.Synchronizer, try func() bool) (acquired bool) {
	var spinner seam.Spinner
	for spinner.Pause() && !s.ShouldQueue() {
		if try() {
			return true
		}
	}
	return false
}

// tryMustFail is ShouldQueue for a call that never waits.
func tryMustFail(s *aqs.Synchronizer) bool { return s.IsFair() && s.HasQueuedPredecessors() }

// wake has the first waiter of s try again, after a change made outside any hook.
// A goroutine that joins an empty queue later tries before it sleeps.
func wake(s *aqs.Synchronizer) {
	if s.QueueLength() > 0 {
		wakeFirst(s)
	}
}

// wakeFirst is kept out of line so that wake can be inlined.
//
//go:noinline
func wakeFirst(s *aqs.Synchronizer) { s.Release(alreadyReleased{}, 0) }

// alreadyReleased is the hooks of a release that has nothing left to do but wake.
type alreadyReleased struct{}

func (alreadyReleased) TryAcquire(int64) bool { return false }
func (alreadyReleased) TryRelease(int64) bool { return true }
