package watch

import (
	"reflect"
	"runtime"
	"slices"
	"time"

	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
)

// Tracker is the part of a lock, a semaphore or a pool that records its holds, and
// how long others sleep on it. It is one word, which is nil until there is something
// to record. The zero value is ready to use.
//
// While [Holds] are recorded, the owner calls Acquiring before a call that may wait,
// or Trying for one that may not, and Acquired on the result if the call succeeds. A lock
// that any goroutine may release calls Trying before its attempt, and other types may
// call it afterwards.
// Whenever InUse reports true, it calls a release method just before it lets go.
type Tracker struct{ anchor seam.QuietPointer[anchor] }

// anchor is reachable only through its Tracker and the holds that have yet to begin,
// so it is collected with the lock.
type anchor struct {
	*record
	hasCleanup seam.QuietBool
}

// Identity is what reports call a tracked value.
type Identity struct {
	Kind, Name string // as in a Subject
	Lock       Lock
}

// Label is an Identity that does not keep its value alive.
type Label struct {
	Kind, Name string
	Address    uintptr
}

// Label returns the label of id.
func (id Identity) Label() Label { return Label{id.Kind, id.Name, reflect.ValueOf(id.Lock).Pointer()} }

// Mode is a way to hold something.
type Mode int

const (
	// Exclusive is the one hold of a lock. Re-entry is not reported. Release or
	// ReleaseUnowned ends it.
	Exclusive Mode = iota
	// Shared is a hold of a read lock. ReleaseOwn or ReleaseAny ends it.
	Shared
	// Borrowed is a hold of permits or of an object, which has no place in the order
	// of locks. ReleaseAny or the hold's own End ends it.
	Borrowed
)

// maxPermitHolds bounds the holds of a semaphore, whose permits need never come back.
const maxPermitHolds = 1 << 14

// record is what one recorder knows of a tracked value. It does not refer to that value.
type record struct {
	Label
	recorder  *Recorder
	lastStack seam.QuietPointer[Stack]

	// These spare a release the guard when it has nothing to do.
	held      seam.QuietBool // holds is not empty
	sampleDue seam.QuietBool // see sleepTime

	// guesses counts the releases that may have ended another hold than the one that was
	// taken off the record. See Hold.isCertain.
	guesses seam.QuietInt64

	guard     seam.QuietGuard
	holds     list.List[*Hold] // the oldest first
	exclusive *Hold
	others    holdsByGoroutine
	slept     sleepTime
}

// Hold is one goroutine's hold. The exported fields do not change after Acquired.
// Its methods do nothing on a nil Hold.
type Hold struct {
	Goroutine int64
	Stack     Stack

	record  *record
	anchor  *anchor // keeps forget from running until the hold has begun, and is nil from then on
	mode    Mode
	since   time.Time
	guesses int64            // the record's, from before the lock was taken
	ordered bool             // it is among the recorder's heldLocks
	node    list.Node[*Hold] // guarded by the record, as is count
	count   int64            // permits, or else 1
}

// recordIn returns the anchor of t's record in r, and makes one if there is none.
//
// If r has been replaced since the caller found it, t does not keep the new record.
// It would displace that of the next recorder, whose holds would then never end.
func (t *Tracker) recordIn(r *Recorder, identify func() Identity) *anchor {
	for {
		old := t.anchor.Load()
		if old != nil && old.recorder == r {
			return old
		}
		a := &anchor{record: &record{Label: identify().Label(), recorder: r}}
		if Active() != r || t.anchor.CompareAndSwap(old, a) {
			return a
		}
	}
}

// Acquiring returns the hold that the caller will have if its call succeeds, or nil if holds
// are not tracked. It adds to the order of locks at once, because the call may never return.
func (t *Tracker) Acquiring(identify func() Identity, mode Mode) *Hold {
	if !TracksHolds() {
		return nil
	}
	var frames [maxFrames]uintptr // not by callers, whose own frame would make the trace slower
	h := t.newHold(identify, mode, frames[:runtime.Callers(2, frames[:])])
	if h != nil && h.ordered {
		h.record.recorder.addOrder(h)
	}
	return h
}

// Trying is Acquiring for a call that does not wait for a lock, and so adds nothing to the order.
func (t *Tracker) Trying(identify func() Identity, mode Mode) *Hold {
	if !TracksHolds() {
		return nil
	}
	var frames [maxFrames]uintptr
	return t.newHold(identify, mode, frames[:runtime.Callers(2, frames[:])])
}

func (t *Tracker) newHold(identify func() Identity, mode Mode, stack Stack) *Hold {
	r := Active()
	if r == nil {
		return nil
	}
	a := t.recordIn(r, identify)
	h := &Hold{Goroutine: seam.GoroutineID(), Stack: a.keep(stack), record: a.record, anchor: a, mode: mode}
	h.node.Value, h.guesses = h, a.guesses.Load()
	h.ordered = mode != Borrowed && len(r.currentOrders()) > 0
	if h.ordered && !a.hasCleanup.Load() && !a.hasCleanup.Swap(true) {
		runtime.AddCleanup(a, (*record).forget, a.record)
	}
	return h
}

// keep returns a copy of stack. A lock is mostly taken where it was taken last.
func (rec *record) keep(stack Stack) Stack {
	kept := rec.lastStack.Load()
	if kept == nil || !slices.Equal(*kept, stack) {
		kept = new(append(Stack(nil), stack...))
		rec.lastStack.Store(kept)
	}
	return *kept
}

// Acquired records that the hold has begun.
func (h *Hold) Acquired() {
	if h != nil {
		h.acquired(1)
	}
}

// AcquiredPermits is Acquired for n permits.
func (h *Hold) AcquiredPermits(n int64) {
	if h == nil {
		return
	}
	h.acquired(n)
	rec := h.record
	rec.guard.Lock()
	defer rec.guard.Unlock()
	if rec.holds.Len() > maxPermitHolds {
		rec.remove(rec.holds.First().Value)
	}
}

func (h *Hold) acquired(count int64) {
	h.since, h.count = seam.Now(), count
	rec := h.record
	rec.guard.Lock()
	defer rec.guard.Unlock()
	h.anchor = nil
	if h.mode == Exclusive {
		rec.remove(rec.exclusive) // another goroutine may have unlocked a Mutex before it was recorded
		rec.exclusive = h
	} else {
		rec.others.of(h.Goroutine).add(h)
	}
	rec.holds.Push(&h.node)
	rec.held.Store(true)
	if h.ordered {
		rec.recorder.held.add(h)
	}
}

// End ends the hold.
func (h *Hold) End() {
	if h != nil {
		h.record.guard.Lock()
		defer h.record.guard.Unlock()
		h.record.remove(h)
	}
}

// Stands reports whether the hold has begun and not ended.
func (h *Hold) Stands() bool {
	h.record.guard.Lock()
	defer h.record.guard.Unlock()
	return h.node.List() != nil
}

// isCertain reports whether h, which is on the record, cannot have ended. It can if a release
// has had to guess since h was asked for: that release may have chosen the wrong reader,
// or have come before h was recorded. h may be nil.
func (h *Hold) isCertain() bool { return h != nil && h.guesses == h.record.guesses.Load() }

func (h *Hold) isExclusive() bool { return h.mode == Exclusive }

// Held returns the age of the hold.
func (h *Hold) Held(now time.Time) time.Duration { return elapsed(h.since, now) }

// InUse reports whether a release may have anything to record.
func (t *Tracker) InUse() bool { return t.anchor.Load() != nil }

// ReleaseOwn ends the latest of the caller's shared holds.
func (t *Tracker) ReleaseOwn() {
	if t.anchor.Load() != nil {
		t.releaseShared(1, false)
	}
}

// ReleaseAny gives back n permits, or one shared hold, of a type that any goroutine may
// release. It guesses whose they are: the caller's latest, or else the oldest of all.
func (t *Tracker) ReleaseAny(n int64) {
	if t.anchor.Load() != nil {
		t.releaseShared(n, true)
	}
}

// Release ends the caller's exclusive hold. The caller records the result once it has let
// go, so that the lock is not held during a stack trace.
func (t *Tracker) Release() Contention { return t.releaseExclusive(false) }

// ReleaseUnowned is Release for a lock that any goroutine may unlock.
func (t *Tracker) ReleaseUnowned() Contention { return t.releaseExclusive(true) }

func (t *Tracker) releaseExclusive(anybodys bool) Contention {
	rec := t.current()
	if rec == nil {
		return Contention{}
	}
	contention := rec.collect(Exclusive)
	if rec.hasWork(anybodys) {
		rec.guard.Lock()
		if anybodys && !rec.exclusive.isCertain() {
			contention.guessed = rec
		}
		rec.remove(rec.exclusive)
		rec.guard.Unlock()
	}
	return contention
}

func (t *Tracker) releaseShared(n int64, anybodys bool) {
	rec := t.current()
	if rec == nil {
		return
	}
	if rec.hasWork(anybodys) {
		rec.giveBack(seam.GoroutineID(), n, anybodys)
	}
	rec.collect(Shared).Record()
}

// hasWork reports whether a release may end a hold that is recorded, or is about to be.
func (rec *record) hasWork(anybodys bool) bool {
	return rec.held.Load() || anybodys && Recording(Holds)
}

// current returns the record. It drops one whose recorder has stopped, so that
// later releases cost what they did before.
func (t *Tracker) current() *record {
	a := t.anchor.Load()
	if a == nil {
		return nil
	}
	if a.recorder.stopped.Load() {
		t.anchor.CompareAndSwap(a, nil)
		return nil
	}
	return a.record
}

func (rec *record) giveBack(goroutine, n int64, anybodys bool) {
	rec.guard.Lock()
	defer rec.guard.Unlock()
	for n > 0 {
		h := rec.others.of(goroutine).latest()
		if anybodys && !h.isCertain() {
			rec.guesses.Add(1)
		}
		if oldest := rec.holds.First(); h == nil && anybodys && oldest != nil && oldest.Value != rec.exclusive {
			h = oldest.Value
		}
		if h == nil {
			return
		}
		given := min(n, h.count)
		if n, h.count = n-given, h.count-given; h.count == 0 {
			rec.remove(h)
		}
	}
}

// remove ends h, unless it is nil or has ended. The guard is held.
func (rec *record) remove(h *Hold) {
	if h == nil || h.node.List() == nil {
		return
	}
	h.node.Unlink()
	rec.held.Store(rec.holds.Len() > 0)
	if h == rec.exclusive {
		rec.exclusive = nil
	} else {
		rec.others.of(h.Goroutine).remove(h)
	}
	if h.ordered {
		rec.recorder.held.remove(h)
	}
}

// currentHolds returns the holds, the oldest first. rec may be nil.
func (rec *record) currentHolds() []*Hold {
	if rec == nil || !Recording(Holds) {
		return nil
	}
	rec.guard.Lock()
	defer rec.guard.Unlock()
	return rec.holds.AppendTo(nil)
}

// holdsOf returns the holds of one goroutine. rec may be nil.
func (rec *record) holdsOf(goroutine int64) []*Hold {
	if rec == nil || !Recording(Holds) {
		return nil
	}
	rec.guard.Lock()
	defer rec.guard.Unlock()
	holds := slices.Clone(*rec.others.of(goroutine))
	if rec.exclusive != nil && rec.exclusive.Goroutine == goroutine {
		holds = append(holds, rec.exclusive)
	}
	return holds
}

// forget runs once the lock has been collected, perhaps while it was held.
func (rec *record) forget() {
	rec.guard.Lock()
	for rec.holds.Len() > 0 {
		rec.remove(rec.holds.First().Value)
	}
	rec.guard.Unlock()
	for _, o := range rec.recorder.currentOrders() {
		o.forget(rec)
	}
}
