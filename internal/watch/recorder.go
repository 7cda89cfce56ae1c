package watch

import (
	"time"

	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
)

// Recorder holds the waits that are under way and the cycles among them.
type Recorder struct {
	guard    seam.Guard
	serial   uint64          // of the latest wait
	waits    map[int64]*Wait // by goroutine
	byLock   map[Lock]*waitedLock
	cycles   map[cycleKey]cycle
	owned    list.List[*Wait]       // the waits for locks that can have owners, the oldest first
	frontier list.List[*waitedLock] // see reach.go

	stopped     seam.QuietBool // its last subscriber has left
	held        heldLocks
	orders      seam.QuietPointer[[]*order] // replaced under ordersGuard
	ordersGuard seam.QuietGuard
}

// waitedLock counts the waits for one lock.
type waitedLock struct {
	lock        Lock
	all, shared int
	direct      int // those that did not begin on a condition
	progress
	reach
}

// progress is when the waits for one lock last moved. It outlasts any one of them, so
// waits that keep timing out do not hide a stall.
type progress struct {
	began  time.Time // since when there has always been a direct wait
	served time.Time // when a wait last ended without giving up
}

func newRecorder() *Recorder {
	return &Recorder{waits: map[int64]*Wait{}, byLock: map[Lock]*waitedLock{}, cycles: map[cycleKey]cycle{}}
}

// Wait is the record of one call that sleeps. Its methods are for the waiting
// goroutine, and do nothing on a nil Wait.
type Wait struct {
	Subject
	recorder *Recorder
	serial   uint64
	since    time.Time
	stack    Stack
	record   *record // the Tracker's, or nil

	// sleep numbers the waiter's present sleep. It is zero from just before a hook
	// runs until that has failed, and after the end. So whoever reads the same
	// number twice knows that the waiter took and released nothing in between.
	sleep      seam.Uint64
	sleeps     uint64    // the waiter's own count
	passedOver seam.Bool // a search has met it awake
	gaveUp     bool      // its last sleep was ended by its context

	// The rest is guarded by the recorder's guard.
	outer  *Wait // the wait in whose hook this one began
	listed bool  // reports show it; set after its first search, so never without its cycle
	ended  bool
	cycles map[cycleKey]struct{}
	place  list.Node[*Wait]       // in the recorder's owned
	pinned list.List[*waitedLock] // the reached locks that its goroutine holds; see reach.go
}

// Sleep records that s is about to park, and reports each cycle that this
// closes. w is what the last Sleep of the same call returned, or nil.
func (r *Recorder) Sleep(w *Wait, s Subject) *Wait {
	if w == nil || w.recorder != r {
		w.End()
		w = r.begin(s)
	} else if w.isProfiled() {
		w.record.sampleDue.Store(true)
	}
	w.gaveUp = false
	// Every waiter publishes its sleep and then looks at the others', so of those
	// that close a cycle together the last one sees it whole.
	w.sleeps++
	w.sleep.Store(w.sleeps)

	// It searches again after each vain wake-up, which may have made it the writer
	// that readers queue behind. An upgrader is woken by every reader that leaves,
	// and gains no edge by that, so it looks only for what another search missed.
	if w.sleeps == 1 || !w.isUpgrader() || w.passedOver.Swap(false) {
		r.findCycles(w)
	}
	if w.sleeps == 1 {
		r.guard.Lock()
		w.listed = true
		r.guard.Unlock()
	}
	return w
}

// currentSleep returns w's sleep, for a search. If that is zero, w is bound to
// search when it sleeps again.
func (w *Wait) currentSleep() uint64 {
	if sleep := w.sleep.Load(); sleep != 0 {
		return sleep
	}
	w.passedOver.Store(true)
	return w.sleep.Load() // it may have gone to sleep just before the flag was set
}

func (r *Recorder) begin(s Subject) *Wait {
	w := &Wait{Subject: s, recorder: r, since: seam.Now(), stack: callers(), record: s.recordIn(r)}
	if w.isProfiled() && w.Signal == nil {
		w.record.sleeperCame(w.since)
	}

	r.guard.Lock()
	defer r.guard.Unlock()
	r.serial++
	w.serial = r.serial
	w.outer, r.waits[w.Goroutine] = r.waits[w.Goroutine], w
	r.unpinAll(w.outer)
	if w.place.Value = w; w.Owned {
		r.owned.Push(&w.place)
	}
	r.count(w, +1)
	return w
}

// Try says that the waiter is about to run its hook, which may make it a holder.
func (w *Wait) Try() {
	if w != nil {
		w.sleep.Store(0)
	}
}

// SetGaveUp says whether the waiter is leaving without having been served.
func (w *Wait) SetGaveUp(gaveUp bool) {
	if w != nil {
		w.gaveUp = gaveUp
	}
}

// isProfiled reports whether the wait's time goes into the contention profile.
func (w *Wait) isProfiled() bool { return w.record != nil && w.Resource == NeedLock }

// End forgets the wait. It comes before the waiter leaves its queue.
func (w *Wait) End() {
	if w != nil {
		w.recorder.end(w)
	}
}

func (r *Recorder) end(w *Wait) {
	w.sleep.Store(0)
	var now time.Time
	if w.Resource != nil {
		now = seam.Now()
	}
	switch {
	case !w.isProfiled():
	case w.Signal == nil:
		w.record.sleeperLeft(w.since, now, !w.gaveUp)
	case !w.onCondition():
		w.Signal.record.sleeperLeft(*w.Signal.sent.Load(), now, !w.gaveUp)
	}

	r.guard.Lock()
	w.ended = true
	if c := r.byLock[w.Lock]; w.Resource != nil && !w.gaveUp {
		c.served = later(c.served, now)
	}
	if w.outer == nil {
		delete(r.waits, w.Goroutine)
	} else {
		r.waits[w.Goroutine] = w.outer
	}
	r.unpinAll(w)
	w.place.Unlink()
	r.count(w, -1)
	forks := r.dropCycles(w)
	r.guard.Unlock()

	for _, fork := range forks {
		r.findCycles(fork)
	}
}

// count adds w to the waits for its lock, or takes it away. The guard is held.
func (r *Recorder) count(w *Wait, delta int) {
	c := r.byLock[w.Lock]
	if c == nil {
		c = &waitedLock{lock: w.Lock}
		c.place.Value, r.byLock[w.Lock] = c, c
	}
	if w.Signal == nil {
		if c.direct == 0 {
			c.began = w.since
		}
		c.direct += delta
	}
	if w.Shared {
		c.shared += delta
	}
	if c.all += delta; c.all > 0 {
		r.unpinLock(c)
	} else {
		c.place.Unlink()
		delete(r.byLock, w.Lock)
	}
}

func (r *Recorder) waitOf(goroutine int64) *Wait {
	r.guard.Lock()
	defer r.guard.Unlock()
	return r.waits[goroutine]
}
