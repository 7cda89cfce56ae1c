package rwlock

import (
	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/watch"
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
// race between readers that had to queue.
//
// While writes are rare, readers write only to memory of their own, and so do not
// slow each other down. For that, a lock that has had several readers at once
// allocates about 2 KB, and more if it has had around a hundred or more.
type ReadWriteLock struct {
	// sync has the state, the writer as its owner, and the queue of readers and writers.
	sync    aqs.Synchronizer
	race    raceEdges
	tracker watch.Tracker

	// upgrader is the reader that is inside Upgrade, or zero. It waits on
	// upgrade, because in sync's queue it could be behind a writer that waits
	// for its read hold.
	upgrader seam.Int64
	// admitted changes whenever a reader gets in that had been refused.
	admitted seam.Uint32
	// reads says whose the read holds are. A counted hold enters it after the
	// state and leaves it before.
	reads holdTable

	// These four belong to bias.go.
	epoch         seam.Uint64 // odd while the lock is biased; changed under biasGuard
	readStreak    seam.Int32  // counted reads since the last write
	queuedWriters seam.Int32  // calls of Lock that are in the queue, or about to be
	biasGuard     seam.Guard

	upgrade aqs.Synchronizer
	// givingWay has the callers of Upgrade that let a queued reader in first.
	givingWay aqs.Synchronizer
}

// New returns an unlocked lock.
func New(opts ...aqs.Option) *ReadWriteLock {
	l := new(ReadWriteLock)
	l.sync.Configure(opts...)
	l.upgrade.Configure(opts...)
	l.givingWay.Configure(opts...)
	return l
}

// State returns the read holds in the high 16 bits and the write holds in the
// low 16. The read count stays at 65,535 while there are more; Readers has them all.
func (l *ReadWriteLock) State() uint32 { return l.wholeState().word() }

// Readers returns the number of read holds of all goroutines, nested ones included.
// Like State, it slows the next few readers down, so it is not for a hot path.
func (l *ReadWriteLock) Readers() int { return l.wholeState().reads() }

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
func (l *ReadWriteLock) QueueLength() int {
	return l.sync.QueueLength() + l.upgrade.QueueLength() + l.givingWay.QueueLength()
}

// upgraderID returns the reader that is inside Upgrade, or zero. Any goroutine may call it.
func (l *ReadWriteLock) upgraderID() aqs.GoroutineID { return aqs.GoroutineID(l.upgrader.Load()) }

func (l *ReadWriteLock) state() state { return state(l.sync.State()) }

func (l *ReadWriteLock) isWriter(g aqs.GoroutineID) bool { return l.sync.Owner() == g }
