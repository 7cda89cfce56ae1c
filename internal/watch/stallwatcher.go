package watch

import (
	"slices"
	"time"

	"github.com/collections/collections/internal/seam"
)

// maxScans bounds how often a watcher scans within one period, however many resources
// are about to stall.
const maxScans = 16

// stallWatcher looks for stalls from a timer, so that no waiter has to.
type stallWatcher struct {
	recorder *Recorder
	after    time.Duration
	report   func(Stall)
	// reported has the resources whose stall is known, and when it was last seen.
	// Only scan uses it, and scans do not overlap.
	reported map[Lock]time.Time

	guard     seam.Guard
	stopped   bool
	stopTimer func() bool
}

func (r *Recorder) watchStalls(after time.Duration, report func(Stall)) (stop func()) {
	w := &stallWatcher{recorder: r, after: after, report: report}
	w.scanIn(after, nil)
	return func() {
		w.guard.Lock()
		defer w.guard.Unlock()
		w.stopped = true
		w.stopTimer()
	}
}

// scanIn reports the stalls that were found and sets the timer, unless w has been stopped.
func (w *stallWatcher) scanIn(d time.Duration, found []Stall) {
	w.guard.Lock()
	defer w.guard.Unlock()
	if w.stopped {
		return
	}
	for _, stall := range found {
		seam.Go(func() { w.report(stall) })
	}
	w.stopTimer = seam.AfterFunc(max(d, w.after/maxScans, time.Millisecond), w.scan)
}

func (w *stallWatcher) scan() {
	s := w.recorder.Snapshot()
	next, reported := w.after, map[Lock]time.Time{} // a wait that begins later cannot stall sooner
	for _, b := range s.blockages {
		if seen, known := w.reported[b.lock]; known && b.since.Before(seen) {
			reported[b.lock] = s.now
		} else if b.Idle < w.after {
			next = min(next, w.after-b.Idle)
		}
	}

	var found []Stall
	for _, stall := range s.Stalls(w.after) {
		known := slices.ContainsFunc(stall.blockages, func(b *Blockage) bool { return !reported[b.lock].IsZero() })
		if b := stall.blockages[0]; b.HeldUp {
			known = !w.markReported(b.Unfinished)
		}
		if !known {
			found = append(found, stall)
		}
		for _, b := range stall.blockages {
			reported[b.lock] = s.now
		}
	}
	w.reported = reported
	w.scanIn(next, found)
}

// Reports remembers who has been told of an unfinished item. The waits cannot do that,
// because they come and go while the queue serves other keys. The zero value is empty.
type Reports struct {
	guard    seam.QuietGuard
	watchers []*stallWatcher
}

// markReported marks the items that have stalled, and reports whether any is new to w.
func (w *stallWatcher) markReported(items []Item) (anyNew bool) {
	for _, item := range items {
		r := item.Reports
		r.guard.Lock()
		if item.Age >= w.after && !slices.Contains(r.watchers, w) {
			r.watchers, anyNew = append(r.watchers, w), true
		}
		r.guard.Unlock()
	}
	return anyNew
}
