package wait

import "github.com/collections/collections/internal/seam"

// Spin repeats try for a few microseconds, and reports whether it succeeded. A lock calls
// it before it joins its queue, because most holds are shorter than a sleep. Spin stops as
// soon as overdue reports that a waiter must be served first.
//
// The pauses double in length, so that the holder keeps its cache line. With one processor
// the holder cannot run meanwhile, so Spin does not try at all.
func Spin(overdue, try func() bool) bool {
	var spinner seam.Spinner
	for spinner.Pause() && !overdue() {
		if try() {
			return true
		}
	}
	return false
}
