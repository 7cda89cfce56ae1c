package watch

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/collections/collections/internal/seam"
)

// maxCycleReaders bounds the readers that a cycle names. Each reader of a lock
// can be in a cycle of its own, so naming all of them each time is quadratic.
const maxCycleReaders = 1000

// View is a wait at one moment. Views share their slices, which nobody may change.
type View struct {
	Goroutine int64
	Op        Op
	Name      string
	Lock      Lock
	Shared    bool
	Inner     bool    // Lock is inside the type that the user called
	Holders   []int64 // ascending
	Waited    time.Duration
	Stack     Stack

	Holds    []*Hold   // that stand in its way, the oldest first
	Blockage *Blockage // nil if it cannot stall, and in a cycle
	Executor *Site     // where the task that it waits for is queued, or nil
	Ended    bool      // it ended while its snapshot was being taken
}

// Cycles returns the cycles that have closed and still stand, the oldest first.
func (r *Recorder) Cycles() [][]View {
	r.guard.Lock()
	cycles := maps.Clone(r.cycles)
	r.guard.Unlock()

	var views [][]View
	for _, key := range slices.Sorted(maps.Keys(cycles)) {
		// A user's lock may have been released on its owner's behalf.
		if c := cycles[key]; c.linked() {
			views = append(views, c.views())
		}
	}
	return views
}

func (c cycle) views() []View {
	now, views := seam.Now(), make([]View, len(c))
	for i, w := range c {
		var holders []int64
		if rw, ok := w.Lock.(ReadWriteLock); !ok || rw.ReadHolds() <= maxCycleReaders {
			holders = holdersOf(w.Lock)
		} else if next := c.after(i).Goroutine; holds(rw, next) {
			holders = []int64{next}
		}
		views[i] = w.view(now, holders)
		views[i].Holds = w.record.holdsOf(c.after(i).Goroutine)
	}
	return views
}

func (w *Wait) view(now time.Time, holders []int64) View {
	v := View{
		Goroutine: w.Goroutine, Op: w.Op, Name: w.Name, Lock: w.Lock, Shared: w.Shared, Inner: w.Inner,
		Waited: elapsed(w.since, now), Stack: w.stack,
	}
	if i, isHolder := slices.BinarySearch(holders, w.Goroutine); isHolder && w.mayWaitForMany() {
		holders = slices.Concat(holders[:i], holders[i+1:]) // an upgrader does not wait for itself
	}
	if !w.onCondition() {
		v.Holders, v.Op.Verb = holders, cmp.Or(w.QueuedVerb, w.Op.Verb)
	}
	return v
}

// elapsed is zero across the edge of a synctest bubble, where the two times come
// from unrelated clocks. Only a real time has a monotonic reading.
func elapsed(since, now time.Time) time.Duration {
	if seam.Monotonic(since) != seam.Monotonic(now) {
		return 0
	}
	return max(now.Sub(since), 0)
}

// later returns the later of two times. If they are from unrelated clocks, it returns b.
func later(a, b time.Time) time.Time {
	if seam.Monotonic(a) == seam.Monotonic(b) && a.After(b) {
		return a
	}
	return b
}
