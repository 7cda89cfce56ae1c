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
