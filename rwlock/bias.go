package rwlock

import "github.com/collections/collections/aqs"

// How readers stay out of each other's way.
//
// Every read hold is recorded in a slot of the holdTable. Ordinarily it is also
// counted in the state word, which all readers then write. After a run of reads
// with no write the lock becomes biased: a reader writes only its slot, and its
// hold is uncounted. The state has the flag partial meanwhile, so no writer's
// compare-and-swap can succeed.
//
// Whoever needs the whole count ends the bias, and moves the uncounted holds into
// the word. It and a reader do the same two things in opposite order:
//
//	reader:  write the slot, then read the epoch
//	revoker: write the epoch, then read every slot
//
// So either the revoker counts the hold, or the reader sees that the bias has ended.
// If both happen, the slot's record decides whether the hold stands. A writer thus
// never waits for a slot. It sleeps until the word has no readers, and a reader that
// finds its hold counted leaves through the word, which wakes the writer.
//
// A biased reader looks at no queue, so the lock is never biased while a writer or
// an upgrader waits. Each of those announces itself and then reads the state, and
// beginBias sets the flag and then looks for them.
//
// While the state is partial, it changes only under biasGuard.

// readsPerNode is how many counted reads in a row pay for scanning one node of the
// table. The bias begins after that many, so frequent writes keep it off.
const readsPerNode = 32

func isBiased(epoch uint64) bool { return epoch%2 == 1 }

// readBiased takes an uncounted read hold, if the lock is biased.
func (l *ReadWriteLock) readBiased(me aqs.GoroutineID) bool {
	epoch := l.epoch.Load()
	if !isBiased(epoch) {
		return false
	}
	s := l.reads.add(me, uncounted)
	if s == nil || l.epoch.Load() != epoch && !l.keepIfCounted(me, s) {
		return false
	}
	l.race.beginRead()
	return true
}

// keepIfCounted settles a hold that was put into s while the bias ended. If the
// revoker has counted it, it stands. Otherwise a writer may be inside already.
func (l *ReadWriteLock) keepIfCounted(me aqs.GoroutineID, s *slot) bool {
	hideFromRace()
	kind := s.drop()
	showToRace()
	if kind == counted {
		l.reads.add(me, counted)
	}
	return kind == counted
}

// noteCountedRead begins the bias once enough reads have come in a row. The caller
// has a counted hold.
func (l *ReadWriteLock) noteCountedRead() {
	hideFromRace()
	if l.readStreak.Add(1) > readsPerNode*(1+l.reads.nodes.Load()) {
		l.beginBias()
	}
	showToRace()
}

func (l *ReadWriteLock) beginBias() {
	l.readStreak.Store(0)
	l.biasGuard.Lock()
	defer l.biasGuard.Unlock()
	s := l.state()
	if s.isPartial() || s.writes() > 0 || l.tooManyForBias(s) || !l.words().State.CompareAndSwap(int64(s), int64(s|partial)) {
		return
	}
	if l.readersMustWait() {
		l.words().State.Store(int64(s))
		return
	}
	l.epoch.Add(1)
}

// readersMustWait reports whether somebody waits whom new readers may not pass freely.
// A writer that has come from a condition is not in queuedWriters. A default lock notices
// it once it is first in line, and a fair lock is not biased while anybody is queued.
func (l *ReadWriteLock) readersMustWait() bool {
	return l.queuedWriters.Load() > 0 || l.upgraderID() != 0 || l.sync.FirstWaiterIsExclusive() ||
		l.sync.IsFair() && l.sync.QueueLength() > 0
}

// tooManyForBias reports whether every hold must be counted: so that the limit on
// holds is exact, or so that the last reader of a crowd knows to shrink the table.
func (l *ReadWriteLock) tooManyForBias(s state) bool {
	return s.reads() >= wordReads || l.reads.crowded()
}

// wholeState returns a state that counts every hold. It ends the bias.
func (l *ReadWriteLock) wholeState() state {
	if s := l.state(); !s.isPartial() {
		return s
	}
	return l.endBias()
}

func (l *ReadWriteLock) endBias() state {
	hideFromRace()
	l.biasGuard.Lock()
	s := l.state()
	if s.isPartial() {
		l.epoch.Add(1)
		s = readState(s.reads() + l.reads.markAllCounted())
		l.words().State.Store(int64(s))
		l.readStreak.Store(0)
	}
	l.biasGuard.Unlock()
	showToRace()
	return s
}

// swapAsReader changes the read holds in the state. Taking the guard keeps a reader
// from giving back a hold that a revoker has marked, and has yet to add.
func (l *ReadWriteLock) swapAsReader(old, next state) (swapped bool) {
	hideFromRace()
	if old.isPartial() {
		l.biasGuard.Lock()
		swapped = l.words().State.CompareAndSwap(int64(old), int64(next))
		l.biasGuard.Unlock()
	} else {
		swapped = l.words().State.CompareAndSwap(int64(old), int64(next))
	}
	showToRace()
	return swapped
}

// shrinkTable frees the memory that a crowd of readers has left, unless somebody
// has the lock. The flag makes those who come meanwhile wait at the guard.
func (l *ReadWriteLock) shrinkTable() {
	hideFromRace()
	l.biasGuard.Lock()
	if l.words().State.CompareAndSwap(int64(unlocked), int64(partial)) {
		l.reads.shrink()
		l.words().State.Store(int64(unlocked))
	}
	l.biasGuard.Unlock()
	showToRace()
}
