package rwlock

import (
	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
)

// ReadWriteLock is held by any number of readers or by one writer. A reader may
// take more read holds, and the writer more holds of either kind; each hold is
// released by the goroutine that took it. The zero value is an unlocked lock in
// the default fairness mode. It must not be copied after first use.
//
// The Unlock of the last write hold synchronizes before every later successful
// lock call of either kind. An RUnlock synchronizes before the next successful
// write lock or Upgrade. Readers do not synchronize with each other, and the
// race detector reports those that write to what they share. It can miss such a
// race between readers that had to queue, or among more than 16 at a time.
type ReadWriteLock struct {
	// sync has the state, the writer as its owner, and the queue of readers and writers.
	sync aqs.Synchronizer
	race raceEdges

	// upgrader is the reader that is inside Upgrade, or zero. It waits on
	// upgrade, because in sync's queue it could be behind a writer that waits
	// for its read hold.
	upgrader seam.Int64
	// admitted changes whenever a reader gets in that had been refused.
	admitted seam.Uint32
	// reads says whose the read holds are. A hold enters it after the state
	// and leaves it before, so it never names a goroutine that holds nothing.
	reads   holdTable
	upgrade aqs.Synchronizer
}

// New returns an unlocked lock.
func New(opts ...aqs.Option) *ReadWriteLock {
	l := new(ReadWriteLock)
	l.sync.Configure(opts...)
	l.upgrade.Configure(opts...)
	return l
}

// State returns the read holds in the high 16 bits and the write holds in the
// low 16. The read count stays at 65,535 while there are more; Readers has them all.
func (l *ReadWriteLock) State() uint32 { return l.state().word() }

// Readers returns the number of read holds of all goroutines, nested ones included.
func (l *ReadWriteLock) Readers() int { return l.state().reads() }

// ReadHoldCount returns the number of the caller's read holds.
func (l *ReadWriteLock) ReadHoldCount() int { return l.reads.count(aqs.CurrentGoroutine()) }

// WriteHoldCount returns the number of the caller's write holds.
func (l *ReadWriteLock) WriteHoldCount() int {
	if !l.isWriter(aqs.CurrentGoroutine()) {
		return 0
	}
	return l.state().writes()
}

// QueueLength returns the number of goroutines that wait to read, write or upgrade.
func (l *ReadWriteLock) QueueLength() int { return l.sync.QueueLength() + l.upgrade.QueueLength() }

// upgraderID returns the reader that is inside Upgrade, or zero. Any goroutine may call it.
func (l *ReadWriteLock) upgraderID() aqs.GoroutineID { return aqs.GoroutineID(l.upgrader.Load()) }

func (l *ReadWriteLock) state() state { return state(l.sync.State()) }

func (l *ReadWriteLock) isWriter(g aqs.GoroutineID) bool { return l.sync.Owner() == g }

// tryMustFail is ShouldQueue for a call that never waits.
func (l *ReadWriteLock) tryMustFail() bool { return l.sync.IsFair() && l.sync.HasQueuedPredecessors() }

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
