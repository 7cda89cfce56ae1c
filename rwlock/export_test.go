package rwlock

import "github.com/collections/collections/aqs"

const (
	SlotCount = 16 // a number of readers that do not fit into the lock itself
	MaxReads  = maxReads
	// Crowd is enough readers at once to make the table crowded.
	Crowd = 2 * bucketSlots * nodeBuckets * nodeBuckets
)

func (l *ReadWriteLock) ReaderIDs() []aqs.GoroutineID { return l.reads.readers() }
func (l *ReadWriteLock) UpgraderID() aqs.GoroutineID  { return l.upgraderID() }
func (l *ReadWriteLock) IsBiased() bool               { return isBiased(l.epoch.Load()) }
func (l *ReadWriteLock) TableNodes() int              { return int(l.reads.nodes.Load()) }

// BiasSoon makes the next counted read begin the bias.
func (l *ReadWriteLock) BiasSoon() { l.readStreak.Store(1 << 20) }

// Bias biases a lock that has no writer, as a run of reads would.
func (l *ReadWriteLock) Bias() {
	l.BiasSoon()
	l.RLock()
	l.RUnlock()
}

// PretendCrowded gives the table a node, and makes it count as crowded.
func (l *ReadWriteLock) PretendCrowded() {
	l.reads.childOf(&l.reads.root)
	l.reads.nodes.Store(maxNodes + 1)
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
