package rwlock

import "github.com/collections/collections/aqs"

const (
	SlotCount = slotCount
	MaxReads  = maxReads
)

func (l *ReadWriteLock) ReaderIDs() []aqs.GoroutineID { return l.reads.readers() }
func (l *ReadWriteLock) UpgraderID() aqs.GoroutineID  { return l.upgraderID() }

// SetReadHolds gives the caller n read holds in a few steps, where RLock would
// take n. The caller must be the only holder, and have a read hold and a slot.
func (l *ReadWriteLock) SetReadHolds(n int) {
	l.reads.find(aqs.CurrentGoroutine()).nested.Store(int32(n - 1))
	l.sync.SetState(int64(readState(n)))
}

// OccupySlots leaves only the last free slots of the table to real readers.
func (l *ReadWriteLock) OccupySlots(free int) {
	for i := range slotCount - free {
		l.reads.slots[i].reader.Store(-1)
	}
}

// HasRecords reports whether anything is left of any reader.
func (l *ReadWriteLock) HasRecords() bool {
	for i := range l.reads.slots {
		if s := &l.reads.slots[i]; s.reader.Load() > 0 || s.nested.Load() != 0 {
			return true
		}
	}
	return l.reads.strays.Load() != 0 || l.reads.overflowed.Load() || l.reads.overflow != nil
}
