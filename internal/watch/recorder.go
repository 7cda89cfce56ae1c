package watch

import (
	"runtime"
	"slices"
	"time"

	"github.com/collections/collections/internal/seam"
)

// maxFrames is the depth to which a stack is recorded.
const maxFrames = 64

// Recorder holds the waits that are under way and the cycles among them.
type Recorder struct {
	guard     seam.Guard
	serial    uint64          // of the latest wait
	waits     map[int64]*Wait // by goroutine
	contended []*contention   // a slice, so that a walk is the same in every replay
	byLock    map[Lock]*contention
	cycles    map[cycleKey]cycle
}

// contention counts the waits for one lock.
type contention struct {
	lock        Lock
	index       int // in Recorder.contended
	all, shared int
}

func newRecorder() *Recorder {
	return &Recorder{waits: map[int64]*Wait{}, byLock: map[Lock]*contention{}, cycles: map[cycleKey]cycle{}}
}

// Wait is the record of one call that sleeps. Its methods are for the waiting
// goroutine, and do nothing on a nil Wait.
type Wait struct {
	Subject
	recorder *Recorder
	serial   uint64
	since    time.Time
	stack    []uintptr

	// sleep numbers the waiter's present sleep. It is zero from just before a hook
	// runs until that has failed, and after the end. So whoever reads the same
	// number twice knows that the waiter took and released nothing in between.
	sleep      seam.Uint64
	sleeps     uint64    // the waiter's own count
	passedOver seam.Bool // a search has met it awake

	// The rest is guarded by the recorder's guard.
	outer  *Wait // the wait in whose hook this one began
	listed bool  // reports show it; set after its first search, so never without its cycle
	ended  bool
	cycles map[cycleKey]struct{}
}

// Sleep records that s is about to park, and reports each cycle that this
// closes. w is what the last Sleep of the same call returned, or nil.
func (r *Recorder) Sleep(w *Wait, s Subject) *Wait {
	if w == nil || w.recorder != r {
		w.End()
		w = r.begin(s)
	}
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
	var frames [maxFrames]uintptr
	depth := runtime.Callers(3, frames[:]) // from the caller of Sleep
	w := &Wait{Subject: s, recorder: r, since: seam.Now(), stack: slices.Clone(frames[:depth])}

	r.guard.Lock()
	defer r.guard.Unlock()
	r.serial++
	w.serial = r.serial
	w.outer, r.waits[w.Goroutine] = r.waits[w.Goroutine], w
	r.count(w, +1)
	return w
}

// Try says that the waiter is about to run its hook, which may make it a holder.
func (w *Wait) Try() {
	if w != nil {
		w.sleep.Store(0)
	}
}

// End forgets the wait. It comes before the waiter leaves its queue.
func (w *Wait) End() {
	if w != nil {
		w.recorder.end(w)
	}
}

func (r *Recorder) end(w *Wait) {
	w.sleep.Store(0)
	r.guard.Lock()
	w.ended = true
	if w.outer == nil {
		delete(r.waits, w.Goroutine)
	} else {
		r.waits[w.Goroutine] = w.outer
	}
	r.count(w, -1)
	forks := r.dropCycles(w)
	r.guard.Unlock()

	for _, fork := range forks {
		r.findCycles(fork)
	}
}

// count adds w to its lock's contention or takes it away. The guard is held.
func (r *Recorder) count(w *Wait, delta int) {
	c := r.byLock[w.Lock]
	if c == nil {
		c = &contention{lock: w.Lock, index: len(r.contended)}
		r.byLock[w.Lock], r.contended = c, append(r.contended, c)
	}
	if w.Shared {
		c.shared += delta
	}
	if c.all += delta; c.all == 0 {
		end := len(r.contended) - 1
		last := r.contended[end]
		r.contended[c.index], last.index = last, c.index
		r.contended = slices.Delete(r.contended, end, end+1)
		delete(r.byLock, w.Lock)
	}
}

func (r *Recorder) waitOf(goroutine int64) *Wait {
	r.guard.Lock()
	defer r.guard.Unlock()
	return r.waits[goroutine]
}
