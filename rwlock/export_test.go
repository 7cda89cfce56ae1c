package rwlock

import (
	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/watch"
)

const (
	SlotCount = 16 // a number of readers that do not fit into the lock itself
	MaxReads  = maxReads
	// Crowd is enough readers at once to make the table crowded.
	Crowd = 2 * bucketSlots * nodeBuckets * nodeBuckets

	MaxNodes     = maxNodes
	MaxUncounted = maxUncounted
	ReadsPerNode = readsPerNode
)

func (l *ReadWriteLock) ReaderIDs() []aqs.GoroutineID { return l.reads.readers() }
func (l *ReadWriteLock) UpgraderID() aqs.GoroutineID  { return l.upgraderID() }
func (l *ReadWriteLock) IsBiased() bool               { return isBiased(l.epoch.Load()) }
func (l *ReadWriteLock) CountedReads() int            { return l.state().reads() }
func (l *ReadWriteLock) QueuedWriters() int           { return int(l.queuedWriters.Load()) }
func (l *ReadWriteLock) Watched() watch.ReadWriteLock { return (*watchedLock)(l) }

// HasDueWaiter reports whether the first waiter may no longer be overtaken.
func (l *ReadWriteLock) HasDueWaiter() bool { return l.sync.ShouldQueue() }
func (m *RWMutex) HasDueWaiter() bool       { return m.sync.ShouldQueue() }

// Core lets a test queue with hooks of its own.
func (l *ReadWriteLock) Core() *aqs.Synchronizer { return &l.sync }
func (m *RWMutex) Core() *aqs.Synchronizer       { return &m.sync }

// TableNodes returns the number of nodes that the table keeps alive.
func (l *ReadWriteLock) TableNodes() int {
	hideFromRace()
	defer showToRace()
	return l.reads.root.nodesBelow()
}

func (b *bucket) nodesBelow() int {
	n := b.child.Load()
	if n == nil {
		return 0
	}
	nodes := 1
	for i := range n.buckets {
		nodes += n.buckets[i].nodesBelow()
	}
	return nodes
}

// BiasSoon makes the next counted read begin the bias.
func (l *ReadWriteLock) BiasSoon() { l.readStreak.Store(1 << 20) }

// Bias biases a lock that has no writer, as a run of reads would.
func (l *ReadWriteLock) Bias() {
	l.BiasSoon()
	l.RLock()
	l.RUnlock()
}

// PretendCrowded gives the table a node, and makes it count as crowded.
func (l *ReadWriteLock) PretendCrowded() { l.PretendNodes(maxNodes + 1) }

// PretendNodes gives the table a node, and makes it count as n.
func (l *ReadWriteLock) PretendNodes(n int32) {
	l.reads.childOf(&l.reads.root)
	l.reads.nodes.Store(n)
}

// RLockAsTheBiasEnds takes a read hold on a biased lock, by the steps of a reader
// whose slot is counted before it has looked at the epoch again.
func (l *ReadWriteLock) RLockAsTheBiasEnds() {
	me := aqs.CurrentGoroutine()
	s := l.reads.add(me, uncounted)
	l.endBias()
	l.keepIfCounted(me, s)
}

// SetReadHolds gives the caller n read holds in a few steps, where RLock would
// take n. The caller must be the only holder, and have a read hold in one slot.
func (l *ReadWriteLock) SetReadHolds(n int) {
	l.wholeState()
	l.reads.find(aqs.CurrentGoroutine()).nested.Store(int32(n - 1))
	l.sync.SetState(int64(readState(n)))
}

// OccupySlots leaves only the last free slots of the lock itself to real readers.
func (l *ReadWriteLock) OccupySlots(free int) {
	for i := range bucketSlots - free {
		l.reads.root.slots[i].record.Store(int64(newRecord(-1, counted)))
	}
}

// HasRecords reports whether anything is left of any reader.
func (l *ReadWriteLock) HasRecords() (found bool) {
	hideFromRace()
	defer showToRace()
	l.reads.root.visitAll(func(s *slot) { found = found || s.load().reader() > 0 || s.nested.Load() != 0 })
	return found
}

// SetReadHolds makes n the number of read holds. Nobody else may be using m.
func (m *RWMutex) SetReadHolds(n int) { m.word.Store(int64(mutexState(n) * mutexReader)) }

// IsIdle reports whether nothing is left of any holder or waiter.
func (m *RWMutex) IsIdle() bool { return m.state() == 0 && m.QueueLength() == 0 }
