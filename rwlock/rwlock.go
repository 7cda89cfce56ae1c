package rwlock

import (
	"unsafe"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// ReadWriteLock is a reentrant lock that can be held by any number of readers or by
// one writer. A reader may take more read holds, and the writer may take more holds
// of either kind. Each hold must be released by the goroutine that took it. The zero
// value is an unlocked lock in the default fairness mode. It must not be copied
// after first use.
//
// The Unlock of the last write hold synchronizes before every later successful
// lock call of either kind. An RUnlock synchronizes before the next successful
// write lock or Upgrade. Readers do not synchronize with each other, so the race
// detector reports a reader that writes to data that another reader uses. It can
// miss such a race between readers that had to wait in the queue.
//
// While writes are rare, readers write only to memory of their own, and so do not
// slow each other down. A lock allocates about 2 KB of that memory once it has had
// several readers at the same time. It allocates more from about a hundred readers on.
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

// State returns the number of read holds in the high 16 bits, and the number of write
// holds in the low 16 bits. If there are more than 65,535 read holds, State reports
// 65,535, and Readers returns the exact number.
func (l *ReadWriteLock) State() uint32 {
	step.Before()
	l.mustExist()
	return l.wholeState().word()
}

// Readers returns the number of read holds of all goroutines, nested ones included.
// Both Readers and State slow the next few readers down, so avoid them on a hot path.
func (l *ReadWriteLock) Readers() int {
	step.Before()
	l.mustExist()
	return l.wholeState().reads()
}

// ReadHoldCount returns the number of the caller's read holds.
func (l *ReadWriteLock) ReadHoldCount() int {
	l.mustExist()
	return l.reads.count(aqs.CurrentGoroutine())
}

// WriteHoldCount returns the number of the caller's write holds.
func (l *ReadWriteLock) WriteHoldCount() int {
	l.mustExist()
	if !l.isWriter(aqs.CurrentGoroutine()) {
		return 0
	}
	return l.state().writes()
}

// QueueLength returns the number of goroutines that wait to read, write or upgrade.
func (l *ReadWriteLock) QueueLength() int {
	step.Before()
	l.mustExist()
	return l.sync.QueueLength() + l.upgrade.QueueLength() + l.givingWay.QueueLength()
}

func (l *ReadWriteLock) mustExist() {
	if l == nil {
		panic(errNilReadWriteLock)
	}
}

// upgraderID returns the reader that is inside Upgrade, or zero. Any goroutine may call it.
func (l *ReadWriteLock) upgraderID() aqs.GoroutineID { return aqs.GoroutineID(l.upgrader.Load()) }

func (l *ReadWriteLock) words() *wait.Words { return (*wait.Words)(unsafe.Pointer(&l.sync)) }

func (l *ReadWriteLock) state() state { return state(l.words().State.Load()) }

func (l *ReadWriteLock) isWriter(g aqs.GoroutineID) bool { return l.words().Owner.Load() == int64(g) }
